package escrow_test

import (
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"github.com/orthrus-bft/orthrus/iss-base/execution"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/orthrus/internal/escrow"
)

// load is a log in rounds, each with a block of every instance that refers to the round before.
type load struct {
	instances, accounts, blockTxs, rounds int
	contractPercent                       int
	epochRounds                           int // 0: no checkpoints
}

func (l load) log() (execution.Config, []*execution.Block) {
	random := rand.New(rand.NewPCG(1, 1))
	nonces := make([]uint64, l.accounts)
	var log []*execution.Block
	for round := range uint64(l.rounds) {
		state := slices.Repeat([]uint64{round}, l.instances)
		for instance := range l.instances {
			b := &execution.Block{Instance: instance, SN: round, Rank: round + 1, State: state}
			for range l.blockTxs {
				payer := random.IntN(l.accounts/l.instances)*l.instances + instance
				d := debit(payer, nonces[payer], 1+random.Uint64N(1000))
				nonces[payer]++
				if random.IntN(100) < l.contractPercent {
					b.Txs = append(b.Txs, deposit(random.IntN(256), d))
				} else {
					b.Txs = append(b.Txs, pay(random.IntN(l.accounts), d))
				}
			}
			log = append(log, b)
		}
	}
	return funded(l.instances, l.accounts, 1<<40), log
}

// execute plays the protocol thread, with a worker a core, and counts committed transactions.
func (l load) execute(cfg execution.Config, log []*execution.Block) (committed int) {
	e := escrow.NewWithoutCheckpoints(cfg)
	if l.epochRounds > 0 {
		e = escrow.New(cfg)
	}
	todo, done := make(chan execution.Task, l.instances+2), make(chan execution.Task, l.instances+2)
	defer close(todo)
	for range runtime.GOMAXPROCS(0) {
		go func() {
			for task := range todo {
				task.Run()
				done <- task
			}
		}()
	}
	for out := 0; ; {
		for task := e.Next(); task != nil; task = e.Next() {
			out++
			todo <- task
		}
		switch {
		case out <= 1 && len(log) > 0:
			for _, b := range log[:l.instances] {
				e.Append(b)
			}
			if rank := log[0].Rank; l.epochRounds > 0 && rank%uint64(l.epochRounds) == 0 {
				e.Checkpoint(rank, rank)
			}
			log = log[l.instances:]
		case out > 0:
			out--
			for _, receipt := range e.Finish(<-done).Receipts {
				if receipt.Outcome == ledger.Committed {
					committed++
				}
			}
		default:
			return committed
		}
	}
}

func (l load) benchmark(b *testing.B) {
	cfg, log := l.log()
	txs := len(log) * l.blockTxs
	for b.Loop() {
		if committed := l.execute(cfg, log); committed != txs {
			b.Fatalf("%d of %d committed", committed, txs)
		}
	}
	if txs > 0 {
		b.ReportMetric(float64(b.N*txs)/b.Elapsed().Seconds(), "tx/s")
	} else {
		b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*len(log)), "ns/block")
	}
}

// BenchmarkExecutor starts each iteration at genesis. Compare -cpu 1,2.
// With checkpoints, every transaction executes twice and a snapshot follows each 131,072.
func BenchmarkExecutor(b *testing.B) {
	payments := load{instances: 16, accounts: 18_000, blockTxs: 2048, rounds: 16}
	checkpoints, mix := payments, payments
	checkpoints.epochRounds = 4
	mix.epochRounds, mix.contractPercent = 4, 54
	b.Run("payments", payments.benchmark)
	b.Run("payments+checkpoints", checkpoints.benchmark)
	b.Run("paper-mix+checkpoints", mix.benchmark)
	b.Run("empty-128-instances", load{instances: 128, accounts: 128, rounds: 256, epochRounds: 32}.benchmark)
}
