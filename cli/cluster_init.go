package cli

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/orthrus-bft/orthrus/internal/clusterdir"
	"github.com/orthrus-bft/orthrus/iss-base/cluster"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
	"github.com/orthrus-bft/orthrus/iss-base/settings"
)

func init() { register(initCommand) }

type initFlags struct {
	clusterFlags
	port                                     int
	hosts                                    []string
	sets, accounts, objects, values, allowed []string
}

func initCommand() *cobra.Command {
	var f initFlags
	cmd := &cobra.Command{
		Use:   "init",
		Short: "Make the folder of a cluster that stays up",
		Long: `Init writes a new cluster's description and keys. It never overwrites a cluster.
All the money that the ledger will ever hold is given here, and so are the allow lists.
Replica K takes three ports from FIRST+3K: for peers, clients and metrics.`,
		Example: `  orthrus init --dir demo --replicas 4 --account alice=4 --account bob=0
  orthrus init --dir demo --account alice=9 --object pot=5 --allow pot=alice
  orthrus init --dir wide --protocol ladon --host a.example,b.example,c.example,d.example --set batch_size=512`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	f.bind(cmd)
	flags, defaults := cmd.Flags(), settings.Default()
	flags.Int("replicas", defaults.Replicas, "`N` replicas tolerate (N-1)/3 faulty ones")
	flags.String("protocol", defaults.Protocol, "`NAME`, one of "+strings.Join(orderer.Names(), ", "))
	flags.StringSliceVar(&f.hosts, "host", nil, "`LIST` of hosts, over which replicas are dealt in turn (default "+clusterdir.Loopback+")")
	flags.IntVar(&f.port, "port", 7400, "the `FIRST` port")
	flags.StringArrayVar(&f.accounts, "account", nil, "fund `NAME=AMOUNT` and make its key, or fund an address; repeatable")
	flags.StringArrayVar(&f.objects, "object", nil, "make the shared object `NAME[=AMOUNT]`; repeatable")
	flags.StringArrayVar(&f.values, "value", nil, "give an object its first value, `OBJECT=HEX`; repeatable")
	flags.StringArrayVar(&f.allowed, "allow", nil, "`OBJECT=LIST` of who may withdraw and set: accounts, or contract:NAME; repeatable")
	flags.StringArrayVar(&f.sets, "set", nil, "a replica's or protocol's config `KEY=VALUE`; repeatable")
	completeWith(cmd, "protocol", cobra.FixedCompletions(orderer.Names(), cobra.ShellCompDirectiveNoFileComp))
	return cmd
}

func (f *initFlags) run(cmd *cobra.Command) error {
	assignments := f.sets
	for _, key := range []string{"protocol", "replicas"} {
		if flag := cmd.Flag(key); flag.Changed {
			assignments = append(assignments, key+"="+flag.Value.String())
		}
	}
	s, err := clusterSettings(assignments)
	if err != nil {
		return usageError(err)
	}
	plan, err := clusterdir.NewPlan(s, f.hosts, f.port)
	if err == nil {
		err = f.genesis(plan)
	}
	if err != nil {
		return usageError(err)
	}
	if err := plan.CheckRoom(); err != nil {
		return usageError(err)
	}
	folder, err := plan.Create(f.dir)
	if errors.Is(err, clusterdir.ErrOccupied) {
		return usageError(err)
	} else if err != nil {
		return err
	}
	warnOfGenesis(cmd, folder)
	return f.print(cmd, folder)
}

func (f *initFlags) genesis(plan *clusterdir.Plan) error {
	return cmp.Or(
		eachAmount("account", f.accounts, "0", plan.Account),
		eachAmount("object", f.objects, "0", plan.Object),
		eachPair("value", f.values, "", func(object, text string) error {
			value, err := ledger.ParseValue(text)
			return cmp.Or(err, plan.Value(object, value))
		}),
		eachPair("allow", f.allowed, "", func(object, list string) (err error) {
			for who := range strings.SplitSeq(list, ",") {
				err = cmp.Or(err, plan.Allow(object, strings.TrimSpace(who)))
			}
			return err
		}))
}

func warnOfGenesis(cmd *cobra.Command, folder *clusterdir.Folder) {
	if supply, _ := folder.Cluster.Genesis.Supply(); supply.IsZero() {
		cmd.PrintErrln("warning: the ledger holds no money, and only init can give it any (--account NAME=AMOUNT)")
	}
	if folder.Cluster.Settings.Signatures == settings.SignaturesOff {
		cmd.PrintErrln("warning: signatures is off, so whoever reaches a replica can spend from any account")
	}
}

func (f *initFlags) print(cmd *cobra.Command, folder *clusterdir.Folder) error {
	names, err := folder.Names()
	if err != nil {
		return err
	}
	d := folder.Cluster
	if f.json {
		return printJSONLine(cmd, struct {
			Cluster  ledger.ClusterID          `json:"cluster"`
			Protocol string                    `json:"protocol"`
			Replicas []cluster.Member          `json:"replicas"`
			Accounts map[string]ledger.Address `json:"accounts"`
			Objects  map[string]ledger.Address `json:"objects"`
		}{d.ID, d.Settings.Protocol, d.Replicas, names.Accounts, names.Objects})
	}
	w := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
	fmt.Fprintln(w, clusterTitle(d))
	for _, name := range slices.Sorted(maps.Keys(names.Accounts)) {
		balance := d.Genesis.Accounts[names.Accounts[name]]
		fmt.Fprintf(w, "account\t%s\t%s\t%s\n", name, names.Accounts[name], balance.Dec())
	}
	for _, name := range slices.Sorted(maps.Keys(names.Objects)) {
		object := d.Genesis.Objects[names.Objects[name]]
		fmt.Fprintf(w, "object\t%s\t%s\t%s\n", name, names.Objects[name], object.Balance.Dec())
	}
	fmt.Fprintln(w, "start each replica:")
	for id, member := range d.Replicas {
		fmt.Fprintf(w, "  %s\t# %s\n", f.again(cmd, "node", "--id", fmt.Sprint(id)), member.PeerAddress)
	}
	return w.Flush()
}

func clusterTitle(d cluster.Description) string {
	return fmt.Sprintf("cluster %.12s: %s, %d replicas, of which %d may fail", d.ID, d.Settings.Protocol, len(d.Replicas), d.Settings.Faults())
}
