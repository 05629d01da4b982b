package cli

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	config "github.com/orthrus-bft/orthrus/experiment-config"
)

func init() { register(reproduceCommand) }

// paperPrefix starts the name of each preset that belongs to the paper's evaluation.
const paperPrefix = "paper-"

func paperFigures() (figures []string) {
	for _, name := range config.Presets() {
		if figure, ok := strings.CutPrefix(name, paperPrefix); ok {
			figures = append(figures, figure)
		}
	}
	return figures
}

func reproduceCommand() *cobra.Command {
	var flags sweepFlags
	cmd := &cobra.Command{
		Use:   "reproduce [FIGURE...]",
		Short: "Run the evaluation of the Orthrus paper, and set its claims beside ours",
		Long: `Run the paper's experiments, by default all of them and in the simulator, and write a
report that opens with each claim of the paper beside our figure.

Runs that --out already holds are not run again, so the same command resumes after an
interruption, and a higher --repeat adds to what is there.

Figures: ` + strings.Join(paperFigures(), ", ") + ".",
		Example: `  orthrus reproduce --quick --out paper       up to 32 replicas, one repeat
  orthrus reproduce --repeat 1 --out paper    up to 128 replicas
  orthrus reproduce wan faults --out paper    two figures, five repeats
  orthrus reproduce lan --on ssh --hosts hosts.txt --replicas 8 --out measured`,
		ValidArgs: paperFigures(),
		RunE: func(cmd *cobra.Command, figures []string) error {
			experiments, err := openFigures(figures)
			if err != nil {
				return usageError(err)
			}
			return session{cmd: cmd, flags: &flags, resume: true, reproducing: true}.run(experiments...)
		},
	}
	flags.bind(cmd)
	return cmd
}

// openFigures reads the presets of the named figures, each once, or of all.
func openFigures(names []string) ([]*config.Experiment, error) {
	known := paperFigures()
	if names = strings.Fields(strings.ReplaceAll(strings.Join(names, " "), ",", " ")); len(names) == 0 || slices.Equal(names, []string{"all"}) {
		names = known
	}
	var experiments []*config.Experiment
	for _, name := range names {
		figure := strings.TrimPrefix(strings.ToLower(name), paperPrefix)
		if !slices.Contains(known, figure) {
			return nil, fmt.Errorf("no figure is named %q: choose from %s", name, strings.Join(known, ", "))
		}
		if slices.ContainsFunc(experiments, func(e *config.Experiment) bool { return e.Name == paperPrefix+figure }) {
			continue
		}
		e, err := config.Open(paperPrefix + figure)
		if err != nil {
			return nil, err
		}
		experiments = append(experiments, e)
	}
	return experiments, nil
}
