package node

import (
	"slices"
	"sync"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/protobufs"
)

// audience is the open sessions and the tags that they watch.
type audience struct {
	mu       sync.Mutex
	sessions map[*session][]uint64
	watches  map[uint64]*watch
	routes   *protobufs.Routes
}

type watch struct {
	sessions []*session
	due      int // receipts in the batch being published
	receipts []ledger.Receipt
}

func newAudience() *audience {
	return &audience{sessions: map[*session][]uint64{}, watches: map[uint64]*watch{}, routes: &protobufs.Routes{}}
}

func (a *audience) join(s *session) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	if len(a.sessions) >= maxSessions {
		return status.Errorf(codes.ResourceExhausted, "the replica has its limit of %d sessions", maxSessions)
	}
	a.sessions[s] = nil
	s.reroute(a.routes)
	return nil
}

func (a *audience) leave(s *session) {
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, tag := range a.sessions[s] {
		w := a.watches[tag]
		if w.sessions = slices.DeleteFunc(w.sessions, func(other *session) bool { return other == s }); len(w.sessions) == 0 {
			delete(a.watches, tag)
		}
	}
	delete(a.sessions, s)
}

func (a *audience) watch(s *session, tags []uint64) error {
	if len(tags) == 0 {
		return nil
	}
	tooMany := status.Errorf(codes.ResourceExhausted, "a session may watch at most %d tags", maxWatches)
	if len(tags) > maxWatches {
		return tooMany
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, tag := range tags {
		watched, present := a.sessions[s]
		switch {
		case !present || slices.Contains(watched, tag):
			continue
		case len(watched) == maxWatches:
			return tooMany
		case a.watches[tag] == nil:
			a.watches[tag] = &watch{}
		}
		a.sessions[s], a.watches[tag].sessions = append(watched, tag), append(a.watches[tag].sessions, s)
	}
	s.acknowledge(tags)
	return nil
}

// publish copies each receipt once, however many sessions watch its tag.
func (a *audience) publish(receipts []ledger.Receipt) {
	a.mu.Lock()
	defer a.mu.Unlock()
	var touched []*watch
	for i := range receipts {
		if w := a.watches[receipts[i].ReplyTo]; w != nil {
			if w.due++; w.due == 1 {
				touched = append(touched, w)
			}
		}
	}
	for _, w := range touched {
		w.receipts, w.due = make([]ledger.Receipt, 0, w.due), 0
	}
	for i := range receipts {
		if w := a.watches[receipts[i].ReplyTo]; w != nil {
			w.receipts = append(w.receipts, receipts[i])
		}
	}
	for _, w := range touched {
		for _, s := range w.sessions {
			s.tell(w.receipts)
		}
		w.receipts = nil
	}
}

func (a *audience) route(leaders []int) {
	routes := &protobufs.Routes{Leaders: make([]int32, len(leaders))}
	for bucket, leader := range leaders {
		routes.Leaders[bucket] = int32(leader)
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	if slices.Equal(routes.Leaders, a.routes.Leaders) {
		return
	}
	a.routes = routes
	for s := range a.sessions {
		s.reroute(routes)
	}
}

func (a *audience) size() int {
	a.mu.Lock()
	defer a.mu.Unlock()
	return len(a.sessions)
}
