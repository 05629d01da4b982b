// Package bucket sorts transactions into buckets and keeps those that wait for a leader.
package bucket

import (
	"encoding/binary"
	"slices"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// Scheme is a rule that maps a transaction to its buckets. The values are part of the client API.
type Scheme uint8

// The schemes.
const (
	// ByFirstPayer puts a transaction in the one bucket of its first payer.
	ByFirstPayer Scheme = iota
	// ByPayerAndNonce spreads even one payer's transactions over all buckets.
	ByPayerAndNonce
	// ByEveryPayer puts a transaction in the bucket of each payer. Bucket i belongs to lane i for good.
	ByEveryPayer
)

// Partition is a scheme over a number of buckets. Replicas and clients share it.
type Partition struct {
	Scheme  Scheme
	Buckets int
	// Assigner maps a payer to one of the buckets.
	Assigner ledger.Assigner
}

// Of appends to buffer the distinct buckets of a transaction.
func (p Partition) Of(tx *ledger.Tx, buffer []int) []int {
	if len(tx.Debits) == 0 {
		return append(buffer, 0)
	}
	first := &tx.Debits[0]
	switch p.Scheme {
	case ByPayerAndNonce:
		payer := binary.BigEndian.Uint64(first.Account[len(first.Account)-8:])
		return append(buffer, int((payer+first.Nonce)%uint64(p.Buckets)))
	case ByEveryPayer:
		start := len(buffer)
		for i := range tx.Debits {
			if b := p.Assigner.Assign(tx.Debits[i].Account); !slices.Contains(buffer[start:], b) {
				buffer = append(buffer, b)
			}
		}
		return buffer
	default:
		return append(buffer, p.Assigner.Assign(first.Account))
	}
}

// Holders appends to buffer the f+1 replicas that a client sends to: a bucket's leader and the f below it,
// who are next in line both after a view change and after a rotation of buckets.
func Holders(leader, replicas int, buffer []int) []int {
	for step := range (replicas-1)/3 + 1 {
		buffer = append(buffer, (leader-step+replicas)%replicas)
	}
	return buffer
}
