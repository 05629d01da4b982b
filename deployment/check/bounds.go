package check

import (
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/execution"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/replica"
	"github.com/orthrus-bft/orthrus/iss-base/trail"
)

// The bounds are those of docs/consensus.md. They share no code with the replica's, which they are to check.
const (
	earlyMessagesPerPeer = 4096
	// mostNamed is the most accounts and objects that one transaction can create.
	mostNamed = ledger.MaxDebits + ledger.MaxCredits + ledger.MaxOps
	// spareTimeouts is how long blocks are kept beyond need, with one more for the timer that drops them.
	spareTimeouts = 3
)

// gauges is what the checker measures to know how far each bound reaches.
type gauges struct {
	// reached is the highest checkpoint that a correct replica has come to.
	reached uint64
	// heaviest is the most units of a delivered transaction.
	heaviest int
	// named holds the addresses outside the genesis that delivered transactions name, and nonce their highest nonce.
	named map[ledger.Address]bool
	nonce uint64
	// offered counts the transactions that the checker has sent beside the load.
	offered int
	lives   []*life
}

// life is the observer of one correct replica, from its start on.
type life struct {
	trail.Discard
	*gauges
	genesis *ledger.Genesis
	// delivered holds the times of its latest deliveries.
	delivered []time.Duration
	// restored says that it began from a snapshot, which does not say who opened a transaction.
	restored bool
}

func (t *trial) openGauges() {
	g := &t.gauges
	g.named, g.lives = map[ledger.Address]bool{}, make([]*life, t.settings.Replicas)
	t.cluster.Watch(func(id int) trail.Observer {
		if !t.cluster.Honest(id) {
			return nil
		}
		g.lives[id] = &life{gauges: g, genesis: t.cluster.Workload().Genesis()}
		return g.lives[id]
	})
}

func (l *life) Resumed(_ time.Duration, seq uint64) { l.restored = l.restored || seq > 0 }

func (l *life) Checkpointed(_ time.Duration, seq uint64, _ [32]byte, _ ledger.Totals) {
	l.reached = max(l.reached, seq)
}

func (l *life) Delivered(at time.Duration, _ trail.BlockID, _ uint64, _ [32]byte, txs []*ledger.Tx) {
	l.delivered = append(l.delivered, at)
	for _, tx := range txs {
		l.heaviest = max(l.heaviest, execution.OwedUnits(tx))
		for _, debit := range tx.Debits {
			l.nonce = max(l.nonce, debit.Nonce)
		}
		for _, address := range strangers(tx, l.genesis) {
			l.named[address] = true
		}
	}
}

// strangers lists the addresses that a transaction names and the genesis does not.
func strangers(tx *ledger.Tx, genesis *ledger.Genesis) (addresses []ledger.Address) {
	account := func(address ledger.Address) {
		if _, known := genesis.Accounts[address]; !known {
			addresses = append(addresses, address)
		}
	}
	for i := range tx.Debits {
		account(tx.Debits[i].Account)
	}
	for i := range tx.Credits {
		account(tx.Credits[i].Account)
	}
	for i := range tx.Ops {
		if _, known := genesis.Objects[tx.Ops[i].Object]; !known {
			addresses = append(addresses, tx.Ops[i].Object)
		}
	}
	return addresses
}

func (t *trial) checkBounds(id int, status *replica.Status) {
	s, life, lanes := t.settings, t.gauges.lives[id], len(status.Lanes)
	within := func(what string, count, bound int) {
		if count > bound {
			t.find("at %v, replica %d has %d %s: the bound is %d", t.cluster.Now(), id, count, what, bound)
		}
	}
	within("early messages", status.Buffered, (s.Replicas-1)*earlyMessagesPerPeer)

	buckets, line, reserve := t.bucketLimits()
	within("transactions in its buckets", status.Waiting-status.Owed, 2*buckets*(line+(s.Replicas-1)*reserve))

	// Backups vote while a pair owes under two shares, and blocks that a view change carries over may add a third.
	owed := 3*max(s.BatchSize, s.PoolCapacity()/(s.Replicas-1)) + t.gauges.heaviest
	within("owed legs", status.Owed, lanes*(lanes-1)*owed)
	for _, lane := range status.Lanes {
		if !life.restored {
			within("owed legs between two instances", lane.Opened, owed)
		}
	}

	limit := s.AccountLimit(t.genesisSize())
	headroom := limit - t.genesisSize()
	margin := 4 * lanes * (headroom/lanes + mostNamed)
	if !t.minting {
		// Every block is then filled by a correct leader's code: up to its share, or with one transaction.
		margin = headroom + lanes*mostFloodPayees
	}
	within("accounts", status.Accounts, limit+margin)
	within("nonce gaps", status.NonceGaps, 2*execution.MaxNonceGaps)

	for len(life.delivered) > 0 && t.cluster.Now()-life.delivered[0] > spareTimeouts*t.timeout {
		life.delivered = life.delivered[1:]
	}
	// The epoch under way comes on top of the window, and so does a pipeline.
	window := lanes * (int((s.EpochWindow+1)*s.EpochLength) + s.PipelineDepth)
	within("delivered blocks", status.Blocks, window+t.largestOption()+len(life.delivered))
}

// largestOption allows for a protocol that spaces its checkpoints by an option of its own, as mir_checkpoint does.
func (t *trial) largestOption() (largest int) {
	for _, option := range t.protocol.Options {
		if len(option.Choices) == 0 {
			largest = max(largest, option.Int(t.settings))
		}
	}
	return largest
}

// bucketLimits gives the number of buckets, and each one's share of a leader's pool and of a peer's reserve.
func (t *trial) bucketLimits() (buckets, line, reserve int) {
	s := t.settings
	buckets = s.Replicas
	if t.protocol.Buckets != nil {
		buckets = t.protocol.Buckets(s)
	}
	share := func(ofLeader int) int { return max(1, ofLeader*s.Replicas/buckets) }
	return buckets, share(s.PoolCapacity()), min(s.BatchSize, share(max(4, s.BatchSize/16)))
}

// nearLimit reports whether a limit can explain why a correct client's transaction is refused.
func (t *trial) nearLimit(tx *ledger.Tx, refusal ledger.Outcome) bool {
	s, g := t.settings, &t.gauges
	created := len(strangers(tx, t.cluster.Workload().Genesis()))
	switch refusal {
	case ledger.LedgerFull:
		return created > 0 && t.genesisSize()+len(g.named)+created > s.AccountLimit(t.genesisSize())
	case ledger.NonceTooFar:
		highest := g.nonce
		for _, debit := range tx.Debits {
			highest = max(highest, debit.Nonce)
		}
		return highest >= s.NonceWindow
	case ledger.Busy:
		// A replica that is down or cut off counts as busy, and one that is behind keeps what has settled elsewhere.
		_, line, _ := t.bucketLimits()
		return !t.timely || t.minting || created > 0 && s.MaxAccounts > 0 || g.offered+int(t.config.Rate*t.config.Duration.Seconds()) >= line/(s.Faults()+1)
	}
	return false
}
