// Package rank holds what Orthrus and Ladon share: proven ranks, epochs of ranks, and the global log that
// the bar defines.
package rank

import (
	"cmp"
	"slices"

	"github.com/orthrus-bft/orthrus/iss-base/message"
)

// Epochs divides ranks, which count from 1, into epochs of a fixed length, which count from 0.
type Epochs struct{ Length uint64 }

// Of is the epoch of a rank. Rank 0, that of no block, is put in the first.
func (e Epochs) Of(rank uint64) uint64 { return (max(rank, 1) - 1) / e.Length }

// First is the first rank of an epoch.
func (e Epochs) First(epoch uint64) uint64 { return epoch*e.Length + 1 }

// Last is the last rank of an epoch.
func (e Epochs) Last(epoch uint64) uint64 { return (epoch + 1) * e.Length }

// Position is a block's place in the global log.
type Position struct {
	Rank uint64
	Lane int
}

// Compare orders positions by rank, then lane.
func (p Position) Compare(other Position) int {
	return cmp.Or(cmp.Compare(p.Rank, other.Rank), cmp.Compare(p.Lane, other.Lane))
}

// Highest keeps the certificate of the highest rank that a replica knows to be prepared.
type Highest struct{ Cert *message.Cert }

// Rank is the certified rank, or 0.
func (h *Highest) Rank() uint64 {
	if h.Cert == nil {
		return 0
	}
	return h.Cert.Rank
}

// Raise keeps a certificate if its rank is higher, and reports whether it is.
func (h *Highest) Raise(cert *message.Cert) bool {
	if cert.Rank <= h.Rank() {
		return false
	}
	h.Cert = cert
	return true
}

// Rule says which reports justify a rank.
type Rule struct {
	Quorum int
	// Depth is the pipeline's, and so the most rounds by which a report may be old.
	Depth uint64
}

func (r Rule) fresh(report *message.Report, sn uint64) bool { return report.Rounds+r.Depth > sn }

// needed is the number of reports for a slot. The first ones follow no round that could have been reported on.
func (r Rule) needed(sn uint64) int {
	if sn < r.Depth {
		return 0
	}
	return r.Quorum
}

// Certified returns the highest rank in the checked reports of a slot, and whether they are enough and fresh.
func (r Rule) Certified(reports []*message.Report, sn uint64) (rank uint64, ok bool) {
	if slices.ContainsFunc(reports, func(report *message.Report) bool { return !r.fresh(report, sn) }) {
		return 0, false
	}
	for _, report := range reports {
		rank = max(rank, report.Rank)
	}
	return rank, len(reports) >= r.needed(sn)
}
