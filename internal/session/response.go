package session

import (
	"strings"
	"time"
	"unicode"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/protobufs"
)

const (
	idBytes          = len(ledger.TxID{})
	maxDetailBytes   = 300
	gatheredReceipts = 256
)

// receive hands a response to the tracker. A replica may send anything: what makes no sense is skipped.
func (s *Session[T]) receive(l *link, response *protobufs.SessionResponse) {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := s.now()
	if !l.up {
		l.up = true
		s.tracker.Connected(now, l.id)
	}
	if named := response.GetRoutes().GetLeaders(); len(named) == s.config.Partition.Buckets {
		leaders := make([]int, len(named))
		for b, leader := range named {
			leaders[b] = int(leader)
		}
		s.tracker.Route(now, l.id, leaders)
	}
	for i := range min(len(response.SettledIds)/idBytes, len(response.SettledOutcomes)) {
		s.note(now, l, response.SettledIds[i*idBytes:], response.SettledOutcomes[i])
	}
	s.pass(now, l)
	for _, refusal := range response.Refusals {
		s.detail = Printable(refusal.GetDetail())
		for ids := refusal.GetIds(); len(ids) >= idBytes; ids = ids[idBytes:] {
			s.note(now, l, ids, refusal.GetOutcome())
		}
		s.pass(now, l)
	}
	s.detail = ""
}

// note gathers answers, since the tracker takes many at a time more quickly.
func (s *Session[T]) note(now time.Duration, l *link, id []byte, outcome protobufs.Outcome) {
	if outcome > 0 && outcome <= protobufs.Outcome_OUTCOME_LEDGER_FULL {
		s.receipts = append(s.receipts, ledger.Receipt{ID: ledger.TxID(id), Outcome: ledger.Outcome(outcome)})
	}
	if len(s.receipts) == gatheredReceipts {
		s.pass(now, l)
	}
}

func (s *Session[T]) pass(now time.Duration, l *link) {
	s.tracker.Receive(now, l.id, s.receipts...)
	s.receipts = s.receipts[:0]
}

// Printable makes a replica's words short and safe to show on a terminal.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return ' '
	}, text[:min(len(text), maxDetailBytes)])
}
