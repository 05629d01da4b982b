package cli

import (
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"github.com/orthrus-bft/orthrus/analysis"
	"github.com/orthrus-bft/orthrus/internal/sweep"
)

func init() { register(reportCommand) }

func reportCommand() *cobra.Command {
	var out string
	cmd := &cobra.Command{
		Use:   "report DIR...",
		Short: "Redraw the report of a results folder, or merge several",
		Long: `Write summary.json, result-summary.csv, figures/ and report.html from saved runs. Nothing is run.

One folder is redrawn in place. Several are merged into --out, by default results/<time>.`,
		Example: `  orthrus report results/20260101-120000
  orthrus report simulated measured --out both`,
		Args:              cobra.MinimumNArgs(1),
		ValidArgsFunction: cobra.FixedCompletions(nil, cobra.ShellCompDirectiveFilterDirs),
		RunE: func(cmd *cobra.Command, dirs []string) error {
			results, err := analysis.Load(dirs...)
			if err != nil {
				return usageError(err)
			}
			if out, err = reportFolder(out, dirs); err != nil {
				return usageError(err)
			}
			if err := sweep.WriteReport(out, results); err != nil {
				return err
			}
			analysis.Table(cmd.OutOrStdout(), results)
			fmt.Fprintln(cmd.ErrOrStderr(), "\nThe report is", filepath.Join(out, "report.html"))
			return nil
		},
	}
	cmd.Flags().StringVar(&out, "out", "", "`DIR` for the report")
	return cmd
}

// reportFolder picks where the report goes. It never replaces the summary of runs that it has not read.
func reportFolder(out string, sources []string) (string, error) {
	switch {
	case out != "":
		return out, sweep.CheckReportFolder(out, sources)
	case len(sources) > 1:
		folder, err := sweep.NewFolder(time.Now())
		return folder.Dir, err
	}
	if info, err := os.Stat(sources[0]); err == nil && !info.IsDir() {
		return filepath.Dir(sources[0]), nil
	}
	return sources[0], nil
}
