// Package edwards4 decompresses and sums Ed25519 points four at a time, one in each lane of an AVX2 vector.
// That is quicker than the curve libraries, which spread one point over the lanes.
//
// It takes variable time, so it is for public data only. It is also not trusted: filippo.io/edwards25519 checks
// each square root and each partial sum that leaves the vectors, and callers let a library confirm each refusal.
package edwards4

import (
	"encoding/binary"
	"math/bits"

	"filippo.io/edwards25519/field"
)

const lanes = 4

// limbs is a number modulo p = 2^255 - 19. Word i holds a 26-bit limb of weight 2^(51i) in its low half,
// and the 25-bit limb above it in its high half.
//
// A number is tight if no limb passes its width by more than 1%, and loose if none is more than 3.1 times too
// large. Beyond 3.36 times, 19 times a limb would not fit the 32 bits that the multiplier reads.
type limbs [5]uint64

// element is a number in each lane.
type element [len(limbs{})][lanes]uint64

const (
	lowBits, wordBits = 26, 51
	lowMask, wordMask = 1<<lowBits - 1, 1<<wordBits - 1
)

// limbsOf returns a tight number.
func limbsOf(n *field.Element) (l limbs) {
	encoded := n.Bytes()
	for i := range l {
		bit := i * wordBits
		start := min(bit/8, len(encoded)-8)
		word := binary.LittleEndian.Uint64(encoded[start:]) >> (bit - 8*start) & wordMask
		l[i] = word&lowMask | word>>lowBits<<32
	}
	return l
}

// into sets n to any number's value.
func (l *limbs) into(n *field.Element) *field.Element {
	var w [len(l)]uint64
	for i, halves := range l {
		w[i] = uint64(uint32(halves)) + halves>>32<<lowBits
	}
	var wide [64]byte
	var carry uint64
	for i := range 4 {
		var sum uint64
		sum, carry = bits.Add64(w[i]>>(13*i), w[i+1]<<(wordBits-13*i), carry)
		binary.LittleEndian.PutUint64(wide[8*i:], sum)
	}
	binary.LittleEndian.PutUint64(wide[32:], w[4]>>52+carry)
	_, _ = n.SetWideBytes(wide[:]) // fails only for another length
	return n
}

func (e *element) setLane(lane int, l limbs) {
	for i, word := range l {
		e[i][lane] = word
	}
}

func (e *element) lane(lane int) *limbs {
	return &limbs{e[0][lane], e[1][lane], e[2][lane], e[3][lane], e[4][lane]}
}

// raise sets the element to the power (p-5)/8 = 2^252 - 3 of itself, from which a square root follows.
func (e *element) raise() {
	// onesN is the power whose exponent is N one bits.
	var t, ones2, ones5, ones10, ones50, ones100 element
	extend := func(out, high *element, shift int, low *element) {
		square(&t, high, shift)
		multiply(out, &t, low)
	}
	var run element
	extend(&ones2, e, 1, e)
	extend(&run, &ones2, 2, &ones2)
	extend(&ones5, &run, 1, e)
	extend(&ones10, &ones5, 5, &ones5)
	extend(&run, &ones10, 10, &ones10)
	extend(&run, &run, 20, &run)
	extend(&ones50, &run, 10, &ones10)
	extend(&ones100, &ones50, 50, &ones50)
	extend(&run, &ones100, 100, &ones100)
	extend(&run, &run, 50, &ones50)
	extend(e, &run, 2, e)
}
