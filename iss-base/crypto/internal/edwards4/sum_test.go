package edwards4

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/oasisprotocol/curve25519-voi/curve"
	"github.com/oasisprotocol/curve25519-voi/curve/scalar"
)

func libraryPoint(encoding [32]byte) *curve.EdwardsPoint {
	p, _ := new(curve.EdwardsPoint).SetCompressedY((*curve.CompressedEdwardsY)(&encoding))
	return p
}

// oddEncodings has the points of small order, and each y that has two encodings, with either sign.
func oddEncodings() (encodings [][32]byte) {
	for _, p := range curve.EIGHT_TORSION {
		encodings = append(encodings, *new(curve.CompressedEdwardsY).SetEdwardsPoint(p))
	}
	for y := range byte(19) {
		unreduced := [32]byte(bytes.Repeat([]byte{0xff}, 32))
		unreduced[0], unreduced[31] = 0xed+y, 0x7f
		encodings = append(encodings, [32]byte{y}, unreduced)
	}
	for _, encoding := range encodings {
		encoding[31] ^= 0x80
		encodings = append(encodings, encoding)
	}
	return encodings
}

// randomTerms has short and full scalars, and points of every order, some of them repeated.
func randomTerms(random *rand.ChaCha8, count int) (scalars []Scalar, encodings [][32]byte) {
	odd := oddEncodings()
	for len(encodings) < count {
		var s Scalar
		var encoding [32]byte
		_, _ = random.Read(s[:])
		_, _ = random.Read(encoding[:])
		switch kind := random.Uint64() % 16; {
		case kind == 0:
			encoding = odd[random.Uint64()%uint64(len(odd))]
		case kind == 1 && len(encodings) > 0:
			encoding, s = encodings[len(encodings)-1], scalars[len(scalars)-1]
		case kind == 2:
			s = Scalar(bytes.Repeat([]byte{[]byte{0, 0x7f, 0x80, 0x81, 0x88, 0xff}[s[0]%6]}, len(s)))
		case kind > 5:
			clear(s[16:])
			s[15] >>= 1
		}
		if s[31] &= 0x7f; libraryPoint(encoding) != nil {
			scalars, encodings = append(scalars, s), append(encodings, encoding)
		}
	}
	return scalars, encodings
}

func expectSum(t *testing.T, summer *Summer, scalars []Scalar, encodings [][32]byte) {
	t.Helper()
	var factors []*scalar.Scalar
	var known []*curve.EdwardsPoint
	for i, encoding := range encodings {
		factor, _ := scalar.NewFromBits(scalars[i][:])
		factors, known = append(factors, factor), append(known, libraryPoint(encoding))
	}
	want := new(curve.CompressedEdwardsY).SetEdwardsPoint(new(curve.EdwardsPoint).MultiscalarMulVartime(factors, known))
	bases := make([]Point, len(encodings))
	if !Decompress(bases, encodings) {
		t.Fatal("points on the curve were refused")
	}
	for width := narrowest; width <= widest; width++ {
		if got := summer.sumAt(width, scalars, bases); got == nil || !bytes.Equal(got.Bytes(), want[:]) {
			t.Fatalf("the sum of %d terms at width %d is not the library's", len(scalars), width)
		}
	}
}

func TestSumAgreesWithTheLibraryAtEveryWidth(t *testing.T) {
	needVectors(t)
	random := rand.NewChaCha8([32]byte{1})
	var summer Summer
	for _, count := range []int{1500, 0, 1, 2, 3, 4, 5, 17, 150, 9} {
		scalars, encodings := randomTerms(random, count)
		expectSum(t, &summer, scalars, encodings)
	}
}

func TestSumRefusesWhatIsNotOnTheCurve(t *testing.T) {
	needVectors(t)
	for _, p := range []Point{{}, {halfSum: limbs{2}, halfDifference: limbs{3}, dxy: limbs{4}}} {
		if sum := new(Summer).Sum([]Scalar{{1}}, []Point{p}); sum != nil {
			t.Errorf("%v gave the sum %x", p, sum.Bytes())
		}
	}
}

func FuzzDecompressAgreesWithTheLibrary(f *testing.F) {
	needVectors(f)
	for i, encoding := range oddEncodings() {
		f.Add(encoding[:], uint8(i))
	}
	var summer Summer
	f.Fuzz(func(t *testing.T, data []byte, position uint8) {
		scalars, encodings := randomTerms(rand.NewChaCha8([32]byte{position}), 6)
		at := int(position) % len(encodings)
		copy(encodings[at][:], data)
		if libraryPoint(encodings[at]) != nil {
			expectSum(t, &summer, scalars, encodings)
		} else if Decompress(make([]Point, len(encodings)), encodings) {
			t.Fatalf("%x is not on the curve", encodings[at])
		}
	})
}

func BenchmarkTerms(b *testing.B) {
	needVectors(b)
	for _, count := range []int{16, 128, 512, 2048} {
		scalars, encodings := randomTerms(rand.NewChaCha8([32]byte{}), count)
		bases, summer := make([]Point, count), new(Summer)
		run := func(name string, work func()) {
			b.Run(fmt.Sprint(name, count), func(b *testing.B) {
				for b.Loop() {
					work()
				}
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*count), "ns/point")
			})
		}
		run("decompress/", func() { Decompress(bases, encodings) })
		run("sum/", func() { summer.Sum(scalars, bases) })
	}
}
