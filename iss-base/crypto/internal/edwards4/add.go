package edwards4

import (
	"filippo.io/edwards25519"
	"filippo.io/edwards25519/field"
)

// points is a point in each lane, in the extended coordinates of Hisil, Wong, Carter and Dawson. All are tight.
// Their addition formula has no exceptions on this curve: it holds for equal points, and those of small order.
type points struct{ x, y, z, t element }

// bucket is one lane of points.
type bucket struct{ x, y, z, t limbs } //nolint:unused // the assembly reads them

// addends is a Point in each lane.
type addends struct{ halfSum, halfDifference, dxy element }

var (
	emptyBucket = bucket{y: limbs{1}, z: limbs{1}}
	twiceD      = func() (e element) {
		for lane := range lanes {
			e.setLane(lane, limbsOf(new(field.Element).Add(curveD, curveD)))
		}
		return e
	}()
)

// adder is the room for an addition. It has the letters of that paper.
type adder struct{ a, b, c, d, e, f, g, h element }

// addPrepared adds q to p. Since q is halved, p's z stands for twice the product of the two.
func (w *adder) addPrepared(p *points, q *addends) {
	addSub(&w.b, &w.a, &p.y, &p.x)
	multiply(&w.c, &p.t, &q.dxy)
	multiply(&w.a, &w.a, &q.halfDifference)
	multiply(&w.b, &w.b, &q.halfSum)
	w.finish(p, &p.z)
}

// add adds q to p.
func (w *adder) add(p, q *points) {
	addSub(&w.b, &w.a, &p.y, &p.x)
	addSub(&w.f, &w.e, &q.y, &q.x)
	addSub(&w.d, &w.g, &q.z, &q.z)
	multiply(&w.c, &q.t, &twiceD)
	multiply(&w.d, &w.d, &p.z)
	multiply(&w.c, &w.c, &p.t)
	multiply(&w.a, &w.a, &w.e)
	multiply(&w.b, &w.b, &w.f)
	w.finish(p, &w.d)
}

func (w *adder) finish(p *points, d *element) {
	addSub(&w.g, &w.f, d, &w.c)
	addSub(&w.h, &w.e, &w.b, &w.a)
	multiply(&p.z, &w.f, &w.g)
	multiply(&p.x, &w.e, &w.f)
	multiply(&p.y, &w.g, &w.h)
	multiply(&p.t, &w.e, &w.h)
}

// export sets out to a lane's point, and reports whether that is on the curve. It is unless the vectors erred.
func (p *points) export(out *edwards25519.Point, lane int) bool {
	var x, y, z, t, zero field.Element
	_, err := out.SetExtendedCoordinates(p.x.lane(lane).into(&x), p.y.lane(lane).into(&y), p.z.lane(lane).into(&z), p.t.lane(lane).into(&t))
	return err == nil && z.Equal(&zero) == 0
}
