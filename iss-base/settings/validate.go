package settings

import (
	"errors"
	"fmt"
	"time"
)

// Limits on the settings. They keep messages and buffers bounded.
const (
	MinReplicas      = 4
	MaxReplicas      = 1024
	MaxBatchSize     = 1 << 16
	MaxPipelineDepth = 64

	maxEpochs   = 1 << 20
	maxPoolSize = 1 << 24
	maxAccounts = 1 << 24 // so that their snapshot can be sent
	maxDuration = 24 * time.Hour
)

// Validate reports every setting that is out of range or cannot work with another, by its config key.
func (s Settings) Validate() error {
	problems := errors.Join(
		within("replicas", s.Replicas, MinReplicas, MaxReplicas),
		within("stragglers", s.Stragglers, 0, max(0, s.Replicas-1)),
		within("batch_size", s.BatchSize, 1, MaxBatchSize),
		within("batch_timeout", s.BatchTimeout, time.Millisecond, maxDuration),
		within("pipeline_depth", s.PipelineDepth, 1, MaxPipelineDepth),
		within("epoch_length", s.EpochLength, 1, maxEpochs),
		within("epoch_window", s.EpochWindow, 1, maxEpochs),
		within("view_change_timeout", s.ViewChangeTimeout, 0, maxDuration),
		within("pool_size", s.PoolSize, 0, maxPoolSize),
		within("nonce_window", s.NonceWindow, 1, 1<<32),
		within("max_accounts", s.MaxAccounts, 0, maxAccounts),
		within("hold_back", s.HoldBack, 0, maxDuration),
	)
	if s.BlockRate != 0 {
		problems = errors.Join(problems, within("block_rate", s.BlockRate, 0.01, 1e6))
	}
	if s.Signatures != SignaturesVerified && s.Signatures != SignaturesOff {
		problems = errors.Join(problems, fmt.Errorf("signatures is %q: it must be %s or %s",
			s.Signatures, SignaturesVerified, SignaturesOff))
	}
	if problems != nil {
		return problems
	}
	if s.Timeout() <= s.SlowestPeriod() {
		slowest := "a leader"
		if s.Stragglers > 0 {
			slowest = "a straggler"
		}
		return fmt.Errorf("view_change_timeout is %v, but %s proposes only every %v: raise the timeout above that period",
			s.Timeout(), slowest, s.SlowestPeriod())
	}
	return nil
}

func within[T int | uint64 | float64 | time.Duration](key string, value, least, most T) error {
	if value >= least && value <= most {
		return nil
	}
	return fmt.Errorf("%s is %v: it must be between %v and %v", key, value, least, most)
}
