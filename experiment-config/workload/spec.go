package workload

import (
	"fmt"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// The policies that place accounts in instances.
const (
	// AssignHash places an account by its address.
	AssignHash = "hash"
	// AssignBalanced spreads the workload's payers so that instances get equal loads.
	AssignBalanced = "balanced"
)

// Limits on a workload. Input past one of them is refused.
const (
	// MaxTransactions bounds one pass of a trace.
	MaxTransactions = 10_000_000
	// MaxAccounts bounds the accounts of a workload, and also its shared objects.
	MaxAccounts = 4_000_000
	// MaxPayloadBytes leaves room in a transaction for its other fields.
	MaxPayloadBytes = ledger.MaxTxBytes - 8<<10
)

// Spec describes a workload. Start from DefaultSpec.
type Spec struct {
	// File is a trace, or a folder of traces. Without one, the workload is generated.
	File string `yaml:"workload" json:"workload"`
	// Balances is a file of opening balances. Without one, genesis funds the workload.
	Balances string `yaml:"balances" json:"balances"`
	// Accounts is the number of generated accounts.
	Accounts int `yaml:"accounts" json:"accounts"`
	// PayloadBytes is the size of every transaction's opaque payload.
	PayloadBytes int `yaml:"payload_bytes" json:"payload_bytes"`
	// Payments is the percentage of payments, in a generated workload or a trace that has no call data.
	Payments float64 `yaml:"payments" json:"payments"`
	// MultiPayer is the percentage of generated transactions that have two payers.
	MultiPayer float64 `yaml:"multi_payer" json:"multi_payer"`
	// Underfunded is the percentage of generated transactions that must abort.
	Underfunded float64 `yaml:"underfunded" json:"underfunded"`
	// Skew is the Zipf exponent of generated payers: 0 is uniform.
	Skew float64 `yaml:"skew" json:"skew"`
	// Assign is AssignHash or AssignBalanced. Empty means AssignHash.
	Assign string `yaml:"assign" json:"assign"`
	// Instances is the number of instances that AssignBalanced spreads payers over.
	Instances int `yaml:"-" json:"instances"`
	// Seed fixes every random choice.
	Seed uint64 `yaml:"-" json:"seed"`
}

// DefaultSpec returns a generated workload with the statistics of the Orthrus paper.
func DefaultSpec() Spec {
	return Spec{Accounts: 18_000, PayloadBytes: 500, Payments: 46, Skew: 0.6, Assign: AssignHash, Instances: 4, Seed: 1}
}

// Validate reports the first setting that is out of range. It reads no file.
func (s Spec) Validate() error {
	const maxSkew, maxInstances = 4, 1 << 16
	for _, share := range []struct {
		name    string
		percent float64
	}{{"payments", s.Payments}, {"multi_payer", s.MultiPayer}, {"underfunded", s.Underfunded}} {
		if !within(share.percent, 100) {
			return fmt.Errorf("%s is %v; it is a percentage, from 0 to 100", share.name, share.percent)
		}
	}
	switch {
	case s.File == "" && (s.Accounts < 2 || s.Accounts > MaxAccounts):
		return fmt.Errorf("accounts is %d; it must be from 2 to %d", s.Accounts, MaxAccounts)
	case s.PayloadBytes < 0 || s.PayloadBytes > MaxPayloadBytes:
		return fmt.Errorf("payload_bytes is %d; it must be from 0 to %d", s.PayloadBytes, MaxPayloadBytes)
	case !within(s.Skew, maxSkew):
		return fmt.Errorf("skew is %v; it must be from 0 (uniform) to %d", s.Skew, maxSkew)
	case s.Assign != "" && s.Assign != AssignHash && s.Assign != AssignBalanced:
		return fmt.Errorf("assign is %q; it must be %s or %s", s.Assign, AssignHash, AssignBalanced)
	case s.Assign == AssignBalanced && (s.Instances < 1 || s.Instances > maxInstances):
		return fmt.Errorf("there are %d buckets; there must be from 1 to %d", s.Instances, maxInstances)
	}
	return nil
}

// within is false for NaN too.
func within(x, most float64) bool { return x >= 0 && x <= most }
