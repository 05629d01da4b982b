package sim

import "time"

// The CPU time that a simulated replica is charged. Each figure comes from a benchmark of this code, and none
// from a paper's results. docs/simulator.md has the commands.
const (
	costSign = 11 * time.Microsecond

	costMessage = 500 * time.Nanosecond // the protocol thread takes a message, a timer or finished work
	costAdmit   = 300 * time.Nanosecond // it admits a client's transaction
	costOrder   = 300 * time.Nanosecond // it follows a transaction from proposal to receipt

	costFrame    = 3 * time.Microsecond // one end of a link handles a frame
	costKilobyte = time.Microsecond     // and each 1,000 bytes of it
	costParse    = time.Microsecond     // a transaction is decoded, hashed and validated

	costExecute = 500 * time.Nanosecond // a transaction
	costAccount = 100 * time.Nanosecond // an account in a snapshot

	// syncTime is not CPU time: it is how long a write takes to become durable.
	syncTime = time.Millisecond
)

// verifyCosts gives the time for each signature of a batch, by the batch's least size.
var verifyCosts = [...]struct {
	batch int
	each  time.Duration
}{
	{1024, 12300 * time.Nanosecond},
	{64, 17 * time.Microsecond},
	{0, 28 * time.Microsecond},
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
