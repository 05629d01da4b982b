package bench

import (
	"context"
	"time"

	"github.com/orthrus-bft/orthrus/analysis"
	"github.com/orthrus-bft/orthrus/deployment/local"
	config "github.com/orthrus-bft/orthrus/experiment-config"
	"github.com/orthrus-bft/orthrus/iss-base/settings"
)

// lightRate is the load under which latency is measured.
const lightRate = 200

type measure struct {
	name, summary string
	long          bool
	take          func(b *bench, ctx context.Context, protocol string) error
}

var measures = []measure{
	{name: "peak", summary: "throughput with every signature verified, against the signature ceiling", take: (*bench).takePeak},
	{name: "off", summary: "throughput with signatures=off", take: (*bench).takeOff},
	{name: "latency", summary: "median latency at 200 tx/s", take: (*bench).takeLatency},
	{name: "memory", summary: "a replica's memory at the peak, early and late in a run three times as long", take: (*bench).takeMemory},
	{name: "idle", summary: "processor time of a cluster with no load", take: (*bench).takeIdle},
	{name: "overload", summary: "what is confirmed and refused when twice the peak is offered", take: (*bench).takeOverload},
	{name: "durable", summary: "throughput and latency with storage=disk, against memory", take: (*bench).takeDurable},
	{name: "soak", summary: "memory by the minute at half the peak", long: true, take: (*bench).takeSoak},
	{name: "pause", summary: "the others' memory while a replica is stopped, and its time to catch up", long: true, take: (*bench).takePause},
}

// Measures lists the measures in the order in which they are taken.
func Measures() (names []string) {
	for _, m := range measures {
		names = append(names, m.name)
	}
	return names
}

// Summary says in a line what a measure is.
func Summary(name string) string {
	for _, m := range measures {
		if m.name == name {
			return m.summary
		}
	}
	return ""
}

var peakRow = Figure{"peak_tps", "peak, signatures verified", "tx/s"}

// saturated runs a variant just past its peak.
func (b *bench) saturated(ctx context.Context, what string, v variant, storage string) (*analysis.Result, error) {
	rate, err := b.saturate(ctx, v)
	if err != nil {
		return nil, err
	}
	r := b.variantAt(v, rate)
	r.Storage = storage
	return b.execute(ctx, what, r, nil)
}

func (b *bench) takePeak(ctx context.Context, protocol string) error {
	result, err := b.saturated(ctx, "peak", variant{protocol, settings.SignaturesVerified}, config.StorageMemory)
	if err != nil {
		return err
	}
	verify, err := verifyTime()
	if err != nil {
		return err
	}
	most := ceiling(b.report.Cores, b.report.Replicas, verify)
	add := b.report.adder(protocol)
	add(Figure{"verify_us", "one signature check, at best", "µs"}, float64(verify)/float64(time.Microsecond))
	add(Figure{"ceiling_tps", "signature ceiling", "tx/s"}, most)
	add(peakRow, result.ThroughputTPS)
	add(Figure{"peak_of_ceiling", "  of the ceiling", "%"}, 100*result.ThroughputTPS/most)
	add(Figure{"peak_cpu_s_per_ktx", "  processor time for 1,000 tx", "s"}, result.CPUPerKTx)
	add(Figure{"peak_rss_mb", "  memory of the largest replica", "MB"}, result.PeakRSSMB)
	return nil
}

func (b *bench) takeOff(ctx context.Context, protocol string) error {
	result, err := b.saturated(ctx, "off", variant{protocol, settings.SignaturesOff}, config.StorageMemory)
	if err != nil {
		return err
	}
	add := b.report.adder(protocol)
	add(Figure{"off_tps", "peak, signatures off", "tx/s"}, result.ThroughputTPS)
	add(Figure{"off_cpu_s_per_ktx", "  processor time for 1,000 tx", "s"}, result.CPUPerKTx)
	add(Figure{"off_rss_mb", "  memory of the largest replica", "MB"}, result.PeakRSSMB)
	return nil
}

func (b *bench) takeLatency(ctx context.Context, protocol string) error {
	return b.light(ctx, protocol, config.StorageMemory, "latency", "median latency at 200 tx/s")
}

func (b *bench) light(ctx context.Context, protocol, storage, key, title string) error {
	r := b.at(protocol, lightRate)
	r.Storage = storage
	result, err := b.execute(ctx, key, r, nil)
	if err != nil {
		return err
	}
	add := b.report.adder(protocol)
	add(Figure{key + "_payment_ms", title + ", payments", "ms"}, result.Latency.Payment.P50)
	add(Figure{key + "_contract_ms", "  contracts", "ms"}, result.Latency.Contract.P50)
	add(Figure{key + "_left_out", "  left out", "tx"}, float64(result.Latency.All.LeftOut))
	return nil
}

func (b *bench) takeIdle(ctx context.Context, protocol string) error {
	r := b.at(protocol, 0)
	first, last := map[int]local.Usage{}, map[int]local.Usage{}
	_, err := b.execute(ctx, "idle", r, func(u local.Usage) {
		if _, seen := first[u.Replica]; !seen || u.At <= r.Warmup {
			first[u.Replica] = u
		} else if u.At-first[u.Replica].At > 0 {
			last[u.Replica] = u
		}
	})
	if err != nil {
		return err
	}
	cores := 0.0
	for id, end := range last {
		cores += float64(end.CPU-first[id].CPU) / float64(end.At-first[id].At)
	}
	b.report.adder(protocol)(Figure{"idle_cpu", "idle cluster, share of one core", "%"}, 100*cores)
	return nil
}

func (b *bench) takeOverload(ctx context.Context, protocol string) error {
	peak, err := b.peak(ctx, protocol)
	if err != nil {
		return err
	}
	result, err := b.execute(ctx, "overload", b.at(protocol, 2*peak), nil)
	if err != nil {
		return err
	}
	add := b.report.adder(protocol)
	add(Figure{"overload_tps", "confirmed at twice the peak", "tx/s"}, result.ThroughputTPS)
	add(Figure{"overload_of_peak", "  of the peak", "%"}, 100*result.ThroughputTPS/peak)
	add(Figure{"overload_refused", "  refused", "tx"}, float64(result.Refused))
	add(Figure{"overload_unconfirmed", "  left with no answer", "tx"}, float64(result.Unconfirmed))
	add(Figure{"overload_view_changes", "  view changes", ""}, float64(result.ViewChanges))
	add(Figure{"overload_rss_mb", "  memory of the largest replica", "MB"}, result.PeakRSSMB)
	return nil
}

func (b *bench) takeDurable(ctx context.Context, protocol string) error {
	v := variant{protocol, settings.SignaturesVerified}
	memory, err := b.saturated(ctx, "volatile", v, config.StorageMemory)
	if err != nil {
		return err
	}
	disk, err := b.saturated(ctx, "durable", v, config.StorageDisk)
	if err != nil {
		return err
	}
	add := b.report.adder(protocol)
	add(Figure{"durable_tps", "peak, storage on disk", "tx/s"}, disk.ThroughputTPS)
	add(Figure{"durable_of_memory", "  of that in memory", "%"}, 100*disk.ThroughputTPS/max(1, memory.ThroughputTPS))
	return b.light(ctx, protocol, config.StorageDisk, "durable", "on disk, median latency at 200 tx/s")
}
