package sim

import "time"

// The CPU time that a simulated replica is charged, each with the benchmark that measures it. None is fitted to
// a result. The host is a Zen 3 that verifies with the curve library alone, so the figures are conservative.
// Run the benchmarks with -cpu 1 on a quiet machine; those named BenchmarkCost are in this package.
const (
	costSign = 15 * time.Microsecond // a replica's signature: crypto.BenchmarkSignVote

	costMessage = 400 * time.Nanosecond  // the protocol thread takes a message, a timer or finished work: BenchmarkCostMessage
	costAdmit   = 950 * time.Nanosecond  // it admits a client's transaction: BenchmarkCostAdmit
	costOrder   = 1500 * time.Nanosecond // it takes one from proposal to receipt: BenchmarkCostOrder, less admission and execution

	costFrame    = 1800 * time.Nanosecond // one end of a link handles a frame: BenchmarkCostLink/128B
	costKilobyte = 600 * time.Nanosecond  // and each 1,000 bytes of it: BenchmarkCostLink/1000000B
	costParse    = 900 * time.Nanosecond  // a transaction is decoded and hashed: wire.BenchmarkBlock/decode

	costExecute = 650 * time.Nanosecond // a transaction is executed: escrow.BenchmarkExecutor/payments
	costAccount = 300 * time.Nanosecond // an account goes into a snapshot: BenchmarkCostSnapshot

	// syncTime is a wait, not CPU time: a write becomes durable. BenchmarkCostSync.
	syncTime = 500 * time.Microsecond
)

// verifyCosts gives the time for each signature of a batch, by the batch's least size: crypto.BenchmarkVerifyTxs.
var verifyCosts = [...]struct {
	batch int
	each  time.Duration
}{
	{1024, 14 * time.Microsecond},
	{64, 19 * time.Microsecond},
	{0, 34 * time.Microsecond},
}

func costVerify(signatures int) time.Duration {
	step := 0
	for signatures < verifyCosts[step].batch {
		step++
	}
	return times(signatures, verifyCosts[step].each)
}

func costTransfer(bytes int) time.Duration { return costFrame + times(bytes, costKilobyte)/1000 }

func times(count int, each time.Duration) time.Duration { return time.Duration(count) * each }
