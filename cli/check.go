package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/rs/zerolog"
	"github.com/spf13/cobra"

	"github.com/orthrus-bft/orthrus/deployment/check"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
	"github.com/orthrus-bft/orthrus/iss-base/settings"
)

func init() { register(checkCommand) }

// checkProgressPeriod is the time between two lines of progress.
const checkProgressPeriod = 10 * time.Second

type checkFlags struct {
	protocols   []string
	fault       string
	first       uint64
	seeds       int
	maxFailures int
	verbose     bool
}

func checkCommand() *cobra.Command {
	var flags checkFlags
	cmd := &cobra.Command{
		Use:   "check",
		Short: "Look for faults in a protocol with random fault schedules in the simulator",
		Long: `Each seed picks a cluster, its settings, a workload, a hostile network, restarts and up to f
Byzantine replicas. Then the network heals and the run must converge. A seed always gives the
same run, and a failure prints the command that replays it.`,
		Example: `  orthrus check --seeds 2000
  orthrus check --protocol all --seeds 500
  orthrus check --fault equivocate
  orthrus check --protocol iss --seed 17 --verbose`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if cmd.Flags().Changed("seed") && !cmd.Flags().Changed("seeds") {
				flags.seeds = 1
			}
			searches, err := flags.resolve()
			if err != nil {
				return usageError(err)
			}
			var failures error
			for _, search := range searches {
				failures = errors.Join(failures, flags.check(cmd.Context(), search, cmd.OutOrStdout(), cmd.ErrOrStderr()))
				if cmd.Context().Err() != nil {
					break
				}
			}
			return failures
		},
	}
	set := cmd.Flags()
	set.StringSliceVar(&flags.protocols, "protocol", []string{settings.Default().Protocol}, "the protocols to check, or all")
	set.StringVar(&flags.fault, "fault", "", "give f replicas this `KIND` of fault in every seed")
	set.IntVar(&flags.seeds, "seeds", 100, "how many seeds to run for each protocol")
	set.Uint64Var(&flags.first, "seed", 1, "the first seed; without --seeds, the only one")
	set.IntVar(&flags.maxFailures, "max-failures", 10, "stop a protocol after so many failed seeds")
	set.BoolVarP(&flags.verbose, "verbose", "v", false, "show each seed's scenario and the replicas' logs")
	return cmd
}

func (f checkFlags) resolve() ([]check.Search, error) {
	switch {
	case f.seeds < 1:
		return nil, fmt.Errorf("--seeds is %d: it must be at least 1", f.seeds)
	case f.maxFailures < 1:
		return nil, fmt.Errorf("--max-failures is %d: it must be at least 1", f.maxFailures)
	case f.first > math.MaxUint64-uint64(f.seeds-1):
		return nil, fmt.Errorf("there are not %d seeds from %d on", f.seeds, f.first)
	case len(f.protocols) == 0:
		return nil, fmt.Errorf("--protocol is empty: choose from %s", strings.Join(orderer.Names(), ", "))
	}
	var searches []check.Search
	for _, given := range f.protocols {
		names := []string{strings.ToLower(strings.TrimSpace(given))}
		if names[0] == "all" {
			names = orderer.Names()
		}
		for _, name := range names {
			protocol, err := orderer.Lookup(name)
			if err != nil {
				return nil, err
			}
			search := check.Search{Protocol: protocol, Fault: strings.ToLower(strings.TrimSpace(f.fault))}
			if err := search.Validate(); err != nil {
				return nil, err
			}
			if !slices.ContainsFunc(searches, func(s check.Search) bool { return s.Protocol.Name == name }) {
				searches = append(searches, search)
			}
		}
	}
	return searches, nil
}

func (f checkFlags) check(ctx context.Context, search check.Search, stdout, stderr io.Writer) error {
	var (
		protocol              = search.Protocol
		done, failed, settled int
		simulated             time.Duration
		began                 = time.Now()
		shown                 = began
	)
	found := func(report check.Report) bool {
		done, settled, simulated = done+1, settled+report.Settled, simulated+report.Simulated
		if !report.Passed() {
			failed++
		}
		if !report.Passed() || f.verbose {
			fmt.Fprintln(stdout, report)
		}
		if time.Since(shown) >= checkProgressPeriod {
			shown = time.Now()
			fmt.Fprintf(stderr, "%s: %d of %d seeds, %d failed\n", protocol.Name, done, f.seeds, failed)
		}
		return failed < f.maxFailures
	}
	if f.verbose {
		log := zerolog.New(zerolog.ConsoleWriter{
			Out: stderr, NoColor: true, PartsExclude: []string{zerolog.TimestampFieldName}, FieldsOrder: []string{"at", "replica"},
		})
		for goOn := true; goOn && done < f.seeds && ctx.Err() == nil; {
			goOn = found(search.Seed(f.first+uint64(done), log))
		}
	} else {
		search.Sweep(ctx, f.first, f.seeds, found)
	}
	fmt.Fprintf(stdout, "%s: %d passed, %d failed (%d transactions settled in %v of simulated time; took %v)\n", protocol.Name,
		done-failed, failed, settled, simulated.Round(time.Second), time.Since(began).Round(time.Millisecond))
	switch {
	case failed > 0:
		return fmt.Errorf("%s failed %d of %d seeds", protocol.Name, failed, done)
	case done < f.seeds:
		return fmt.Errorf("interrupted after %d of %d seeds", done, f.seeds)
	}
	return nil
}
