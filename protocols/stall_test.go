package protocols_test

import (
	"testing"
	"time"

	"github.com/orthrus-bft/orthrus/deployment/sim"
	config "github.com/orthrus-bft/orthrus/experiment-config"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
)

// A transaction that is delivered leaves every bucket, however long its round takes to execute.
func TestRCCPrimaryCannotBuryATransactionInAFarRound(t *testing.T) {
	s := newScenario(t, "rcc", func(run *config.Run) { run.Rate, run.Settings.EpochLength = 0.001, 32 })
	s.leadAt(3, 500)
	var stolen []*ledger.Tx
	s.tamper(3, func(_ orderer.Slot, b *message.Block) { b.Txs, stolen = append(b.Txs, stolen...), nil })
	s.RunUntil(timeout + 20*time.Millisecond)
	tx, err := s.Submit(ledger.Draft{Debits: []ledger.Debit{{Account: account(0, 1)}}})
	stolen = append(stolen, tx)
	if !s.RunWhile(func() bool { return s.Pending() > 0 }, 3*timeout) || err != nil {
		t.Errorf("it is still pending, with %d blocks in the faulty lane: %v", len(s.blocks(inLane(3))), err)
	}
}

// A primary shows a pipeline of proposals to the ordering primary, and the others one in each timeout.
func TestDQBFTPrimaryCannotDripWhatIsOrderedAlready(t *testing.T) {
	s := newScenario(t, "dqbft", func(run *config.Run) { run.Rate = 20 })
	s.Distrust(3)
	s.leadAt(3, 500)
	s.SetFilter(func(p sim.Packet) (fate sim.Fate) {
		if m, proposes := p.Message.(*message.Proposal); proposes && p.From == 3 && p.To != 0 {
			fate.Delay = time.Duration(m.Block.SN+1)*timeout*9/10 - p.At
		}
		return fate
	})
	for nonce := range uint64(8) {
		s.At(time.Duration(nonce+1)*5*time.Millisecond, func() { s.Offer(3, s.junk(nonce, 3).Raw) })
	}
	s.RunUntil(timeout / 2)
	outcome := s.pay(account(1, 1), account(2, 1), 0)
	if s.RunUntil(2 * timeout); !outcome.Settled() {
		t.Errorf("another lane's payment is %v", *outcome)
	}
}

// Lane 3 is closed once, and is then on probation. It ignores a stream of its clients, whom lane 2 adopts.
func TestALaneThatAdoptsStillServesItsOwnClients(t *testing.T) {
	s := newScenario(t, "rcc", func(run *config.Run) {
		run.Rate, run.Settings.BatchSize, run.Settings.PoolSize, run.Settings.EpochLength = 0.001, 1, 64, 1000
	})
	s.tamper(3, func(slot orderer.Slot, b *message.Block) {
		if b.Txs = nil; slot.Instance.Epoch == 0 {
			b.Rank = 1
		}
	})
	for nonce := range uint64(200) {
		s.At(time.Duration(nonce)*timeout/40, func() { s.Offer(2, s.junk(nonce, 3).Raw) })
	}
	s.RunUntil(2 * timeout)
	own := s.pay(account(2, 1), account(1, 1), 0)
	s.RunUntil(5 * timeout / 2)
	if adopted := s.blocks(func(d delivery) bool { return d.Instance.Lane == 2 && len(d.Txs) > 0 }); !own.Settled() || len(adopted) < 10 {
		t.Errorf("its own client's payment is %v, after %d blocks with transactions", *own, len(adopted))
	}
}
