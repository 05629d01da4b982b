package report

import (
	"math/rand/v2"
	"time"

	"github.com/orthrus-bft/orthrus/analysis"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/trail"
)

// toyRun records made-up events with the shape of a run: lanes that deliver in
// rounds, and a global log that waits for a straggler. It models no protocol.
func toyRun(protocol string, changes ...func(*analysis.RunInfo)) *analysis.Result {
	const round = 250 * time.Millisecond
	info := analysis.RunInfo{
		Dir: protocol, Protocol: protocol, On: "sim", Network: "wan", Signatures: "modelled", Replicas: 4, Stragglers: 1,
		Seed: 1, Payments: 46, OfferedTPS: 4000, Warmup: 2 * time.Second, Duration: 15 * time.Second,
	}
	for _, change := range changes {
		change(&info)
	}
	info.Bundle = int(info.OfferedTPS * round.Seconds() / float64(info.Replicas))
	recorder, random := analysis.NewRecorder(info), rand.New(rand.NewPCG(info.Seed, uint64(len(protocol))))
	replica, key := recorder.Replica(0, true), uint64(0)
	for sn := range uint64(info.Duration / round) {
		for lane := range info.Replicas {
			proposed := time.Duration(sn+1) * round
			delivered := proposed + time.Duration(50+random.IntN(100))*time.Millisecond
			ordered := proposed + 200*time.Millisecond
			if info.Stragglers > 0 {
				if ordered += time.Duration(9-sn%10) * round; lane == 1 && sn%10 != 9 {
					continue
				}
			}
			key++
			b, txs := trail.BlockID{Lane: lane, SN: sn}, []*ledger.Tx{{ID: trail.IDOfKey(key)}}
			sample := analysis.Sample{ID: txs[0].ID, Payment: 100*random.Float64() < info.Payments, Scheduled: proposed - round, Outcome: ledger.Committed}
			settled := ordered
			if sample.Payment && protocol == "orthrus" {
				settled = delivered
			}
			sample.Answered = settled + 40*time.Millisecond
			replica.Proposed(proposed, b, txs, []time.Duration{proposed - round/2})
			replica.Delivered(delivered, b, sn, [32]byte{}, txs)
			replica.Ordered(ordered, b)
			replica.Settled(settled, []ledger.Receipt{{ID: sample.ID, Outcome: ledger.Committed}})
			recorder.Sample(sample)
		}
	}
	if info.Faulty("crash") > 0 {
		replica.ViewChanged(10*time.Second, 0, 2, 1, 3)
	}
	return recorder.Finish()
}

// toyEvaluation supports every kind of figure.
func toyEvaluation() []*analysis.Result {
	type info = analysis.RunInfo
	results := []*analysis.Result{
		toyRun("orthrus", func(i *info) { i.Experiment = "paper-breakdown" }),
		toyRun("iss", func(i *info) { i.Experiment = "paper-breakdown" }),
	}
	for step := range 3 {
		for _, name := range [][2]string{{"orthrus"}, {"orthrus", "defaults"}, {"iss"}, {"rcc"}, {"rcc", "sigma"}, {"mir"}, {"dqbft"}, {"ladon"}} {
			for repeat := range 4 {
				results = append(results, toyRun(name[0], func(i *info) {
					i.Experiment, i.Label, i.Replicas, i.Stragglers, i.Seed = "paper-wan", name[1], 4<<step, repeat%2, uint64(repeat/2)
				}))
			}
		}
		fault := func(experiment, kind string) func(*info) {
			return func(i *info) {
				i.Experiment, i.Stragglers, i.Faults = experiment, 0, []analysis.Fault{{Kind: kind, Count: step, At: 5 * time.Second}}[:min(1, step)]
			}
		}
		results = append(results,
			toyRun("orthrus", func(i *info) { i.Experiment, i.Payments = "paper-payments", float64(50*step) }),
			toyRun("orthrus", func(i *info) { i.Experiment, i.OfferedTPS = "paper-load", float64(2000*(step+1)) }),
			toyRun("orthrus", fault("paper-faults", "crash")), toyRun("orthrus", fault("paper-undetectable", "mute")))
	}
	return results
}
