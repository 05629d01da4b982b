// Package switching moves clients away from a failed primary, in protocols where each client has a fixed one.
//
// Nothing here is agreed, and nothing needs to be: any instance may carry any transaction, and one that two
// instances carry executes once.
package switching

import (
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
	"github.com/orthrus-bft/orthrus/iss-base/orderer/internal/leaders"
)

// Clients says which lane serves each bucket. Bucket i is at home in lane i, which replica i leads.
//
// From a lane's Close block until its next regular one it is away, and the next lane below that is not serves
// its clients. It is then on probation for an epoch's length of blocks, and at least a timeout. Meanwhile that
// lane and the f below it adopt those whom it ignores: one alone might be faulty too.
type Clients struct {
	host      orderer.Host
	all       []int
	away      []bool
	probation []uint64
	leftAt    []time.Duration
	buckets   [][]int
	// adopted are the buckets that this replica's own lane adopts from.
	adopted []int
}

// New makes every lane serve its own clients.
func New(host orderer.Host) *Clients {
	n := host.Settings().Replicas
	c := &Clients{host: host, all: leaders.All(n), away: make([]bool, n), probation: make([]uint64, n), leftAt: make([]time.Duration, n)}
	c.deal()
	return c
}

// Away reports whether a lane has failed and not yet come back.
func (c *Clients) Away(lane int) bool { return c.away[lane] }

// Leave sends a lane's clients elsewhere.
func (c *Clients) Leave(lane int) {
	c.away[lane], c.probation[lane], c.leftAt[lane] = true, c.host.Settings().EpochLength, c.host.Now()
	c.deal()
}

// Note takes each delivery of the replicas' lanes.
func (c *Clients) Note(d orderer.Delivery) {
	lane := d.Instance.Lane
	switch {
	case d.Kind == message.Close:
		c.Leave(lane)
	case d.Kind != message.Regular:
	case c.away[lane]:
		c.away[lane] = false
		c.deal()
	case c.probation[lane] > 1:
		c.probation[lane]--
	case c.probation[lane] == 1 && c.host.Now()-c.leftAt[lane] >= c.host.Settings().Timeout():
		c.probation[lane] = 0
		c.deal()
	}
}

func (c *Clients) deal() {
	c.buckets, c.adopted = make([][]int, len(c.all)), nil
	for home := range c.all {
		lane, standIn := home, c.standIn(home)
		if c.away[home] {
			lane = standIn
		} else if c.probation[home] > 0 && c.adopts(home, standIn) {
			c.adopted = append(c.adopted, home)
		}
		c.buckets[lane] = append(c.buckets[lane], home)
	}
	c.host.Reroute()
}

func (c *Clients) adopts(home, standIn int) bool {
	below := (home - c.host.ID() + len(c.all)) % len(c.all)
	return below > 0 && (standIn == c.host.ID() || below <= c.host.Settings().Faults())
}

// standIn is the next lane below that is not away, and if possible not on probation either.
func (c *Clients) standIn(home int) int {
	n, best := len(c.all), home
	for step := 1; step < n; step++ {
		switch lane := (home - step + n) % n; {
		case c.away[lane]:
		case c.probation[lane] == 0:
			return lane
		case best == home:
			best = lane
		}
	}
	return best
}

// Serve fills in the buckets of a lane's turn.
func (c *Clients) Serve(lane int, turn orderer.Turn) orderer.Turn {
	turn.Buckets, turn.Adopt = c.buckets[lane], c.all
	if lane == c.host.ID() {
		turn.Adopt = c.adopted
	}
	return turn
}
