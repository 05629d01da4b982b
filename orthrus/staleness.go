package orthrus

import (
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/orderer"
)

// staleness follows a leader whose states leave out old blocks. It thereby keeps credits from its payers,
// whose payments then abort.
type staleness struct {
	stale  bool
	leader int
	since  time.Duration
}

// watchStaleness suspects a leader once all its blocks have been stale for a timeout.
func (o *orthrus) watchStaleness(d orderer.Delivery, now time.Duration) {
	if d.Kind != message.Regular {
		return
	}
	lane, timeout := d.Instance.Lane, o.host.Settings().Timeout()
	s, leader := &o.plogs[lane].staleness, o.host.Leader(lane)
	switch {
	case !o.omits(d.Block, now-timeout):
		*s = staleness{}
	case !s.stale || s.leader != leader:
		*s = staleness{stale: true, leader: leader, since: now}
	case now-s.since >= timeout:
		o.host.Suspect(lane)
	}
}

// omits reports whether a block leaves out one that was delivered before a given time, and that trimming
// does not explain. Only this replica's own window explains it: a leader may clamp at any epoch's end.
func (o *orthrus) omits(block *message.Block, before time.Duration) bool {
	untrimmed := max(block.Rank, o.windowEnd())
	for i, count := range block.State {
		if i >= len(o.plogs) {
			break
		}
		p := &o.plogs[i]
		if next := max(count, p.forgotten); next < p.count() {
			if first := p.blocks[next-p.forgotten]; first.at < before && first.rank <= untrimmed {
				return true
			}
		}
	}
	return false
}
