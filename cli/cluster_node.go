package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"strings"
	"syscall"
	"time"

	"github.com/rs/zerolog"
	"github.com/spf13/cobra"

	"github.com/orthrus-bft/orthrus/internal/clusterdir"
	"github.com/orthrus-bft/orthrus/internal/heap"
	"github.com/orthrus-bft/orthrus/iss-base/cluster"
	"github.com/orthrus-bft/orthrus/iss-base/node"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
)

func init() { register(nodeCommand) }

const metricsOff = "off"

type nodeFlags struct {
	clusterFlags
	id                           int
	data, listen, metrics, level string
	pprof, rejoin                bool
}

func nodeCommand() *cobra.Command {
	var f nodeFlags
	cmd := &cobra.Command{
		Use:   "node --id K",
		Short: "Run one replica of a cluster",
		Long: `Node runs a replica until SIGTERM or Ctrl-C, and logs to standard error. A vote is on disk before it
is sent, and a block before its receipts, so the process may be killed at any moment.
A replica that has run from this folder and finds its store gone rejoins: it catches up, and votes again once
a quorum of the others has answered it. Give --rejoin if the replica's whole folder came from a backup of its key.`,
		Example: `  orthrus node --dir demo --id 0
  orthrus node --dir wide --id 2 --listen 0.0.0.0 --data /var/lib/orthrus --json`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	f.bindDir(cmd)
	flags := cmd.Flags()
	flags.IntVar(&f.id, "id", 0, "the replica's number `K`, from 0")
	flags.StringVar(&f.data, "data", "", "`DIR` of the store (default replica-K/data in the cluster's folder)")
	flags.BoolVar(&f.rejoin, "rejoin", false, "the replica has run before: if its store is new, abstain until it is safe to vote")
	flags.StringVar(&f.listen, "listen", "", "bind this `HOST` for peers and clients, not the one in cluster.json")
	flags.StringVar(&f.metrics, "metrics", "", "`HOST:PORT` of Prometheus metrics, or off (default loopback, the port after the clients')")
	flags.BoolVar(&f.pprof, "pprof", false, "also serve /debug/pprof/ on the metrics port")
	flags.StringVar(&f.level, "log-level", "info", "`LEVEL`: trace, debug, info, warn or error")
	flags.BoolVar(&f.json, "json", false, "log as JSON Lines")
	_ = cmd.MarkFlagRequired("id") // the flag exists
	return cmd
}

func (f *nodeFlags) run(cmd *cobra.Command) error {
	folder, err := clusterdir.Open(f.dir)
	if err != nil {
		return usageError(err)
	}
	config, err := f.config(cmd, folder)
	if err != nil {
		return usageError(err)
	}
	release, err := folder.Claim(f.id)
	if err != nil {
		return err
	}
	defer release()
	started, err := folder.HasStarted(f.id)
	if err != nil {
		return err
	}
	config.Rejoin = started || f.rejoin
	if f.rejoin && !started { // so that a start which fails, and is repeated without the flag, still rejoins
		if err := markStarted(folder, f.id, config.Log); err != nil {
			return err
		}
	}
	if config.Listeners, err = f.bindPorts(folder.Cluster.Replicas[f.id]); err != nil {
		return err
	}
	defer heap.Tune(heap.Replica)()
	replica, err := node.New(config)
	if err != nil {
		return err
	}
	if !config.Rejoin { // after the store is made, or a first start that failed would look like a loss
		if err := markStarted(folder, f.id, config.Log); err != nil {
			return err
		}
	}
	if metrics := config.Listeners.Metrics; metrics != nil {
		config.Log.Info().Msgf("metrics at http://%s/metrics", metrics.Addr())
	}
	return replica.Run(cmd.Context())
}

// markStarted only warns of a read-only folder, since keys are often mounted so.
func markStarted(folder *clusterdir.Folder, id int, log zerolog.Logger) error {
	err := folder.MarkStarted(id)
	if errors.Is(err, fs.ErrPermission) || errors.Is(err, syscall.EROFS) {
		log.Warn().Err(err).Msg("cannot note that this replica has run: if it ever loses its store, start it with --rejoin")
		return nil
	}
	return err
}

func (f *nodeFlags) config(cmd *cobra.Command, folder *clusterdir.Folder) (config node.Config, err error) {
	level, err := zerolog.ParseLevel(f.level)
	if err != nil || level < zerolog.TraceLevel || level > zerolog.ErrorLevel {
		return config, fmt.Errorf("--log-level is %.40q: choose from trace, debug, info, warn, error", f.level)
	}
	if _, _, err := net.SplitHostPort(f.metrics); err != nil && f.metrics != "" && f.metrics != metricsOff {
		return config, fmt.Errorf("--metrics is %.80q: write HOST:PORT, :PORT for loopback, or %s", f.metrics, metricsOff)
	}
	if _, _, err := net.SplitHostPort(f.listen); err == nil {
		return config, fmt.Errorf("--listen is %.80q: give only a host, since the ports are in cluster.json", f.listen)
	}
	if f.pprof && f.metrics == metricsOff {
		return config, errors.New("--pprof needs the metrics port, which is off")
	}
	if _, _, err := orderer.Resolve(folder.Cluster.Settings); err != nil {
		return config, fmt.Errorf("the cluster in %s: %w", f.dir, err)
	}
	out := cmd.ErrOrStderr()
	if !f.json {
		out = zerolog.ConsoleWriter{Out: out, NoColor: true, TimeFormat: time.DateTime}
	}
	config = node.Config{
		Cluster: folder.Cluster, DataDir: cmp.Or(f.data, folder.DataDir(f.id)), Pprof: f.pprof,
		Log: zerolog.New(zerolog.SyncWriter(out)).Level(level).With().Timestamp().Logger(),
	}
	config.Identity, err = folder.Identity(f.id)
	return config, err
}

// bindPorts comes before the store is opened, so that a port in use leaves no trace.
func (f *nodeFlags) bindPorts(member cluster.Member) (l node.Listeners, err error) {
	if l.Peer, err = listenFor("peers", f.local(member.PeerAddress)); err != nil {
		return l, err
	}
	if l.Client, err = listenFor("clients", f.local(member.ClientAddress)); err != nil {
		_ = l.Peer.Close()
		return l, err
	}
	if f.metrics == metricsOff {
		return l, nil
	}
	if l.Metrics, err = listenFor("metrics", cmp.Or(f.metrics, clusterdir.MetricsAddress(member))); err != nil {
		_, _ = l.Peer.Close(), l.Client.Close()
		return l, fmt.Errorf("%w; --metrics takes another address, or %s", err, metricsOff)
	}
	return l, nil
}

func (f *nodeFlags) local(address string) string {
	host, port, _ := net.SplitHostPort(address)
	return net.JoinHostPort(cmp.Or(strings.Trim(f.listen, "[]"), host), port)
}

func listenFor(whom, address string) (net.Listener, error) {
	listener, err := node.Listen(address)
	switch {
	case errors.Is(err, syscall.EADDRINUSE):
		return nil, fmt.Errorf("the port for %s, %s, is already in use by another process", whom, address)
	case errors.Is(err, syscall.EADDRNOTAVAIL):
		return nil, fmt.Errorf("the address for %s, %s, is not this host's: check --id, or behind NAT give --listen", whom, address)
	case err != nil:
		return nil, fmt.Errorf("the port for %s: %w", whom, err)
	}
	return listener, nil
}
