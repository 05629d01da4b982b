package node

import (
	"context"
	"net/http"
	"net/http/pprof"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/orthrus-bft/orthrus/iss-base/internal/transport"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// serveMetrics answers scrapes, and requests for profiles if they are on, until the context ends.
func (n *Node) serveMetrics(ctx context.Context) {
	if n.config.Listeners.Metrics == nil {
		return
	}
	registry := prometheus.NewRegistry()
	registry.MustRegister(collector{n}, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	routes := http.NewServeMux()
	routes.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: 4}))
	if n.config.Pprof {
		routes.HandleFunc("GET /debug/pprof/", pprof.Index)
		routes.HandleFunc("GET /debug/pprof/profile", pprof.Profile)
		routes.HandleFunc("GET /debug/pprof/trace", pprof.Trace)
	}
	server := &http.Server{Handler: routes, ReadHeaderTimeout: handshakeTimeout, IdleTimeout: 5 * time.Minute}
	defer context.AfterFunc(ctx, func() { _ = server.Close() })()
	if err := server.Serve(n.config.Listeners.Metrics); ctx.Err() == nil {
		n.config.Log.Error().Err(err).Msg("the port for metrics has failed")
	}
}

// collector reads the node at each scrape, so that metrics cost nothing between scrapes.
type collector struct{ node *Node }

// Describe names no metric in advance, since the lanes are not known until the replica runs.
func (collector) Describe(chan<- *prometheus.Desc) {}

func (c collector) Collect(out chan<- prometheus.Metric) {
	c.replica(out)
	c.queues(out)
	c.traffic(out)
}

func (c collector) replica(m metrics) {
	status := c.node.Status()
	for i, lane := range status.Lanes {
		number := strconv.Itoa(i)
		m.counter("blocks_total", "Blocks delivered.", lane.Height, "lane", number)
		m.gauge("rank", "Rank of the last block delivered.", int(lane.Rank), "lane", number)
		m.gauge("view", "Current view.", int(lane.View), "lane", number)
		m.gauge("leader", "Current leader, or -1.", lane.Leader, "lane", number)
	}
	m.gauge("stable_checkpoint", "Last stable checkpoint.", int(status.Stable))
	m.gauge("glog_lag_blocks", "Delivered blocks with transactions that the global log has yet to execute.", status.Unordered)
	m.gauge("open_escrows", "Verdicts that instances owe to open transactions.", status.Owed)
	m.gauge("waiting_transactions", "Transactions in the buckets.", status.Waiting)
	m.gauge("early_messages", "Messages that came early and wait.", status.Buffered)
	m.counter("settled_total", "Transactions settled.", status.Settled)
	m.counter("view_changes_total", "New views entered.", status.ViewChanges)
}

func (c collector) queues(m metrics) {
	n := c.node
	for class, queue := range n.inbound.queues {
		m.gauge("check_queue_bytes", "Peers' messages that wait for their checks.", queue.Cost(), "class", transport.Class(class).String())
	}
	m.gauge("admission_queue_units", "Clients' transactions that wait for verification, in units.", n.admission.queue.Cost())
	if store := n.thread.store; store != nil {
		m.gauge("store_queue_bytes", "Records that wait for the disk.", store.QueuedBytes())
	}
}

func (c collector) traffic(m metrics) {
	n := c.node
	stats := n.peers.Stats()
	for class, bytes := range stats.QueuedBytes {
		m.gauge("send_queue_bytes", "Messages that wait for peers.", bytes, "class", transport.Class(class).String())
	}
	m.gauge("connected_peers", "Peers to which both links are up.", stats.Peers)
	m.counter("peer_sent_bytes_total", "Bytes sent to peers.", stats.SentBytes)
	m.counter("peer_received_bytes_total", "Bytes received from peers.", stats.ReceivedBytes)
	m.counter("peer_dropped_messages_total", "Messages that a full send queue lost.", stats.Dropped)
	m.counter("peer_rejected_messages_total", "Messages from peers that failed a check.", stats.Rejected)
	m.gauge("client_sessions", "Open client sessions.", n.audience.size())
	for outcome := ledger.BadSignature; outcome <= lastOutcome; outcome++ {
		m.counter("refused_total", "Transactions not admitted.", n.clients.refusals[outcome].Load(), "outcome", outcome.String())
	}
	if signatures := n.verifier.signatures; signatures != nil {
		m.counter("client_signatures_total", "Clients' signatures verified.", signatures.Computed())
	}
}

// metrics takes the samples of a scrape. A label is a name and then its value.
type metrics chan<- prometheus.Metric

func (m metrics) gauge(name, help string, value int, label ...string) {
	m.add(name, help, prometheus.GaugeValue, float64(value), label)
}

func (m metrics) counter(name, help string, value uint64, label ...string) {
	m.add(name, help, prometheus.CounterValue, float64(value), label)
}

func (m metrics) add(name, help string, kind prometheus.ValueType, value float64, label []string) {
	half := len(label) / 2
	m <- prometheus.MustNewConstMetric(prometheus.NewDesc("orthrus_"+name, help, label[:half], nil), kind, value, label[half:]...)
}
