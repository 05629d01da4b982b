package edwards4

import (
	"encoding/binary"
	"math"
	"slices"

	"filippo.io/edwards25519"
)

// Scalar is a little-endian number. The shorter it is, the less it costs.
type Scalar = [32]byte

const (
	// ShortBits is the most bits that a scalar may have to cost half as much as a full one, at any window width.
	ShortBits = 127

	narrowest, widest = 4, 8
)

// Summer sums multiples of points by Pippenger's method. It cuts the scalars into windows of signed digits. For a
// window it adds each point to the bucket of its digit, and then weighs the buckets. Each lane takes another
// window, so no two lanes ever need the same bucket. The zero value is ready, and keeps its room between calls.
type Summer struct {
	*workspace
	digits [][lanes]int16 // for each group of windows, those of each scalar
}

// workspace has no pointers and is large, so the allocator aligns it, and each vector with it.
type workspace struct {
	adder
	current, running, total points
	addends                 addends
	buckets                 [lanes][1<<(widest-1) + 1]bucket // by the digit's size; the first is never read
}

// Sum returns the sum of each point times the scalar of the same index, which is below 2^255.
// It returns nil if the arithmetic fails its own check.
func (s *Summer) Sum(scalars []Scalar, bases []Point) *edwards25519.Point {
	return s.sumAt(bestWidth(len(scalars)), scalars, bases)
}

func (s *Summer) sumAt(width int, scalars []Scalar, bases []Point) *edwards25519.Point {
	if s.workspace == nil {
		s.workspace = new(workspace)
	}
	groups := groupsFor(256, width)
	s.cut(scalars, width, groups)

	sum := edwards25519.NewIdentityPoint()
	var window edwards25519.Point
	for group := groups - 1; group >= 0; group-- {
		s.fill(s.digits[group*len(scalars):][:len(scalars)], bases, width)
		s.weigh(width)
		for lane := lanes - 1; lane >= 0; lane-- {
			if !s.total.export(&window, lane) {
				return nil
			}
			for range width {
				sum.Double(sum)
			}
			sum.Add(sum, &window)
		}
	}
	return sum
}

func groupsFor(bits, width int) int { return (bits + lanes*width - 1) / (lanes * width) }

// bestWidth counts multiplications, for a mix like that of signatures: two thirds of the scalars are short.
func bestWidth(count int) (best int) {
	const toFill, toWeigh = 7, 18
	least := math.MaxInt
	for width := narrowest; width <= widest; width++ {
		short, full := groupsFor(ShortBits+1, width), groupsFor(256, width)
		if cost := toFill*count*(2*short+full)/3 + toWeigh*full<<(width-1); cost < least {
			best, least = width, cost
		}
	}
	return best
}

// cut makes digits above -2^(width-1) and at most 2^(width-1).
func (s *Summer) cut(scalars []Scalar, width, groups int) {
	s.digits = slices.Grow(s.digits[:0], groups*len(scalars))[:groups*len(scalars)]
	var padded [len(Scalar{}) + 8]byte
	for i := range scalars {
		copy(padded[:], scalars[i][:])
		carry := 0
		for group := range groups {
			bit := group * lanes * width
			rest := binary.LittleEndian.Uint64(padded[bit/8:]) >> (bit % 8)
			digits := &s.digits[group*len(scalars)+i]
			for lane := range digits {
				digit := int(rest&(1<<width-1)) + carry
				carry = (digit + 1<<(width-1) - 1) >> width
				digits[lane], rest = int16(digit-carry<<width), rest>>width
			}
		}
	}
}

func (w *workspace) fill(digits [][lanes]int16, bases []Point, width int) {
	for lane := range w.buckets {
		for size := range 1<<(width-1) + 1 {
			w.buckets[lane][size] = emptyBucket
		}
	}
	var chosen [lanes]*bucket
	for i := range digits {
		if digits[i] == [lanes]int16{} {
			continue
		}
		for lane, digit := range digits[i] {
			chosen[lane] = &w.buckets[lane][max(digit, -digit)]
		}
		gather(&w.current, &chosen)
		spread(&w.addends, &bases[i], &digits[i])
		w.addPrepared(&w.current, &w.addends)
		scatter(&chosen, &w.current)
	}
}

// weigh sets total to the sum of each bucket times its digit: a running sum from the top passes it that often.
func (w *workspace) weigh(width int) {
	load := func(into *points, size int) {
		gather(into, &[lanes]*bucket{&w.buckets[0][size], &w.buckets[1][size], &w.buckets[2][size], &w.buckets[3][size]})
	}
	top := 1 << (width - 1)
	load(&w.running, top)
	w.total = w.running
	for size := top - 1; size > 0; size-- {
		load(&w.current, size)
		w.add(&w.running, &w.current)
		w.add(&w.total, &w.running)
	}
}
