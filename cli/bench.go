package cli

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/orthrus-bft/orthrus/internal/bench"
)

func init() { register(benchCommand) }

func benchCommand() *cobra.Command {
	var (
		options  bench.Options
		sets     []string
		duration time.Duration
		asJSON   bool
	)
	cmd := &cobra.Command{
		Use:   "bench [MEASURE...]",
		Short: "Measure a local cluster against this machine's signature ceiling",
		Long:  benchHelp(),
		Example: `  orthrus bench                              the peak and the ceiling, Orthrus beside ISS
  orthrus bench all --repeat 5
  orthrus bench soak pause --protocol orthrus`,
		ValidArgs: append(bench.Measures(), bench.All),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			options.Measures, options.Progress = args, cmd.ErrOrStderr()
			if options.Base, err = bench.BaseRun(duration, sets); err == nil {
				err = options.Validate()
			}
			if err != nil {
				return usageError(err)
			}
			report, err := bench.Run(cmd.Context(), options)
			if cmd.Context().Err() != nil {
				err = errors.New("interrupted")
			}
			switch {
			case len(report.Rows) == 0:
				return err
			case asJSON:
				return errors.Join(err, json.NewEncoder(cmd.OutOrStdout()).Encode(report))
			}
			return errors.Join(err, report.WriteTable(cmd.OutOrStdout()))
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringSliceVar(&options.Protocols, "protocol", []string{"orthrus", "iss"}, "`LIST` of protocols; the first is compared with the others")
	flags.IntVar(&options.Repeat, "repeat", 3, "take each median over `N` runs")
	flags.DurationVar(&duration, "duration", 10*time.Second, "`TIME` under load in one run, warm-up included")
	flags.Float64Var(&options.Peak, "peak", 0, "take `TPS` as the peak with signatures verified, and skip the search for it")
	flags.DurationVar(&options.Soak, "soak", 10*time.Minute, "`TIME` of the soak")
	flags.DurationVar(&options.Pause, "pause", time.Minute, "`TIME` for which the pause stops a replica")
	flags.StringArrayVar(&sets, "set", nil, "a config `KEY=VALUE` for every run, such as replicas=7; repeatable")
	flags.StringVar(&options.Out, "out", "", "keep each run's results in `DIR`, which must be new or empty")
	flags.BoolVar(&asJSON, "json", false, "print JSON, with every run's value")
	return cmd
}

func benchHelp() string {
	var text strings.Builder
	text.WriteString(`Runs replicas and load on this machine and prints the median of several runs. Keep the machine quiet.
The signature ceiling is cores / (replicas x the least time to verify one signature).

Measures (default peak; all leaves out soak and pause, which run once):`)
	for _, name := range bench.Measures() {
		fmt.Fprintf(&text, "\n  %-9s %s", name, bench.Summary(name))
	}
	return text.String()
}
