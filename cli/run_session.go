package cli

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/spf13/cobra"
	"go.yaml.in/yaml/v3"

	"github.com/orthrus-bft/orthrus/analysis"
	config "github.com/orthrus-bft/orthrus/experiment-config"
	"github.com/orthrus-bft/orthrus/internal/sweep"
)

// session takes experiments from the command line to their report.
type session struct {
	cmd    *cobra.Command
	flags  *sweepFlags
	resume bool
	// reproducing gives each experiment a subfolder, and ends with the paper's claims.
	reproducing bool
}

func (s session) say(format string, args ...any) {
	fmt.Fprintf(s.cmd.ErrOrStderr(), format+"\n", args...)
}

func (s session) run(experiments ...*config.Experiment) error {
	workloads := &sweep.Workloads{Warn: func(warning string) { s.say("warning: %s", warning) }}
	points, err := s.plan(experiments)
	if err == nil {
		err = workloads.Check(points)
	}
	if err != nil {
		return usageError(err)
	}
	if s.flags.dryRun {
		return printPoints(s.cmd.OutOrStdout(), points)
	}
	folder, err := s.folder()
	if err != nil {
		return usageError(err)
	}

	drivers := openDrivers(s.cmd, points, s.flags.yes)
	results, err := (&sweep.Sweep{
		Points: points, Folder: folder, Drivers: drivers, Workloads: workloads, Jobs: s.flags.jobs, Stderr: s.cmd.ErrOrStderr(),
	}).Run(s.cmd.Context())
	// Before the report, which takes a while: remote hosts are paid by the second.
	err = errors.Join(err, closeDrivers(drivers))
	return errors.Join(err, s.conclude(folder, results))
}

// plan resolves and checks every point, and prints what the user should know first.
func (s session) plan(experiments []*config.Experiment) ([]config.Point, error) {
	var all []config.Point
	var remarks []string
	for _, e := range experiments {
		if err := s.flags.override(e); err != nil {
			return nil, err
		}
		points, warnings, err := e.Points()
		if err != nil {
			return nil, err
		}
		all = append(all, points...)
		for _, note := range e.Notes {
			remarks = append(remarks, "note: "+note)
		}
		for _, warning := range warnings {
			if !slices.Contains(remarks, "warning: "+warning) {
				remarks = append(remarks, "warning: "+warning)
			}
		}
	}
	for _, p := range all {
		if err := checkDriver(p.Run); err != nil {
			return nil, err
		}
	}
	if all[0].Run.Hosts != "" && !slices.ContainsFunc(all, func(p config.Point) bool { return p.Run.On == sshDriver }) {
		return nil, fmt.Errorf("a hosts file is given, but on is %s: add --on %s", all[0].Run.On, sshDriver)
	}
	for _, remark := range remarks {
		s.say("%s", remark)
	}
	return all, nil
}

func (s session) folder() (folder *sweep.Folder, err error) {
	switch {
	case s.flags.out != "":
		folder, err = sweep.OpenFolder(s.flags.out, s.resume)
	case s.cmd.Flags().Changed("resume"):
		err = errors.New("--resume needs --out, the folder to go on with")
	default:
		folder, err = sweep.NewFolder(time.Now())
	}
	if err != nil {
		return nil, err
	}
	folder.ByExperiment = s.reproducing
	if earlier := folder.Earlier(); earlier > 0 {
		s.say("%s holds %d finished runs; they are kept, and not run again", folder.Dir, earlier)
	}
	if build := folder.OtherBuild(); build != "" {
		s.say("warning: some of them were made by another build, %s", build)
	}
	return folder, nil
}

// conclude prints the table, writes the report, and turns the verdicts into an error.
func (s session) conclude(folder *sweep.Folder, results []*analysis.Result) (err error) {
	if len(results) == 0 && s.flags.out == "" {
		_ = os.Remove(folder.Dir) // only if it is empty
	}
	if len(results) > 0 {
		analysis.Table(s.cmd.OutOrStdout(), results)
		s.say("\nDrawing the report")
		if err = folder.Report(results); err == nil {
			s.printClaims(folder)
			s.say("Results are in %s; the report is %s", folder.Dir, filepath.Join(folder.Dir, "report.html"))
		}
	}
	if s.cmd.Context().Err() != nil {
		again := "--resume --out "
		if s.reproducing {
			again = "--out "
		}
		return errors.Join(err, fmt.Errorf("interrupted; what was measured is kept. To go on, give the same command with %s%s", again, folder.Dir))
	}
	shown, failed := sweep.Headline(results), 0
	for _, r := range shown {
		if !r.OK() {
			failed++
		}
	}
	if failed > 0 {
		err = errors.Join(err, fmt.Errorf("%d of %d runs did not pass", failed, len(shown)))
	}
	return err
}

// printClaims ends a reproduction with the paper's claims beside ours.
func (s session) printClaims(folder *sweep.Folder) {
	if claims, err := os.ReadFile(filepath.Join(folder.Dir, "claims.md")); err == nil && s.reproducing {
		fmt.Fprintf(s.cmd.OutOrStdout(), "\n%s\n", claims)
	}
}

// printPoints prints a YAML document for each point. Each is a config file that runs it.
func printPoints(out io.Writer, points []config.Point) error {
	for i, p := range points {
		text, err := yaml.Marshal(p)
		if err != nil {
			return err
		}
		if _, err := fmt.Fprintf(out, "---\n# %d of %d: %s\n%s", i+1, len(points), filepath.Join(p.Experiment, sweep.Name(p)), text); err != nil {
			return err
		}
	}
	return nil
}
