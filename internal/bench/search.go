package bench

import (
	"context"
	"fmt"
	"time"

	config "github.com/orthrus-bft/orthrus/experiment-config"
	"github.com/orthrus-bft/orthrus/iss-base/settings"
)

const (
	// keptUp is the share of its load that a cluster below saturation confirms.
	keptUp = 0.96
	// A search rises by coarseStep until it overshoots, and then by fineStep from what was confirmed.
	coarseStep, fineStep = 1.5, 1.12
	maxProbes            = 12
	longestProbe         = 6 * time.Second
	maxRate              = 1e7
	// offHeadroom is how many times the ceiling a search starts at when no signature is checked.
	offHeadroom = 2
)

func (b *bench) variantAt(v variant, rate float64) config.Run {
	r := b.at(v.protocol, rate)
	r.Settings.Signatures = v.signatures
	return r
}

// saturate returns a rate just above what a variant can confirm. Far above it, refusing
// the excess would take processor time from the replicas, which share the machine with the load.
func (b *bench) saturate(ctx context.Context, v variant) (float64, error) {
	if rate, known := b.saturating[v]; known {
		return rate, nil
	}
	if b.Peak > 0 && v.signatures == settings.SignaturesVerified {
		return b.Peak * fineStep, nil
	}
	verify, err := verifyTime()
	if err != nil {
		return 0, err
	}
	rate := ceiling(b.report.Cores, b.report.Replicas, verify) * 2 / 3
	if v.signatures == settings.SignaturesOff {
		rate *= offHeadroom * coarseStep
	}
	for probe, step := 0, coarseStep; probe < maxProbes; probe++ {
		r := b.variantAt(v, rate)
		r.Duration = min(r.Duration, longestProbe)
		r.Warmup = r.Duration / 3
		result, err := b.execute(ctx, "search", r, nil)
		if err != nil {
			return 0, err
		}
		switch confirmed := result.ThroughputTPS; {
		case confirmed >= keptUp*rate:
			rate = min(rate*step, maxRate)
		case step == fineStep || confirmed*fineStep >= rate:
			b.saturating[v], b.peaks[v] = rate, confirmed
			return rate, nil
		default:
			rate, step = max(confirmed, rate/10)*fineStep, fineStep
		}
	}
	return 0, fmt.Errorf("no peak found in %d runs: the last offered %.0f tx/s", maxProbes, rate)
}

// peak returns what a protocol confirms at saturation with signatures verified, measuring it if need be.
func (b *bench) peak(ctx context.Context, protocol string) (float64, error) {
	if measured, ok := b.report.median(peakRow, protocol); ok {
		return measured, nil
	}
	if b.Peak > 0 {
		return b.Peak, nil
	}
	v := variant{protocol, settings.SignaturesVerified}
	_, err := b.saturate(ctx, v)
	return b.peaks[v], err
}
