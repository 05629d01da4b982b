package node

import (
	"errors"
	"slices"
	"sync"
	"sync/atomic"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/protobufs"
)

// details explains the refusals that come from the replica, which gives only the outcome.
var details = map[ledger.Outcome]string{
	ledger.NonceReused:    "another transaction has used one of its nonces",
	ledger.NonceTooFar:    "a nonce is too far above those that its account has used, or would leave one gap too many",
	ledger.LedgerFull:     "it would create an account or a shared object, and the ledger holds its max_accounts",
	ledger.Busy:           "its bucket is full; send it again later",
	ledger.OutcomeUnknown: "the replica cannot tell whether it settled; check the balance before paying again",
}

const lastOutcome = ledger.LedgerFull

// refusalCounts counts refusals by outcome.
type refusalCounts [lastOutcome + 1]atomic.Uint64

// session is what waits to be sent on one stream. Adding to it never blocks, so a slow client harms only itself.
type session struct {
	client   *client
	refusals *refusalCounts
	ready    chan struct{}

	mu       sync.Mutex
	answers  []answers
	unsent   int
	watching []uint64
	routes   *protobufs.Routes
	err      error // why the session must end
}

// answers are receipts or refusals, which other sessions may share.
type answers struct {
	receipts []ledger.Receipt
	detail   string // with "", that of each outcome
}

func newSession(c *client, refusals *refusalCounts) *session {
	return &session{client: c, refusals: refusals, ready: make(chan struct{}, 1)}
}

// update changes the session under its lock, and wakes its sender.
func (s *session) update(change func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.err != nil {
		return
	}
	change()
	if s.unsent+len(s.watching) > maxUnsentAnswers {
		s.answers, s.watching = nil, nil
		s.err = status.Error(codes.ResourceExhausted, "the session fell too far behind in reading; open another and resend")
	}
	select {
	case s.ready <- struct{}{}:
	default:
	}
}

func (s *session) add(a answers) {
	s.update(func() { s.answers, s.unsent = append(s.answers, a), s.unsent+len(a.receipts) })
}

func (s *session) tell(receipts []ledger.Receipt) { s.add(answers{receipts: receipts}) }

func (s *session) refuse(id ledger.TxID, why error) {
	detail := why.Error()
	if refusal, ok := errors.AsType[*ledger.Refusal](why); ok {
		detail = refusal.Detail
	}
	s.add(answers{[]ledger.Receipt{{ID: id, Outcome: ledger.OutcomeOf(why)}}, detail})
}

func (s *session) refuseAll(txs []*ledger.Tx, outcome ledger.Outcome, detail string) {
	receipts := make([]ledger.Receipt, len(txs))
	for i, tx := range txs {
		receipts[i] = ledger.Receipt{ID: tx.ID, Outcome: outcome}
	}
	s.add(answers{receipts, detail})
}

func (s *session) acknowledge(tags []uint64) {
	s.update(func() { s.watching = append(s.watching, tags...) })
}

func (s *session) reroute(routes *protobufs.Routes) { s.update(func() { s.routes = routes }) }

func (s *session) end(why error) { s.update(func() { s.err = why }) }

// next returns the next response, or nil if there is nothing to say. Once all is said, it returns why to end.
func (s *session) next() (*protobufs.SessionResponse, error) {
	s.mu.Lock()
	if len(s.answers)+len(s.watching) == 0 && s.routes == nil {
		defer s.mu.Unlock()
		return nil, s.err
	}
	response := &protobufs.SessionResponse{Watching: s.watching, Routes: s.routes}
	taken, count := s.take()
	s.watching, s.routes = nil, nil
	s.mu.Unlock()

	response.SettledIds = make([]byte, 0, count*len(ledger.TxID{}))
	response.SettledOutcomes = make([]protobufs.Outcome, 0, count)
	for _, a := range taken {
		for i := range a.receipts {
			s.encode(response, &a.receipts[i], a.detail)
		}
	}
	return response, nil
}

// take removes as many answers as fit in a response.
func (s *session) take() (taken []answers, count int) {
	for len(s.answers) > 0 && count < responseAnswers {
		first := &s.answers[0]
		n := min(len(first.receipts), responseAnswers-count)
		taken, count = append(taken, answers{first.receipts[:n], first.detail}), count+n
		if first.receipts = first.receipts[n:]; len(first.receipts) == 0 {
			*first, s.answers = answers{}, s.answers[1:]
		}
	}
	s.unsent -= count
	return taken, count
}

func (s *session) encode(response *protobufs.SessionResponse, r *ledger.Receipt, detail string) {
	outcome := protobufs.Outcome(r.Outcome)
	if r.Outcome.Settled() {
		response.SettledIds = append(response.SettledIds, r.ID[:]...)
		response.SettledOutcomes = append(response.SettledOutcomes, outcome)
		return
	}
	s.refusals[min(r.Outcome, lastOutcome)].Add(1)
	if detail == "" {
		detail = details[r.Outcome]
	}
	if n := len(response.Refusals); n > 0 && response.Refusals[n-1].Outcome == outcome && response.Refusals[n-1].Detail == detail {
		response.Refusals[n-1].Ids = append(response.Refusals[n-1].Ids, r.ID[:]...)
		return
	}
	response.Refusals = append(response.Refusals, &protobufs.Refusal{Ids: slices.Clone(r.ID[:]), Outcome: outcome, Detail: detail})
}
