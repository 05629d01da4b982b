// Package settings holds what all replicas of a cluster must agree on before they start.
package settings

import "time"

// The values of Settings.Signatures.
const (
	SignaturesVerified = "verified"
	SignaturesOff      = "off"
)

// StragglerFactor is how many times slower than the others a straggler proposes.
const StragglerFactor = 10

const (
	leastAutoTimeout = 5 * time.Second
	autoNewAccounts  = 1 << 20
)

// Settings configures the replicas of one cluster. Start from Default.
type Settings struct {
	// Protocol names a registered orderer.
	Protocol string `yaml:"protocol" json:"protocol"`
	// Replicas is n.
	Replicas int `yaml:"replicas" json:"replicas"`
	// Stragglers is the number of replicas that propose StragglerFactor times more slowly.
	Stragglers int `yaml:"stragglers" json:"stragglers"`
	// BatchSize is the most transactions in a block.
	BatchSize int `yaml:"batch_size" json:"batch_size"`
	// BatchTimeout is the longest that a leader stays silent when BlockRate is 0.
	BatchTimeout time.Duration `yaml:"batch_timeout" json:"batch_timeout"`
	// BlockRate is the cluster's total of blocks a second. With 0, batching adapts to the load.
	BlockRate float64 `yaml:"block_rate" json:"block_rate"`
	// PipelineDepth is the most undelivered blocks that an instance has in flight.
	PipelineDepth int `yaml:"pipeline_depth" json:"pipeline_depth"`
	// EpochLength is the ranks in an epoch, or the blocks of one leader where there are no ranks.
	EpochLength uint64 `yaml:"epoch_length" json:"epoch_length"`
	// EpochWindow is how many epochs ordering may run past the last stable checkpoint.
	EpochWindow uint64 `yaml:"epoch_window" json:"epoch_window"`
	// ViewChangeTimeout is how long an instance may stall. With 0, Timeout picks one.
	ViewChangeTimeout time.Duration `yaml:"view_change_timeout" json:"view_change_timeout"`
	// PoolSize is the most transactions that wait for one leader. With 0, PoolCapacity picks one.
	PoolSize int `yaml:"pool_size" json:"pool_size"`
	// NonceWindow is how far above an account's used nonces a replica admits one, and how many gaps it may leave.
	NonceWindow uint64 `yaml:"nonce_window" json:"nonce_window"`
	// MaxAccounts is the most accounts and shared objects, with the genesis's. With 0, AccountLimit picks one.
	MaxAccounts int `yaml:"max_accounts" json:"max_accounts,omitempty"`
	// HoldBack is how long a leader waits for the credit that an underfunded transaction needs.
	HoldBack time.Duration `yaml:"hold_back" json:"hold_back"`
	// Signatures says whether clients' signatures are checked. Replicas' always are.
	Signatures string `yaml:"signatures" json:"signatures"`
	// ReplaceStragglers deposes a leader that lags the others for long.
	ReplaceStragglers bool `yaml:"replace_stragglers" json:"replace_stragglers"`
	// Options holds the keys that protocols declare for themselves, such as leader_policy.
	Options map[string]string `yaml:"options,omitempty" json:"options,omitempty"`
}

// Default returns the settings of a four-replica Orthrus cluster.
func Default() Settings {
	return Settings{
		Protocol:      "orthrus",
		Replicas:      4,
		BatchSize:     4096,
		BatchTimeout:  500 * time.Millisecond,
		PipelineDepth: 8,
		EpochLength:   32,
		EpochWindow:   256,
		NonceWindow:   1 << 20,
		HoldBack:      time.Second,
		Signatures:    SignaturesVerified,
	}
}

// Faults is f, the most faulty replicas that the cluster tolerates.
func (s Settings) Faults() int { return (s.Replicas - 1) / 3 }

// Quorum is ⌈(n+f+1)/2⌉: any two quorums share a correct replica.
func (s Settings) Quorum() int { return (s.Replicas + s.Faults() + 2) / 2 }

// Period is the longest gap between the proposals of a correct leader, one of so many.
func (s Settings) Period(leaders int) time.Duration {
	if s.BlockRate == 0 {
		return s.BatchTimeout
	}
	return time.Duration(float64(leaders) / s.BlockRate * float64(time.Second))
}

// SlowestPeriod is the longest gap between the proposals of any leader, stragglers included.
func (s Settings) SlowestPeriod() time.Duration {
	if s.Stragglers > 0 {
		return StragglerFactor * s.Period(s.Replicas)
	}
	return s.Period(s.Replicas)
}

// Timeout is ViewChangeTimeout if set, and otherwise twice the slowest period, at least 5 s.
func (s Settings) Timeout() time.Duration {
	if s.ViewChangeTimeout > 0 {
		return s.ViewChangeTimeout
	}
	return max(leastAutoTimeout, 2*s.SlowestPeriod())
}

// PoolCapacity is PoolSize if set, and otherwise four batches.
func (s Settings) PoolCapacity() int {
	if s.PoolSize > 0 {
		return s.PoolSize
	}
	return 4 * s.BatchSize
}

// AccountLimit is MaxAccounts if set, and otherwise 2²⁰ more than the accounts and shared objects of the genesis.
func (s Settings) AccountLimit(inGenesis int) int {
	if s.MaxAccounts > 0 {
		return s.MaxAccounts
	}
	return inGenesis + autoNewAccounts
}

// Straggles reports whether a replica is a straggler. They are spread evenly, from the last replica down.
func (s Settings) Straggles(id int) bool {
	if s.Stragglers <= 0 {
		return false
	}
	fromLast, stride := s.Replicas-1-id, max(1, s.Replicas/s.Stragglers)
	return fromLast%stride == 0 && fromLast/stride < s.Stragglers
}
