package conformance

import (
	"math/rand/v2"
	"reflect"
	"testing"
	"time"

	"github.com/orthrus-bft/orthrus/deployment/sim"
	config "github.com/orthrus-bft/orthrus/experiment-config"
	"github.com/orthrus-bft/orthrus/iss-base/fault"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// agreement delays each message at random, so that each replica sees the lanes in another interleaving.
func agreement(t *testing.T, run config.Run) {
	for _, replicas := range []int{4, 5, 7} {
		run.Settings.Replicas = replicas
		c := start(t, run)
		c.SetFilter(jitter(150 * time.Millisecond))
		c.finish()
	}
}

func jitter(most time.Duration) sim.Filter {
	random := rand.New(rand.NewPCG(1, 1))
	return func(sim.Packet) sim.Fate { return sim.Fate{Delay: time.Duration(random.Int64N(int64(most)))} }
}

// exactlyOnce sends one payment to every replica again and again, beside a leader that repeats transactions.
func exactlyOnce(t *testing.T, run config.Run) {
	c := start(t, run)
	c.Inject(1, fault.Fault{Kind: fault.Replay, For: run.Duration})
	payer, payee := ledger.Address{1}, ledger.Address{2}
	c.Workload().Genesis().Accounts[payer] = ledger.NewAmount(1000)
	tx := c.Sign(ledger.Draft{
		Debits:  []ledger.Debit{{Account: payer, Amount: ledger.NewAmount(1)}},
		Credits: []ledger.Credit{{Account: payee, Amount: ledger.NewAmount(1)}},
	})
	for at := time.Duration(0); at < run.Duration; at += 100 * time.Millisecond {
		c.At(at, func() {
			for id := range run.Settings.Replicas {
				c.Offer(id, tx.Raw)
			}
		})
	}
	c.finish()
	if balance := c.Replica(0).Account(payee).Balance; balance != ledger.NewAmount(1) {
		t.Errorf("a payment of 1 paid %s", balance.Dec())
	}
}

// progressAfterACrash kills each replica in turn, as one of them may have a special role, and then f at once.
func progressAfterACrash(t *testing.T, run config.Run) {
	for _, crashed := range [][]int{{0}, {1}, {2}, {3}, {0, 6}} {
		run.Settings.Replicas = 3*len(crashed) + 1
		c := start(t, run)
		for _, id := range crashed {
			c.Inject(id, fault.Fault{Kind: fault.Crash, At: run.Duration / 4})
		}
		if result := c.finish(); result.Final.Stopped != run.Settings.Replicas-len(crashed) {
			t.Errorf("with %v crashed, %d replicas ran to the end", crashed, result.Final.Stopped)
		}
	}
}

// catchUp cuts a replica off for ten checkpoints. It must be level again while the load goes on.
func catchUp(t *testing.T, run config.Run) {
	const absent, missed = 2, 10
	run.Settings.EpochLength, run.Duration = 2, 90*time.Second
	run.Rate /= 10
	c := start(t, run)
	stable := func(id int) uint64 { return c.Replica(id).Status().Stable }

	c.RunUntil(time.Second)
	c.Cut(absent)
	if !c.RunWhile(func() bool { return stable(0) < stable(absent)+missed }, 2*run.Duration/3) {
		t.Fatalf("without replica %d, the others came only to checkpoint %d: %v", absent, stable(0), c.Err())
	}
	c.Heal(absent)
	if !c.RunWhile(func() bool { return stable(absent) < stable(0) }, run.Duration-10*time.Second) {
		t.Fatalf("replica %d stays at checkpoint %d, and the others are at %d: %v", absent, stable(absent), stable(0), c.Err())
	}
	// With another replica gone, nothing is ordered unless the one that caught up votes.
	c.Crash(0)
	c.finish()
}

// restart kills one replica and then all. Each must go on from its disk, and so from the orderer's checkpoint state.
func restart(t *testing.T, run config.Run) {
	run.Storage = config.StorageDisk
	run.Settings.EpochLength = 3
	c := start(t, run)
	c.At(run.Duration/4, func() { c.Restart(1) })
	c.At(2*run.Duration/3, func() {
		for id := range run.Settings.Replicas {
			c.Restart(id)
		}
	})
	c.finish()
}

func tinyEpochs(t *testing.T, run config.Run) {
	for _, length := range []uint64{1, 2} {
		run.Settings.EpochLength, run.Settings.EpochWindow = length, 1
		c := start(t, run)
		c.SetFilter(jitter(20 * time.Millisecond))
		c.finish()
		if stable := c.Replica(0).Status().Stable; stable < 3 {
			t.Errorf("epochs of %d gave %d stable checkpoints: without them, memory is never freed", length, stable)
		}
	}
}

// determinism catches an orderer that reads the wall clock or depends on map order.
func determinism(t *testing.T, run config.Run) {
	run.Faults = []config.Fault{{Kind: fault.Crash, Count: 1, At: run.Duration / 2}}
	if first, second := start(t, run).finish(), start(t, run).finish(); !reflect.DeepEqual(first, second) {
		t.Errorf("one seed gave two results:\n%+v\n%+v", first.Summary, second.Summary)
	}
}
