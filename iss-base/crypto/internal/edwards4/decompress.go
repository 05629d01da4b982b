package edwards4

import "filippo.io/edwards25519/field"

// The curve is -x² + y² = 1 + dx²y².
var (
	one    = new(field.Element).One()
	half   = fraction(1, 2)
	curveD = new(field.Element).Negate(fraction(121665, 121666))
	// rootOfMinusOne is 2^((p-1)/4), but either root would do.
	rootOfMinusOne, _ = new(field.Element).SqrtRatio(new(field.Element).Negate(one), one)
)

func fraction(above, below uint32) *field.Element {
	n := new(field.Element).Mult32(one, below)
	return n.Mult32(n.Invert(n), above)
}

// Point is a point (x, y) in the form that is quickest to add.
type Point struct {
	halfSum, halfDifference, dxy limbs // (y+x)/2, (y-x)/2
}

// Decompress decodes each encoding into the point of the same index, and reports whether all are on the curve.
// As ZIP-215 asks, it accepts a y that is not reduced, and a negative zero.
func Decompress(out []Point, encodings [][32]byte) bool {
	for start := 0; start < len(encodings); start += lanes {
		some := encodings[start:min(start+lanes, len(encodings))]
		var roots [lanes]root
		var powers element
		for lane := range some {
			powers.setLane(lane, roots[lane].pose(&some[lane]))
		}
		powers.raise()
		for lane := range some {
			if !roots[lane].solve(&out[start+lane], powers.lane(lane)) {
				return false
			}
		}
	}
	return true
}

// root is the search for an x with vx² = u.
type root struct {
	y, u, v  field.Element
	negative int
}

// pose returns uv.
func (r *root) pose(encoding *[32]byte) limbs {
	_, _ = r.y.SetBytes(encoding[:]) // fails only for another length
	r.negative = int(encoding[31] >> 7)
	var n field.Element
	n.Square(&r.y)
	r.u.Subtract(&n, one)
	r.v.Add(n.Multiply(&n, curveD), one)
	return limbsOf(n.Multiply(&r.u, &r.v))
}

// solve takes (uv)^((p-5)/8). If there is an x, u times that power is x, or x times a root of -1.
func (r *root) solve(p *Point, power *limbs) bool {
	var x, n field.Element
	x.Multiply(power.into(&x), &r.u)
	n.Multiply(n.Square(&x), &r.v)
	if u := [32]byte(r.u.Bytes()); [32]byte(n.Bytes()) != u {
		if [32]byte(n.Negate(&n).Bytes()) != u {
			return false
		}
		x.Multiply(&x, rootOfMinusOne)
	}
	if x.IsNegative() != r.negative {
		x.Negate(&x)
	}
	p.dxy = limbsOf(n.Multiply(n.Multiply(&x, &r.y), curveD))
	n.Multiply(n.Add(&r.y, &x), half)
	p.halfSum = limbsOf(&n)
	p.halfDifference = limbsOf(n.Subtract(&n, &x))
	return true
}
