package cli

import (
	"fmt"
	"runtime"
	"strings"

	"github.com/spf13/cobra"

	config "github.com/orthrus-bft/orthrus/experiment-config"
	"github.com/orthrus-bft/orthrus/iss-base/fault"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
)

// keyFlag is a flag that sets the config key of its name. Given twice, its values make one list.
type keyFlag struct {
	name, usage string
	// choices complete the flag in a shell. Without them, file names do.
	choices []string
}

func keyFlags() []keyFlag {
	protocols := append(orderer.Names(), "all")
	return []keyFlag{
		{"protocol", "`LIST` of " + strings.Join(protocols, ", "), protocols},
		{"on", "`WHERE` to run: " + strings.Join(driverNames(), ", "), driverNames()},
		{"replicas", "`LIST` of cluster sizes, each at least 4", []string{"4", "7", "16"}},
		{"stragglers", "`LIST` of how many leaders are ten times slower", []string{"0", "1"}},
		{"network", "`LINKS` between replicas: loopback, lan, wan", []string{config.Loopback, config.LAN, config.WAN}},
		{"rate", "`LOAD` in tx/s; max searches for the peak before saturation; peak takes two runs", []string{"max", "peak"}},
		{"duration", "`TIME` under load, warm-up included, such as 20s; or auto", []string{"20s", "auto"}},
		{"workload", "trace `FILE`; without one, a workload with the paper's statistics is generated", nil},
		{"balances", "`FILE` of opening balances; without one, genesis funds the workload", nil},
		{"payments", "`PERCENT` of transactions that are payments", []string{"46"}},
		{"seed", "`SEED` of the workload and the simulator", []string{"1"}},
		{"repeat", "run each combination `N` times, with seeds that count up", []string{"5"}},
		{"fault", "`KIND:COUNT@TIME`, such as crash:1@9s; repeatable", fault.Kinds()},
		{"hosts", "hosts `FILE`, for --on ssh", nil},
	}
}

// sweepFlags are the flags that run and reproduce share.
type sweepFlags struct {
	keys       map[string]*[]string
	sets       []string
	keepLog    bool
	quick      bool
	noVariants bool
	dryRun     bool
	yes        bool
	jobs       int
	out        string
}

func (f *sweepFlags) bind(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.SortFlags = false
	f.keys = map[string]*[]string{}
	for _, k := range keyFlags() {
		f.keys[k.name] = flags.StringArray(k.name, nil, k.usage)
		if k.choices != nil {
			completeWith(cmd, k.name, cobra.FixedCompletions(k.choices, cobra.ShellCompDirectiveNoFileComp))
		}
	}
	flags.StringArrayVar(&f.sets, "set", nil, "any config `KEY=VALUE`, such as batch_size=512; repeatable")
	flags.StringVar(&f.out, "out", "", "results `DIR` (default results/<time>)")
	flags.BoolVar(&f.keepLog, "keep-log", false, "keep each honest Orthrus replica's log, for orthrus replay")
	flags.BoolVar(&f.quick, "quick", false, "apply the preset's quick section: the paper's run up to 32 replicas, once")
	flags.BoolVar(&f.noVariants, "no-variants", false, "leave out the preset's labelled variants")
	flags.BoolVar(&f.dryRun, "dry-run", false, "check everything and print the resolved runs; start nothing")
	flags.IntVar(&f.jobs, "jobs", runtime.GOMAXPROCS(0), "run up to `N` simulations at once")
	flags.BoolVar(&f.yes, "yes", false, "do not ask before renting AWS machines")

	var assignments []string
	for _, key := range config.Keys() {
		assignments = append(assignments, key+"=")
	}
	completeWith(cmd, "set", cobra.FixedCompletions(assignments, cobra.ShellCompDirectiveNoSpace|cobra.ShellCompDirectiveNoFileComp))
	completeWith(cmd, "out", cobra.FixedCompletions(nil, cobra.ShellCompDirectiveFilterDirs))
}

func completeWith(cmd *cobra.Command, flag string, complete cobra.CompletionFunc) {
	if err := cmd.RegisterFlagCompletionFunc(flag, complete); err != nil {
		panic(err) // no such flag
	}
}

// override lays the flags over an experiment.
func (f *sweepFlags) override(e *config.Experiment) error {
	if f.jobs < 1 {
		return fmt.Errorf("--jobs is %d: it must be at least 1", f.jobs)
	}
	if f.quick {
		e.Quick()
	}
	if f.noVariants {
		e.DropVariants()
	}
	for _, k := range keyFlags() {
		if values := *f.keys[k.name]; len(values) > 0 {
			if err := e.Set("--"+k.name, k.name, strings.Join(values, ",")); err != nil {
				return err
			}
		}
	}
	for _, assignment := range f.sets {
		key, value, ok := strings.Cut(assignment, "=")
		if !ok {
			return fmt.Errorf("--set %s: write KEY=VALUE, such as batch_size=512", assignment)
		}
		if err := e.Set("--set", key, value); err != nil {
			return err
		}
	}
	if f.keepLog {
		return e.Set("--keep-log", "keep_log", "true")
	}
	return nil
}
