package deployment

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"path/filepath"

	"github.com/orthrus-bft/orthrus/analysis"
	config "github.com/orthrus-bft/orthrus/experiment-config"
	"github.com/orthrus-bft/orthrus/iss-base/settings"
)

// SignaturesModelled says that the simulator charged for signatures without computing them.
const SignaturesModelled = "modelled"

// Info describes a run to analysis.NewRecorder.
func Info(run config.Run) analysis.RunInfo {
	s := run.Settings
	info := analysis.RunInfo{
		Protocol: s.Protocol, Label: run.Label, On: run.On, Network: run.Network, Signatures: s.Signatures,
		Replicas: s.Replicas, Stragglers: s.Stragglers, Seed: run.Seed,
		OfferedTPS: run.Rate, Payments: run.Workload.Payments,
		BatchSize: s.BatchSize, BatchTimeout: s.BatchTimeout, BlockRate: s.BlockRate,
		LeaderPolicy: s.Options["leader_policy"], ViewChangeTimeout: s.Timeout(),
		Warmup: run.Warmup, Duration: run.Duration, Drain: run.Drain,
		Fingerprint: fingerprint(run),
	}
	if run.On == config.Simulator {
		info.Bundle = run.SimBundle
		if s.Signatures == settings.SignaturesVerified {
			info.Signatures = SignaturesModelled
		}
	}
	if run.Workload.File != "" {
		info.Workload = filepath.Base(run.Workload.File)
	}
	for _, f := range run.Faults {
		info.Faults = append(info.Faults, analysis.Fault{Kind: f.Kind, Count: f.Count, At: f.At, For: f.For})
	}
	return info
}

// fingerprint is equal for runs that differ only in seed and rate.
func fingerprint(run config.Run) string {
	run.Seed, run.Workload.Seed, run.Rate = 0, 0, 0
	sum := sha256.Sum256(fmt.Appendf(nil, "%+v", run)) // fmt sorts maps
	return hex.EncodeToString(sum[:8])
}
