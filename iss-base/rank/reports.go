package rank

import (
	"cmp"
	"slices"

	"github.com/orthrus-bft/orthrus/iss-base/message"
)

// Reports collects an instance's rank reports at its leader.
//
// A report carries no certificate. Prepares go to everyone, so by the time that a report arrives the leader
// nearly always holds a certificate as high, and that one proves them all. A report that is higher waits.
type Reports struct {
	rule            Rule
	proven, waiting []*message.Report
}

// NewReports makes an empty collection.
func NewReports(rule Rule, replicas int) *Reports {
	return &Reports{rule: rule, proven: make([]*message.Report, replicas), waiting: make([]*message.Report, replicas)}
}

// Add takes a checked report. Certified is the highest rank that the leader can prove.
func (r *Reports) Add(report *message.Report, certified uint64) {
	r.promote(report.Signer, certified)
	switch {
	case report.Rank <= certified:
		r.prove(report)
	case r.waiting[report.Signer] == nil:
		// The older one stays: were each replaced by a yet higher one, none might ever be proven.
		r.waiting[report.Signer] = report
	}
}

func (r *Reports) prove(report *message.Report) {
	if known := r.proven[report.Signer]; known == nil || report.Rounds >= known.Rounds {
		r.proven[report.Signer] = report
	}
}

func (r *Reports) promote(signer int, certified uint64) {
	if report := r.waiting[signer]; report != nil && report.Rank <= certified {
		r.waiting[signer] = nil
		r.prove(report)
	}
}

// Ready reports whether the others' reports, with the leader's own, justify a slot.
func (r *Reports) Ready(sn, certified uint64) bool {
	usable := 1
	for signer := range r.proven {
		r.promote(signer, certified)
		if report := r.proven[signer]; report != nil && r.rule.fresh(report, sn) {
			usable++
		}
	}
	return usable >= r.rule.needed(sn)
}

// Proof returns the leader's own report and the lowest others that a Ready slot needs, in order of signer.
// Which others does not matter to a correct leader, whose own is fresh and so the highest.
func (r *Reports) Proof(sn uint64, own *message.Report) []*message.Report {
	var others []*message.Report
	for _, report := range r.proven {
		if report != nil && r.rule.fresh(report, sn) {
			others = append(others, report)
		}
	}
	slices.SortStableFunc(others, func(a, b *message.Report) int { return cmp.Compare(a.Rank, b.Rank) })
	proof := append(others[:max(0, r.rule.needed(sn)-1)], own)
	slices.SortFunc(proof, func(a, b *message.Report) int { return cmp.Compare(a.Signer, b.Signer) })
	return proof
}

// Unproven lists the replicas whose reports wait for a certificate.
func (r *Reports) Unproven() []int {
	var signers []int
	for signer, report := range r.waiting {
		if report != nil {
			signers = append(signers, signer)
		}
	}
	return signers
}
