package replica

import (
	"github.com/orthrus-bft/orthrus/iss-base/internal/pbft"
	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/rank"
)

// reportRank tells the leader of a ranked instance the highest certified rank, once for each round.
func (r *Replica) reportRank(l *lane) {
	in := l.current
	if !in.Ranked || in.CurrentLeader() == r.config.ID || (l.report != nil && l.report.Rounds >= in.Rounds()) {
		return
	}
	if in.Rounds() > 0 {
		l.report = r.signReport(in.ID, in.Rounds(), r.highest.Rank())
		r.env.Send(in.CurrentLeader(), l.report)
	}
}

func (r *Replica) signReport(instance message.InstanceID, rounds, certified uint64) *message.Report {
	report := &message.Report{Signer: r.config.ID, Instance: instance, Rounds: rounds, Rank: certified}
	report.Signature = r.config.Keys.Sign(report.Statement())
	return report
}

// onReport keeps a report even at a backup, since it may overtake the new view that makes this one leader.
func (r *Replica) onReport(l *lane, report *message.Report) pbft.Effect {
	if !l.running() || !l.current.Ranked {
		return pbft.None
	}
	r.reportsOf(l).Add(report, r.highest.Rank())
	return pbft.Progress
}

func (r *Replica) reportsOf(l *lane) *rank.Reports {
	if l.reports == nil {
		l.reports = rank.NewReports(r.rule, r.settings.Replicas)
	}
	return l.reports
}

// proveRank attaches the reports to a proposal, and returns the highest rank in them. The leader's own is made
// now, or a slow leader's ranks would be stale.
func (r *Replica) proveRank(l *lane, p *message.Proposal) uint64 {
	own := r.highest.Rank()
	if r.config.LowestRanks != nil && r.config.LowestRanks() {
		own = 0
	}
	sn := p.Block.SN
	p.Reports, p.Highest = r.reportsOf(l).Proof(sn, r.signReport(l.current.ID, sn, own)), r.highest.Cert
	certified, _ := r.rule.Certified(p.Reports, sn)
	return certified
}

// askForRanks gets the certificates behind the reports that a stalled leader cannot prove.
func (r *Replica) askForRanks(l *lane) {
	in := l.current
	if l.reports == nil || !in.Stalled() || l.reports.Ready(in.Next().SN, r.highest.Rank()) {
		return
	}
	for _, signer := range l.reports.Unproven() {
		r.env.Send(signer, &message.RankQuery{})
	}
}

func (r *Replica) onRankQuery(from int) {
	if r.highest.Cert != nil {
		r.serve(from, r.highest.Cert)
	}
}
