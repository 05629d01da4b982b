package escrow_test

import (
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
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
	cfg := funded(l.instances, l.accounts, 1<<40)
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
			b.Txs = asReceived(cfg.Cluster, b.Txs)
			log = append(log, b)
		}
	}
	return cfg, log
}

// asReceived lays transactions out in memory as a block from a peer has them.
func asReceived(cluster ledger.ClusterID, txs []*ledger.Tx) []*ledger.Tx {
	var frame []byte
	for _, tx := range txs {
		frame = append(frame, tx.Raw...)
	}
	raws := make([][]byte, len(txs))
	for i, tx := range txs {
		raws[i], frame = frame[:len(tx.Raw)], frame[len(tx.Raw):]
	}
	parsed, err := ledger.ParseAll(cluster, raws)
	if err != nil {
		panic(err)
	}
	return parsed
}

// execute counts committed transactions. It drives the executor as a node does: each task has a goroutine,
// and the protocol thread is a lock. A round is appended when the one before has nearly executed.
func (l load) execute(cfg execution.Config, log []*execution.Block) int {
	e := escrow.NewWithoutCheckpoints(cfg)
	if l.epochRounds > 0 {
		e = escrow.New(cfg)
	}
	var (
		thread    sync.Mutex
		running   sync.WaitGroup
		committed atomic.Int64
		out       int
		dispatch  func()
	)
	run := func(task execution.Task) {
		task.Run()
		thread.Lock()
		receipts := e.Finish(task).Receipts
		out--
		dispatch()
		thread.Unlock()
		committed.Add(int64(len(slices.DeleteFunc(receipts, func(r ledger.Receipt) bool { return r.Outcome != ledger.Committed }))))
	}
	dispatch = func() {
		for task := e.Next(); task != nil; task = e.Next() {
			out++
			running.Go(func() { run(task) })
		}
		if out <= 1 && len(log) > 0 {
			log = l.appendRound(e, log)
			dispatch()
		}
	}
	thread.Lock()
	dispatch()
	thread.Unlock()
	running.Wait()
	return int(committed.Load())
}

func (l load) appendRound(e execution.Executor, log []*execution.Block) (rest []*execution.Block) {
	for _, b := range log[:l.instances] {
		e.Append(b)
	}
	if rank := log[0].Rank; l.epochRounds > 0 && rank%uint64(l.epochRounds) == 0 {
		e.Checkpoint(rank, rank)
	}
	return log[l.instances:]
}

func (l load) benchmark(b *testing.B) {
	cfg, log := l.log()
	txs := len(log) * l.blockTxs
	b.ResetTimer()
	for range b.N { // b.Loop would measure the first value of -cpu before that value takes effect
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
