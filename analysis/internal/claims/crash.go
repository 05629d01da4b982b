package claims

import (
	"math"
	"time"

	"github.com/orthrus-bft/orthrus/analysis"
)

const (
	inFlightS   = 1.0  // after a crash, blocks already proposed still confirm for about this long
	steadyShare = 0.85 // of the throughput before the crash
	steadySpanS = 2.0  // throughput is averaged over this long
	steadyForS  = 4.0  // and must stay up for this long
)

// crashClaims reads the paper's "throughput about halves" as 50% and "latency
// holds" as no rise.
func crashClaims(crashes int, detail string) []claim {
	fault := analysis.Fault{Kind: "crash", Count: crashes, At: 9 * time.Second}
	row := func(text string, paper float64, u unit, r rule, figure func(outage) float64) claim {
		return claim{
			setting: setting{"paper-faults", "wan", 16, detail}, text: text, paper: paper, unit: u, rule: r,
			measure: func(e *evidence) float64 {
				return e.latency(which{protocol: "orthrus", faults: fault.String()}, func(r *analysis.Result) float64 { return figure(outageOf(r)) })
			},
		}
	}
	return []claim{
		row("Throughput kept until the view change", 50, percent, within(15), outage.throughputKept),
		row("Rise in latency of what is confirmed meanwhile", 0, percent, atMost(25), outage.latencyRise),
		row("View change done at", 19, seconds, within(2), func(o outage) float64 { return o.mendedS }),
		row("Throughput steady again (85% of before) at", 22, seconds, atMost(2), outage.steadyAt),
	}
}

// outage is a run from its crash to the view changes that replace the crashed.
type outage struct {
	series                 []analysis.Point
	warmS, crashS, mendedS float64 // mendedS is NaN when there was no view change
}

func outageOf(r *analysis.Result) outage {
	o := outage{series: r.Series, mendedS: math.NaN()}
	for _, f := range r.Faults {
		o.crashS = max(o.crashS, f.At.Seconds())
	}
	if o.warmS = r.Warmup.Seconds(); o.warmS > o.crashS-steadySpanS {
		o.warmS = o.crashS / 2
	}
	wanted := r.Faulty("crash")
	for _, at := range r.ViewChangeS {
		if at > o.crashS && wanted > 0 {
			o.mendedS, wanted = at, wanted-1
		}
	}
	return o
}

// span averages the steps that lie within from and to. It gives NaN for none.
func (o outage) span(from, to float64) (tps, latencyMS float64) {
	var steps float64
	for _, p := range o.series {
		if p.TimeS >= from && p.TimeS+analysis.Step.Seconds() <= to {
			steps++
			tps += p.ThroughputTPS.All
			latencyMS += p.ThroughputTPS.All * p.LatencyMS.All
		}
	}
	return tps / steps, latencyMS / tps
}

func (o outage) throughputKept() float64 {
	before, _ := o.span(o.warmS, o.crashS)
	during, _ := o.span(o.crashS+inFlightS, o.mendedS)
	return 100 * during / before
}

func (o outage) latencyRise() float64 {
	_, before := o.span(o.warmS, o.crashS)
	_, during := o.span(o.crashS+inFlightS, o.mendedS)
	return -below(during, before)
}

func (o outage) steadyAt() float64 {
	before, _ := o.span(o.warmS, o.crashS)
	since := math.NaN()
	for _, p := range o.series {
		if !(p.TimeS >= o.mendedS) { // also when there was no view change
			continue
		}
		switch tps, _ := o.span(p.TimeS, p.TimeS+steadySpanS); {
		case !(tps >= steadyShare*before):
			since = math.NaN()
		case math.IsNaN(since) && p.ThroughputTPS.All > 0:
			since = p.TimeS
		case p.TimeS-since >= steadyForS:
			return since
		}
	}
	return math.NaN()
}
