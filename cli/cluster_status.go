package cli

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/orthrus-bft/orthrus/internal/clusterdir"
	"github.com/orthrus-bft/orthrus/internal/wallet"
	"github.com/orthrus-bft/orthrus/iss-base/client"
	"github.com/orthrus-bft/orthrus/iss-base/cluster"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

func init() { register(statusCommand) }

const statusPause = 100 * time.Millisecond

type clusterStatus struct {
	Cluster  ledger.ClusterID `json:"cluster"`
	Protocol string           `json:"protocol"`
	Up       int              `json:"up"`
	Quorum   int              `json:"quorum"`
	Replicas []replicaStatus  `json:"replicas"`
}

type replicaStatus struct {
	ID          int    `json:"id"`
	Address     string `json:"address"`
	State       string `json:"state"`
	Error       string `json:"error,omitempty"`
	Version     string `json:"version,omitempty"`
	Peers       int    `json:"peers"`
	Leads       int    `json:"leads"`
	Blocks      uint64 `json:"blocks"`
	Checkpoint  uint64 `json:"checkpoint"`
	Waiting     int    `json:"waiting"`
	ViewChanges uint64 `json:"view_changes"`
}

func statusCommand() *cobra.Command {
	var f clusterFlags
	var wait time.Duration
	cmd := &cobra.Command{
		Use:   "status",
		Short: "Show which replicas are up, and their progress",
		Long: `Status prints what each replica says of itself. The exit status is 0 if a quorum is up, or with --wait
if all are. A replica that is rejoining does not vote yet, and does not count as up.`,
		Example: "  orthrus status --dir demo\n  orthrus status --dir demo --wait 30s --json",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			folder, err := clusterdir.Open(f.dir)
			if err != nil {
				return usageError(err)
			}
			s, err := awaitReplicas(cmd.Context(), folder.Cluster, wait)
			if err != nil {
				return err
			}
			if f.json {
				err = printJSONLine(cmd, s)
			} else {
				err = s.print(cmd.OutOrStdout(), folder.Cluster)
			}
			if pending, _ := (wallet.Wallet{Folder: folder}).Pending(); len(pending) > 0 {
				cmd.PrintErrf("transactions of this folder with no outcome yet: %d; ask with %s\n", len(pending), f.again(cmd, "resend"))
			}
			switch {
			case s.Up < s.Quorum:
				return fmt.Errorf("%d of %d replicas are up, and nothing settles with fewer than %d", s.Up, len(s.Replicas), s.Quorum)
			case wait > 0 && s.Up < len(s.Replicas):
				return fmt.Errorf("%d of %d replicas are up after %v", s.Up, len(s.Replicas), wait)
			}
			return err
		},
	}
	f.bind(cmd)
	cmd.Flags().DurationVar(&wait, "wait", 0, "wait up to this `TIME` for all replicas to be up")
	return cmd
}

func awaitReplicas(ctx context.Context, d cluster.Description, wait time.Duration) (clusterStatus, error) {
	for deadline := time.Now().Add(wait); ; time.Sleep(statusPause) {
		answers, err := client.Probe(ctx, d)
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return clusterStatus{}, err
		}
		if !slices.ContainsFunc(answers, func(a client.ReplicaStatus) bool { return a.Err != nil || a.Rejoining }) || time.Now().After(deadline) {
			return summarizeStatus(d, answers), nil
		}
	}
}

func summarizeStatus(d cluster.Description, answers []client.ReplicaStatus) clusterStatus {
	s := clusterStatus{Cluster: d.ID, Protocol: d.Settings.Protocol, Quorum: d.Settings.Quorum()}
	for id, a := range answers {
		r := replicaStatus{
			ID: id, Address: d.Replicas[id].ClientAddress, State: "up", Version: a.Version, Peers: a.ConnectedPeers,
			Checkpoint: a.Stable, Waiting: a.Waiting, ViewChanges: a.ViewChanges,
		}
		for _, lane := range a.Lanes {
			if r.Blocks += lane.Height; lane.Leader == id {
				r.Leads++
			}
		}
		if a.Err != nil {
			r.State, r.Error = "down", a.Err.Error()
		} else if a.Rejoining {
			r.State = "rejoining"
		} else if s.Up++; a.Transferring {
			r.State = "catching-up"
		}
		s.Replicas = append(s.Replicas, r)
	}
	return s
}

func (s clusterStatus) print(out io.Writer, d cluster.Description) error {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(w, clusterTitle(d))
	fmt.Fprintln(w, "replica\taddress\tstate\tpeers\tleads\tblocks\tcheckpoint\twaiting\tview changes")
	for _, r := range s.Replicas {
		fmt.Fprintf(w, "%d\t%s\t%s\t", r.ID, r.Address, r.State)
		if r.Error != "" {
			fmt.Fprintln(w, "-\t-\t-\t-\t-\t-")
		} else {
			fmt.Fprintf(w, "%d\t%d\t%d\t%d\t%d\t%d\n", r.Peers, r.Leads, r.Blocks, r.Checkpoint, r.Waiting, r.ViewChanges)
		}
	}
	for _, r := range s.Replicas {
		if r.Error != "" {
			fmt.Fprintf(w, "replica %d: %s\n", r.ID, r.Error)
		}
	}
	return w.Flush()
}
