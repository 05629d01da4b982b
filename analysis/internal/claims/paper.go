package claims

import (
	"fmt"
	"math"
	"slices"

	"github.com/orthrus-bft/orthrus/analysis"
)

const paymentsPreset = "paper-payments"

var titles = map[string]string{"orthrus": "Orthrus", "iss": "ISS", "rcc": "RCC", "mir": "Mir", "dqbft": "DQBFT", "ladon": "Ladon"}

// paperClaims lists the claims in the paper's text, a figure to a claim.
func paperClaims() []claim {
	wan := setting{"paper-wan", "wan", 128, "1 straggler"}
	calm64 := setting{"paper-wan", "wan", 64, "no straggler"}
	calm128 := setting{"paper-wan", "wan", 128, "no straggler"}
	lan := setting{"paper-lan", "lan", 128, "1 straggler"}
	return slices.Concat(
		[]claim{
			faster(wan, "iss", 9.5, times), faster(wan, "rcc", 9.5, times), faster(wan, "mir", 9.5, times),
			loses(wan, "orthrus", 6.5, atMost(5)), loses(wan, "ladon", 9.2, within(5)),
			loses(wan, "iss", 89.9, within(5)), loses(wan, "rcc", 89.9, within(5)), loses(wan, "mir", 89.9, within(5)),
			sooner(wan, 1, "iss", 68.6), sooner(wan, 1, "rcc", 68.6), sooner(wan, 1, "ladon", 16.7),
			sooner(wan, 1, "dqbft", 50), sooner(wan, 1, "mir", 87),
			sooner(calm64, 0, "iss", 18.6), sooner(calm64, 0, "rcc", 18.6),
			sooner(calm128, 0, "ladon", 18.9), sooner(calm128, 0, "dqbft", 54.5), sooner(calm128, 0, "mir", 64.3),
			faster(lan, "iss", 8, times), faster(lan, "rcc", 8, times), faster(lan, "mir", 8, times),
			faster(lan, "dqbft", 37.1, percent), faster(lan, "ladon", 7.9, percent),
			sooner(lan, 1, "ladon", 16.7), sooner(lan, 1, "dqbft", 50),
		},
		paymentClaims(0, "no straggler", 2.1, 32.7),
		paymentClaims(1, "1 straggler", 17.3, 53.8),
		breakdownClaims(),
		crashClaims(1, "1 crash at 9 s"),
		crashClaims(5, "5 crashes at 9 s"),
	)
}

// faster claims more throughput than a baseline, both with a straggler.
func faster(s setting, baseline string, paper float64, u unit) claim {
	text := "Throughput above " + titles[baseline] + "'s"
	if u == times {
		text = "Throughput against " + titles[baseline] + "'s"
	}
	return claim{setting: s, text: text, paper: paper, unit: u, rule: gain(u), measure: func(e *evidence) float64 {
		ratio := e.throughput(which{protocol: "orthrus", stragglers: 1}) / e.throughput(which{protocol: baseline, stragglers: 1})
		if u == times {
			return ratio
		}
		return 100 * (ratio - 1)
	}}
}

func loses(s setting, protocol string, paper float64, r rule) claim {
	return claim{
		setting: s, text: "Throughput that " + titles[protocol] + " loses to the straggler",
		paper: paper, unit: percent, rule: r, baseline: protocol != "orthrus",
		measure: func(e *evidence) float64 {
			return below(e.throughput(which{protocol: protocol, stragglers: 1}), e.throughput(which{protocol: protocol}))
		},
	}
}

func sooner(s setting, stragglers int, baseline string, paper float64) claim {
	return claim{
		setting: s, text: "Latency below " + titles[baseline] + "'s", paper: paper, unit: percent, rule: gain(percent),
		measure: func(e *evidence) float64 {
			return below(e.latency(which{protocol: "orthrus", stragglers: stragglers}, analysis.MeanLatency),
				e.latency(which{protocol: baseline, stragglers: stragglers}, analysis.MeanLatency))
		},
	}
}

// below is how far value is under reference, in percent of it.
func below(value, reference float64) float64 { return 100 * (1 - value/reference) }

func paymentClaims(stragglers int, detail string, moreThroughput, lessLatency float64) []claim {
	s := setting{paymentsPreset, "wan", 16, detail}
	none := which{protocol: "orthrus", stragglers: stragglers, payments: new(0.0)}
	all := which{protocol: "orthrus", stragglers: stragglers, payments: new(100.0)}
	return []claim{{
		setting: s, text: "Throughput gained from 0% to 100% payments", paper: moreThroughput, unit: percent, rule: gain(percent),
		measure: func(e *evidence) float64 { return -below(e.throughput(all), e.throughput(none)) },
	}, {
		setting: s, text: "Latency saved from 0% to 100% payments", paper: lessLatency, unit: percent, rule: gain(percent),
		measure: func(e *evidence) float64 {
			return below(e.latency(all, analysis.MeanLatency), e.latency(none, analysis.MeanLatency))
		},
	}}
}

func breakdownClaims() []claim {
	ordering := func(protocol string, paper float64, u unit, r rule) claim {
		text := fmt.Sprintf("Time that %s spends in global ordering", titles[protocol])
		if u == percent {
			text = fmt.Sprintf("Share of %s's latency that is global ordering", titles[protocol])
		}
		metric := func(r *analysis.Result) float64 {
			switch {
			case r.StagesCount == 0:
				return math.NaN()
			case u == percent:
				return 100 * r.Stages.GlobalOrder / r.Stages.Sum()
			}
			return r.Stages.GlobalOrder / 1000
		}
		return claim{
			setting: setting{"paper-breakdown", "wan", 16, "1 straggler"}, text: text,
			paper: paper, unit: u, rule: r, baseline: protocol != "orthrus",
			measure: func(e *evidence) float64 { return e.latency(which{protocol: protocol, stragglers: 1}, metric) },
		}
	}
	return []claim{
		ordering("iss", 34.5, seconds, within(34.5/4)),
		ordering("iss", 92.8, percent, within(5)),
		ordering("orthrus", 7.4, seconds, atMost(7.4/4)),
	}
}
