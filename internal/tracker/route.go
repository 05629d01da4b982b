package tracker

import (
	"slices"
	"time"
)

const noClaim = -1

// routes holds each bucket's leader: the last one that f+1 replicas named.
type routes struct {
	replicas, enough int
	leaders          []int
	claims           []int16 // claims[bucket*replicas+r] is the leader that replica r names
	moved            []bool  // by the last update
}

func newRoutes(replicas, buckets, enough int) routes {
	r := routes{
		replicas: replicas,
		enough:   enough,
		leaders:  make([]int, buckets),
		claims:   slices.Repeat([]int16{noClaim}, buckets*replicas),
		moved:    make([]bool, buckets),
	}
	for b := range r.leaders {
		r.leaders[b] = b % replicas
	}
	return r
}

// update takes one replica's table and reports whether any bucket moved.
func (r *routes) update(from int, leaders []int) (moved bool) {
	clear(r.moved)
	for b, leader := range leaders {
		claims := r.claims[b*r.replicas:][:r.replicas]
		if leader < 0 || leader >= r.replicas {
			leader = noClaim
		}
		if claims[from] == int16(leader) {
			continue
		}
		claims[from] = int16(leader)
		if leader == noClaim || leader == r.leaders[b] {
			continue
		}
		agreed := 0
		for _, claim := range claims {
			if claim == int16(leader) {
				agreed++
			}
		}
		if agreed >= r.enough {
			r.leaders[b], r.moved[b], moved = leader, true, true
		}
	}
	return moved
}

func (r *routes) forget(replica int) {
	for i := replica; i < len(r.claims); i += r.replicas {
		r.claims[i] = noClaim
	}
}

// Route takes a replica's word on who leads each bucket. When f+1 agree on a new leader, the bucket's
// pending transactions go to those of its holders that have not had them.
func (t *Tracker[T]) Route(now time.Duration, from int, leaders []int) {
	if !t.known(from) || len(leaders) != len(t.routes.leaders) || !t.routes.update(from, leaders) {
		return
	}
	var touched []*entry[T] // review may reorder the queue, so it comes after the walk
	for _, waiting := range t.queue {
		e, affected := waiting.entry, false
		t.buckets = t.config.Partition.Of(e.tx, t.buckets[:0])
		for _, b := range t.buckets {
			if t.routes.moved[b] {
				t.sendToHolders(e, b)
				affected = true
			}
		}
		if affected {
			touched = append(touched, e)
		}
	}
	for _, e := range touched {
		t.review(now, e)
	}
}

// Leader returns the replica that the tracker takes to lead a bucket.
func (t *Tracker[T]) Leader(b int) int { return t.routes.leaders[b] }
