package protocols_test

import (
	"slices"
	"testing"
	"time"

	"github.com/orthrus-bft/orthrus/deployment/sim"
	config "github.com/orthrus-bft/orthrus/experiment-config"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
	"github.com/orthrus-bft/orthrus/iss-base/rank"
)

// A slow leader that clamps at the nearest epoch's end breaks no rule of voting, and falls ever further behind.
func TestOrthrusDeposesALeaderThatFeignsAClosedWindow(t *testing.T) {
	epochs := rank.Epochs{Length: 2}
	s := newScenario(t, "orthrus", func(run *config.Run) {
		run.Settings.Stragglers, run.Settings.EpochLength, run.Duration = 1, epochs.Length, 8*time.Second
	})
	s.tamper(3, func(slot orderer.Slot, block *message.Block) {
		block.Rank = min(block.Rank, epochs.Last(epochs.Of(slot.PreviousRank+1)))
		for lane, count := range block.State {
			within := s.blocks(func(d delivery) bool { return d.Instance.Lane == lane && d.FixedRank <= block.Rank })
			block.State[lane] = min(count, uint64(len(within)))
		}
	})
	s.RunUntil(4 * timeout)
	s.expectViews(ledBy(3, 2))
}

// Faulty replicas show their commits to one correct leader, just before it proposes. Its backups must get the
// certificate from it, in less time than it takes them to ask every peer.
func TestOrthrusLeaderSurvivesReferringToABlockThatOnlyItHas(t *testing.T) {
	const replicas, correct, victim, period = 16, 11, 2, timeout * 5 / 8
	s := newScenario(t, "orthrus", func(run *config.Run) {
		run.Settings.Replicas, run.Settings.BlockRate, run.Rate = replicas, replicas/period.Seconds(), 1
	})
	s.SetFilter(func(p sim.Packet) sim.Fate {
		switch m := p.Message.(type) {
		case *message.Complaint:
			// The faulty leader could as well keep its instance by timing its earlier blocks.
			return sim.Fate{Drop: m.Instance.Lane == replicas-1}
		case *message.Cert:
			return sim.Fate{Drop: p.From >= correct}
		case *message.Vote:
			if m.Instance.Lane != replicas-1 || m.Phase != message.Commit {
				return sim.Fate{Drop: p.From >= correct && m.Instance.Lane == victim}
			}
			return sim.Fate{Drop: p.To != victim, Delay: period - period/20}
		}
		return sim.Fate{}
	})
	s.RunUntil(3*period + timeout/4)
	if slices.ContainsFunc(s.views, func(v view) bool { return v.Lane == victim }) || len(s.blocks(inLane(victim))) < 2 {
		t.Errorf("views %+v, after %d blocks of the correct leader", s.views, len(s.blocks(inLane(victim))))
	}
}

// Real replicas do not tick together, so some join the complaints just before they would have made their own.
func TestAStragglerStaysAwayThoughFewComplainedFirst(t *testing.T) {
	s := newScenario(t, "orthrus", func(run *config.Run) {
		run.Settings.Stragglers, run.Settings.ReplaceStragglers, run.Storage = 1, true, config.StorageDisk
	})
	for id := 1; id < 4; id++ {
		s.At(time.Duration(id)*25*time.Millisecond, func() { s.Restart(id) })
	}
	s.pass()
	s.expectViews(ledBy(3, 2))
}

func TestMirReplayingAnEpochChangeAccusesNoLaterLeader(t *testing.T) {
	s := newScenario(t, "mir", func(run *config.Run) {
		run.Storage, run.Settings.Options["mir_checkpoint"] = config.StorageDisk, "1000"
	})
	s.At(time.Second, func() { s.Cut(2) })
	s.At(time.Second+timeout+timeout/4, func() { s.Heal(2) })
	s.RunUntil(4 * timeout)
	s.firstClose()
	s.SetFilter(func(p sim.Packet) sim.Fate {
		if complaint, ok := p.Message.(*message.Complaint); ok && p.To == witness {
			t.Errorf("replica %d sent %+v", p.From, complaint)
		}
		return sim.Fate{}
	})
	s.Restart(3)
	s.RunUntil(5 * timeout)
}

func TestDQBFTClientCannotDeposeAnIdlePrimary(t *testing.T) {
	const primary, other = 2, 3
	payer, copayer := ledger.Address{1, 19: primary}, ledger.Address{2, 19: other}
	offer := func(s *scenario, draft ledger.Draft, to ...int) {
		tx := s.Sign(draft)
		for _, id := range to {
			if outcome := s.Offer(id, tx.Raw); outcome != ledger.Pending {
				s.t.Fatal(outcome)
			}
		}
	}
	idle := func(run *config.Run) { run.Rate, run.Settings.HoldBack = 0.01, timeout }

	t.Run("with transactions that it spoils before they are forwarded", func(t *testing.T) {
		s := newScenario(t, "dqbft", idle)
		for nonce := range uint64(12) {
			spoiled := ledger.Debit{Account: copayer, Nonce: nonce}
			for payload := range byte(200) {
				offer(s, ledger.Draft{Debits: []ledger.Debit{{Account: payer}, spoiled}, Payload: []byte{payload}}, 0, 1)
			}
			offer(s, ledger.Draft{Debits: []ledger.Debit{spoiled}}, other)
			s.RunUntil(s.Now() + timeout/8)
		}
		s.RunUntil(s.Now() + timeout)
		s.expectViews()
	})
	t.Run("with a transaction that is held back", func(t *testing.T) {
		s := newScenario(t, "dqbft", idle)
		s.RunUntil(timeout)
		amount := ledger.NewAmount(1)
		offer(s, ledger.Draft{
			Debits:  []ledger.Debit{{Account: payer, Amount: amount}},
			Credits: []ledger.Credit{{Account: copayer, Amount: amount}},
		}, 0, 1)
		s.RunUntil(3 * timeout)
		s.expectViews()
	})
}

// Each instance ends just before the backups' tick, and the next opens only after it.
func TestBackupsForwardThoughNoInstanceIsOpenWhenTheyTick(t *testing.T) {
	const tick = timeout / 20
	s := newScenario(t, "iss", func(run *config.Run) {
		run.Settings.Options["leader_policy"] = "single"
		run.Settings.EpochLength, run.Settings.EpochWindow, run.Settings.BlockRate, run.Rate = 1, 1, 1000, 0.001
	})
	s.SetFilter(func(p sim.Packet) (fate sim.Fate) {
		if _, votes := p.Message.(*message.Checkpoint); votes {
			fate.Delay = tick - p.At%tick + tick/4
		}
		return fate
	})
	tx := s.junk(0, 0)
	s.Offer(2, tx.Raw)
	s.Offer(3, tx.Raw)
	s.RunUntil(timeout)
	if len(s.blocks(func(d delivery) bool { return len(d.Txs) > 0 && d.Txs[0].ID == tx.ID })) == 0 {
		t.Error("a transaction that only backups hold was never proposed")
	}
}
