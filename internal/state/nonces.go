package state

import (
	"math"
	"slices"
	"sort"
)

// Nonces is the set of nonces that an account has used: a low watermark, and runs above it.
// Runs keep the set small when a client abandons one nonce and goes on with the next ones.
type Nonces struct {
	low uint64 // the lowest unused nonce
	// pages hold the runs, ascending, and apart from each other and from the watermark. None is empty. In one
	// list, a client could make each nonce move a million runs.
	pages [][]run
}

type run struct{ first, last uint64 }

// pageRuns is the length at which a page is split.
const pageRuns = 512

// Has reports whether a nonce is used.
func (s *Nonces) Has(nonce uint64) bool {
	return nonce < s.low || len(s.pages) > 0 && s.inRun(nonce)
}

func (s *Nonces) inRun(nonce uint64) bool {
	page, i := s.place(nonce)
	return i > 0 && nonce <= s.pages[page][i-1].last
}

// place finds the page of the last run that starts at or below nonce, and the index after that run. If there is
// no such run, both are 0.
func (s *Nonces) place(nonce uint64) (page, i int) {
	if len(s.pages) == 0 {
		return 0, 0
	}
	if s.top().first <= nonce { // the usual nonce is new
		return len(s.pages) - 1, len(s.pages[len(s.pages)-1])
	}
	page = sort.Search(len(s.pages)-1, func(p int) bool { return s.pages[p+1][0].first > nonce })
	runs := s.pages[page]
	return page, sort.Search(len(runs), func(i int) bool { return runs[i].first > nonce })
}

func (s *Nonces) top() *run {
	runs := s.pages[len(s.pages)-1]
	return &runs[len(runs)-1]
}

// joinsBelow says whether an unused nonce, at its place, follows a used one.
func (s *Nonces) joinsBelow(nonce uint64, page, i int) bool {
	return nonce == s.low || i > 0 && s.pages[page][i-1].last+1 == nonce
}

// runAbove finds the run that an unused nonce, at its place, comes just before.
func (s *Nonces) runAbove(nonce uint64, page, i int) (abovePage, above int, found bool) {
	if page < len(s.pages) && i == len(s.pages[page]) {
		page, i = page+1, 0
	}
	return page, i, page < len(s.pages) && s.pages[page][i].first-1 == nonce
}

// Add marks an unused nonce as used, and returns by how many that changes the gaps.
func (s *Nonces) Add(nonce uint64) (gaps int) {
	if nonce == s.low && len(s.pages) == 0 {
		s.low++
		return 0
	}
	page, i := s.place(nonce)
	abovePage, above, joinsAbove := s.runAbove(nonce, page, i)
	if !s.joinsBelow(nonce, page, i) {
		if joinsAbove {
			s.pages[abovePage][above].first = nonce
			return 0
		}
		s.insert(page, i, run{nonce, nonce})
		return 1
	}
	last := nonce
	if joinsAbove {
		last, gaps = s.pages[abovePage][above].last, -1
		s.remove(abovePage, above)
	}
	if i == 0 {
		s.low = last + 1
	} else {
		s.pages[page][i-1].last = last
	}
	return gaps
}

func (s *Nonces) insert(page, i int, r run) {
	if len(s.pages) == 0 {
		s.pages = [][]run{nil}
	}
	runs := slices.Insert(s.pages[page], i, r)
	if s.pages[page] = runs; len(runs) >= pageRuns {
		s.pages[page] = slices.Clone(runs[:pageRuns/2])
		s.pages = slices.Insert(s.pages, page+1, slices.Clone(runs[pageRuns/2:]))
	}
}

func (s *Nonces) remove(page, i int) {
	switch runs := slices.Delete(s.pages[page], i, i+1); {
	case len(runs) == 0 && len(s.pages) == 1:
		s.pages = nil
	case len(runs) == 0:
		s.pages = slices.Delete(s.pages, page, page+1)
	case 8*len(runs) < cap(runs): // or the limit on gaps would be none on memory
		s.pages[page] = slices.Clone(runs)
	default:
		s.pages[page] = runs
	}
}

// gaps counts the stretches of unused nonces below used ones.
func (s *Nonces) gaps() (total int) {
	for _, runs := range s.pages {
		total += len(runs)
	}
	return total
}

// Next returns the nonce above all used ones, or the highest nonce if that is used.
func (s *Nonces) Next() uint64 {
	if len(s.pages) == 0 {
		return s.low
	}
	return min(s.top().last, math.MaxUint64-1) + 1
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
	return uint64(s.gaps()) >= window && s.opensGap(nonce)
}

// opensGap reports whether an unused nonce would start a run of its own.
func (s *Nonces) opensGap(nonce uint64) bool {
	page, i := s.place(nonce)
	_, _, joinsAbove := s.runAbove(nonce, page, i)
	return !joinsAbove && !s.joinsBelow(nonce, page, i)
}

func (s *Nonces) encode(e *Encoder) {
	e.Number(s.low)
	e.Count(s.gaps())
	for _, runs := range s.pages {
		for _, r := range runs {
			e.Number(r.first)
			e.Number(r.last - r.first)
		}
	}
}

func decodeNonces(d *Decoder) Nonces {
	s := Nonces{low: d.Number()}
	for range d.Items() {
		first := d.Number()
		last := first + d.Number()
		d.Require(first > s.Next() && last >= first, "nonce runs overlap")
		page, i := s.place(math.MaxUint64)
		s.insert(page, i, run{first, last})
	}
	return s
}
