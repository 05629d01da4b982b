package escrow

import (
	"math"

	"github.com/orthrus-bft/orthrus/internal/state"
)

const snapshotFormat = "orthrus-escrow-state/1"

// image is what a snapshot holds: all that a later verdict can depend on, and the last receipts.
type image struct {
	schedule *schedule
	books    *books
	last     state.LastReceipts
	size     int // of the last snapshot
}

func (m *image) encode() []byte {
	e := state.NewEncoder(snapshotFormat, m.books.cfg.Cluster, m.size)
	e.Count(len(m.books.shards))
	m.schedule.encode(e)
	for _, s := range m.books.shards {
		s.book()
		s.Encode(e)
		s.encodeInbox(e)
	}
	m.books.objects.Encode(e)
	m.books.open.encode(e)
	m.last.Encode(e)
	m.size = len(e.Result())
	return e.Result()
}

// decode fills a new image.
func (m *image) decode(snapshot []byte) error {
	k := m.books
	d := state.NewDecoder(snapshot, snapshotFormat, k.cfg.Cluster)
	d.Require(d.Number() == uint64(len(k.shards)), "it has another number of instances")
	m.schedule.decode(d)
	for _, s := range k.shards {
		s.Decode(d)
		s.decodeInbox(d, len(k.shards))
	}
	k.objects.Decode(d)
	k.open.decode(d, k.cfg.Cluster, k.assigner)
	m.last.Decode(d)
	return d.Close()
}

// encode writes each instance's kept ranks, as steps, and then each instance's cut.
func (s *schedule) encode(e *state.Encoder) {
	s.dropOldRanks()
	for i := range s.plogs {
		p := &s.plogs[i]
		e.Number(p.ranksFrom)
		e.Number(p.ranks[0])
		e.Number(p.executed - p.ranksFrom)
		for count := p.ranksFrom; count < p.executed; count++ {
			e.Number(p.rankAfter(count+1) - p.rankAfter(count))
		}
	}
	for i := range s.plogs {
		for j, count := range s.plogs[i].cut {
			e.Number(count - s.plogs[j].ranksFrom)
		}
	}
}

func (s *schedule) decode(d *state.Decoder) {
	const limit = MaxRank + math.MaxUint64>>2 // beyond any real rank or sn, with room left to count on
	for i := range s.plogs {
		p := &s.plogs[i]
		p.ranksFrom, p.ranks[0] = d.Number(), d.Number()
		for range d.Items() {
			rank := p.lastRank() + d.Number()
			d.Require(rank > p.lastRank(), "ranks do not rise")
			p.ranks = append(p.ranks, rank)
		}
		d.Require(p.lastRank() < limit && p.ranksFrom < limit, "a rank or sn is out of range")
		count := p.ranksFrom + uint64(len(p.ranks)-1)
		p.ordered, p.executed, p.started = count, count, count
	}
	for i := range s.plogs {
		s.plogs[i].cut = make([]uint64, len(s.plogs))
		for j := range s.plogs {
			s.plogs[i].cut[j] = s.plogs[j].ranksFrom + uint64(d.Index(len(s.plogs[j].ranks)))
		}
	}
	s.findFront()
}
