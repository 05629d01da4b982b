package state

import (
	"math"
	"slices"
	"sort"
)

// Nonces is the set of nonces that an account has used: a low watermark, and runs above it.
// Runs keep the set small when a client abandons one nonce and goes on with the next ones.
type Nonces struct {
	low  uint64 // the lowest unused nonce
	runs []run  // ascending, and apart from each other and from the watermark
}

type run struct{ first, last uint64 }

// Has reports whether a nonce is used.
func (s *Nonces) Has(nonce uint64) bool {
	return nonce < s.low || len(s.runs) > 0 && s.inRun(nonce)
}

func (s *Nonces) inRun(nonce uint64) bool {
	i := s.runsUpTo(nonce)
	return i > 0 && nonce <= s.runs[i-1].last
}

// runsUpTo counts the runs that start at or below nonce.
func (s *Nonces) runsUpTo(nonce uint64) int {
	if n := len(s.runs); n > 0 && s.runs[n-1].first <= nonce {
		return n // the usual nonce is new
	}
	return sort.Search(len(s.runs), func(i int) bool { return s.runs[i].first > nonce })
}

// Add marks an unused nonce as used.
func (s *Nonces) Add(nonce uint64) {
	if nonce == s.low && len(s.runs) == 0 {
		s.low++
		return
	}
	i := s.runsUpTo(nonce)
	joinsBelow, joinsAbove := s.neighbours(nonce, i)
	last := nonce
	if joinsBelow && joinsAbove {
		last = s.runs[i].last
		s.runs = slices.Delete(s.runs, i, i+1)
	}
	switch {
	case joinsBelow && i == 0:
		s.low = last + 1
	case joinsBelow:
		s.runs[i-1].last = last
	case joinsAbove:
		s.runs[i].first = nonce
	default:
		s.runs = slices.Insert(s.runs, i, run{nonce, nonce})
	}
	if len(s.runs) == 0 {
		s.runs = nil
	}
}

// neighbours says whether an unused nonce, with i runs below it, touches what is below and above it.
func (s *Nonces) neighbours(nonce uint64, i int) (below, above bool) {
	below = nonce == s.low || i > 0 && s.runs[i-1].last+1 == nonce
	above = i < len(s.runs) && s.runs[i].first-1 == nonce
	return below, above
}

// Next returns the nonce above all used ones, or the highest nonce if that is used.
func (s *Nonces) Next() uint64 {
	if len(s.runs) == 0 {
		return s.low
	}
	return min(s.runs[len(s.runs)-1].last, math.MaxUint64-1) + 1
}

// TooFar reports whether admission should refuse an unused nonce: it is window or more above Next,
// or it would open one more gap in a set that has window gaps. A window of 0 refuses none.
func (s *Nonces) TooFar(nonce, window uint64) bool {
	if window == 0 {
		return false
	}
	if next := s.Next(); nonce >= next && nonce-next >= window {
		return true
	}
	return uint64(len(s.runs)) >= window && s.opensGap(nonce)
}

// opensGap reports whether an unused nonce would start a run of its own.
func (s *Nonces) opensGap(nonce uint64) bool {
	below, above := s.neighbours(nonce, s.runsUpTo(nonce))
	return !below && !above
}

func (s *Nonces) encode(e *Encoder) {
	e.Number(s.low)
	e.Count(len(s.runs))
	for _, r := range s.runs {
		e.Number(r.first)
		e.Number(r.last - r.first)
	}
}

func decodeNonces(d *Decoder) Nonces {
	s := Nonces{low: d.Number()}
	for range d.Items() {
		first := d.Number()
		last := first + d.Number()
		d.Require(first > s.Next() && last >= first, "nonce runs overlap")
		s.runs = append(s.runs, run{first, last})
	}
	return s
}
