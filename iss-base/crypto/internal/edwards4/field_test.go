package edwards4

import (
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	"filippo.io/edwards25519/field"
)

var prime = new(big.Int).Sub(new(big.Int).Lsh(big.NewInt(1), 255), big.NewInt(19))

const tight, loose = 1.01, 3.1

func needVectors(t testing.TB) {
	if !Supported {
		t.Skip("no AVX2")
	}
}

func valueOf(l *limbs) *big.Int {
	value := new(big.Int)
	for i, word := range l {
		value.Add(value, new(big.Int).Lsh(big.NewInt(int64(uint32(word))), uint(i*wordBits)))
		value.Add(value, new(big.Int).Lsh(big.NewInt(int64(word>>32)), uint(i*wordBits+lowBits)))
	}
	return value.Mod(value, prime)
}

// extremeElement draws each limb from the ends of its range, where carries and overflows are, or from anywhere in it.
func extremeElement(random *rand.Rand, excess float64) (e element) {
	for lane := range lanes {
		kinds := 1 + random.IntN(5)
		draw := func(width int) uint64 {
			most := uint64(excess * float64(int(1)<<width))
			return [...]uint64{most, 1<<width - 1, 0, 1 << width, random.Uint64N(most)}[random.IntN(kinds)]
		}
		for word := range e {
			e[word][lane] = draw(lowBits) | draw(wordBits-lowBits)<<32
		}
	}
	return e
}

func expectLanes(t *testing.T, what string, got *element, excess float64, want func(lane int) *big.Int) {
	t.Helper()
	for lane := range lanes {
		l, value := got.lane(lane), want(lane)
		if valueOf(l).Cmp(value.Mod(value, prime)) != 0 {
			t.Fatalf("%s in lane %d is %v, want %v", what, lane, valueOf(l), value)
		}
		for _, word := range l {
			if float64(uint32(word)) > excess*(1<<lowBits) || float64(word>>32) > excess*(1<<(wordBits-lowBits)) {
				t.Fatalf("%s has limbs %x, beyond %v times their width", what, *l, excess)
			}
		}
	}
}

func TestArithmeticIsRightUpToItsBounds(t *testing.T) {
	needVectors(t)
	random := rand.New(rand.NewPCG(1, 1))
	for range 5000 {
		var out, other element
		a, b := extremeElement(random, loose), extremeElement(random, loose)
		of := func(op func(z, x, y *big.Int) *big.Int) func(int) *big.Int {
			return func(lane int) *big.Int { return op(new(big.Int), valueOf(a.lane(lane)), valueOf(b.lane(lane))) }
		}
		multiply(&out, &a, &b)
		expectLanes(t, "a product", &out, tight, of((*big.Int).Mul))

		times := 1 + random.IntN(3)
		square(&out, &a, times)
		expectLanes(t, "a square", &out, tight, of(func(z, x, _ *big.Int) *big.Int { return z.Exp(x, big.NewInt(1<<times), prime) }))

		a, b = extremeElement(random, tight), extremeElement(random, tight)
		addSub(&out, &other, &a, &b)
		expectLanes(t, "a sum", &out, loose, of((*big.Int).Add))
		expectLanes(t, "a difference", &other, loose, of((*big.Int).Sub))
	}
}

func TestLimbsConvertBothWays(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for range 5000 {
		e := extremeElement(random, loose)
		want, n := valueOf(e.lane(0)), e.lane(0).into(new(field.Element))
		bigEndian := n.Bytes()
		slices.Reverse(bigEndian)
		if back := limbsOf(n); new(big.Int).SetBytes(bigEndian).Cmp(want) != 0 || valueOf(&back).Cmp(want) != 0 {
			t.Fatalf("%x became %x and then %x", *e.lane(0), bigEndian, back)
		}
	}
}

func BenchmarkMultiply(b *testing.B) {
	needVectors(b)
	w := new(workspace)
	for b.Loop() {
		multiply(&w.a, &w.b, &w.c)
	}
}
