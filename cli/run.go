package cli

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	config "github.com/orthrus-bft/orthrus/experiment-config"
)

func init() {
	register(runCommand)
	register(presetsCommand)
}

func runCommand() *cobra.Command {
	var flags sweepFlags
	var resume bool
	cmd := &cobra.Command{
		Use:   "run [PRESET | FILE.yaml]",
		Short: "Run an experiment and compare its runs",
		Long: `Run an experiment, audit each run, and print a comparison.

Flags override the preset or file, which may also be a config of the ISS platform.
A list sweeps: every combination is a run. Without any setting, 4 local replicas
run Orthrus for 20 s at 2000 tx/s.

Presets: ` + strings.Join(config.Presets(), ", ") + ".",
		Example: `  orthrus run --protocol orthrus,iss --stragglers 0,1
  orthrus run --protocol all --on sim --replicas 16 --network wan --set block_rate=16
  orthrus run --workload trace.csv --rate max
  orthrus run --fault crash:1@9s --duration 30s
  orthrus run paper-wan --replicas 16 --repeat 1 --dry-run`,
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: cobra.FixedCompletions(config.Presets(), cobra.ShellCompDirectiveDefault),
		RunE: func(cmd *cobra.Command, args []string) error {
			experiment := &config.Experiment{}
			if len(args) == 1 {
				var err error
				if experiment, err = config.Open(args[0]); err != nil {
					return usageError(err)
				}
			}
			return session{cmd: cmd, flags: &flags, resume: resume}.run(experiment)
		},
	}
	flags.bind(cmd)
	cmd.Flags().BoolVar(&resume, "resume", false, "keep the results in --out, and run only what is missing")
	return cmd
}

func presetsCommand() *cobra.Command {
	return &cobra.Command{
		Use:       "presets [NAME]",
		Short:     "List the built-in experiments, or print one to edit",
		Example:   "  orthrus presets\n  orthrus presets paper-wan > mine.yaml",
		Args:      cobra.MaximumNArgs(1),
		ValidArgs: config.Presets(),
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				return listPresets(cmd)
			}
			text, err := config.PresetText(args[0])
			if err != nil {
				return usageError(err)
			}
			_, err = cmd.OutOrStdout().Write(text)
			return err
		},
	}
}

func listPresets(cmd *cobra.Command) error {
	for _, name := range config.Presets() {
		text, err := config.PresetText(name)
		if err != nil {
			return err
		}
		heading, _, _ := strings.Cut(strings.TrimPrefix(string(text), "# "), "\n")
		fmt.Fprintf(cmd.OutOrStdout(), "%-20s%s\n", name, heading)
	}
	return nil
}
