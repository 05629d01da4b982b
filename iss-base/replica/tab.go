package replica

import "github.com/orthrus-bft/orthrus/iss-base/message"

// Clients pay no fees, so only limits keep the ledger from growing. They are no part of any verdict: a leader
// keeps to one limit, and backups defer a block that passes a higher one. Both add to the ledger's own counts
// what the lane's unexecuted blocks may still bring, which is the lane's tab.

// charge is the most that some transactions can add to the ledger.
type charge struct {
	// accounts were looked up. Guessed were not, since there was room even if all were new.
	accounts, guessed int
	// legs holds, for each other instance, the units that it may come to owe.
	legs map[int]int
	// joint says that some of them have legs in other instances, and so may stay open.
	joint bool
}

func (c *charge) add(other charge, sign int) {
	c.accounts += sign * other.accounts
	c.guessed += sign * other.guessed
	for debtor, units := range other.legs {
		c.addLeg(debtor, sign*units)
	}
}

func (c *charge) addLeg(debtor, units int) {
	if c.legs == nil {
		c.legs = map[int]int{}
	}
	c.legs[debtor] += units
}

// tab is the charge of a lane's blocks, from this replica's vote until they have executed.
type tab struct {
	charge
	// voted holds the blocks that are not delivered yet, in order.
	voted     []votedCharge
	delivered map[*message.Block]charge
}

type votedCharge struct {
	sn uint64
	charge
}

func (t *tab) vote(sn uint64, c charge) {
	t.voted = append(t.voted, votedCharge{sn, c})
	t.add(c, 1)
}

// dropFrom forgets the votes for a slot and all later ones, which a new view is about to fill afresh.
func (t *tab) dropFrom(sn uint64) {
	for last := len(t.voted) - 1; last >= 0 && t.voted[last].sn >= sn; last-- {
		t.add(t.voted[last].charge, -1)
		t.voted = t.voted[:last]
	}
}

func (t *tab) dropUpTo(sn uint64) {
	for len(t.voted) > 0 && t.voted[0].sn <= sn {
		t.add(t.voted[0].charge, -1)
		t.voted = t.voted[1:]
	}
}

func (t *tab) deliver(block *message.Block, c charge) {
	if t.delivered == nil {
		t.delivered = map[*message.Block]charge{}
	}
	t.delivered[block] = c
	t.add(c, 1)
}

// executed takes off a block's legs, which the ledger now counts.
func (t *tab) executed(block *message.Block) {
	if c := t.delivered[block]; c.legs != nil {
		t.add(charge{legs: c.legs}, -1)
		c.legs = nil
		t.delivered[block] = c
	}
}

// ordered takes off the rest, now that the block's contracts have run too, and returns it.
func (t *tab) ordered(block *message.Block) charge {
	c := t.delivered[block]
	t.add(c, -1)
	delete(t.delivered, block)
	return c
}
