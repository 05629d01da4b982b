package workload

import (
	"encoding/binary"
	"fmt"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// A Stream yields one part of a workload's endless sequence of transactions. It is for one goroutine.
type Stream struct {
	workload         *Workload
	position, stride uint64
}

// Stream returns every parts-th transaction of the sequence, from number part on. The parts together are the same
// sequence whatever their number, so they never share a (payer, nonce). Each payer's nonces count from 0 across all
// parts: draw from the parts at the same pace, or the nonces in use drift apart.
func (w *Workload) Stream(part, parts int) *Stream {
	if part < 0 || part >= parts {
		panic(fmt.Sprintf("workload: there is no part %d of %d", part, parts))
	}
	return &Stream{workload: w, position: uint64(part), stride: uint64(parts)}
}

// Next returns the next transaction. The caller owns all of it but the payload, which is shared and read-only.
func (s *Stream) Next() ledger.Draft {
	w, position := s.workload, s.position
	s.position += s.stride
	length := uint64(w.script.len())
	pass, tx := position/length, w.script.transaction(int(position%length))

	draft := newDraft(tx[0].kind, position)
	draft.Payload = w.payload
	var total ledger.Amount
	for i := range tx {
		t := &tx[i]
		amount := w.script.amount(t)
		total.Add(&total, &amount)
		if i == 0 || t.from != tx[i-1].from {
			payer := w.script.payer(t)
			nonce := pass*uint64(w.noncesPerPass[payer]) + uint64(t.ordinal)
			draft.Debits = append(draft.Debits, ledger.Debit{Account: w.ring.address(payer), Nonce: nonce})
		}
		if t.kind != withdraw {
			debit := &draft.Debits[len(draft.Debits)-1].Amount
			debit.Add(debit, &amount)
		}
		if t.kind != call {
			if i == 0 || t.to != tx[i-1].to {
				draft.Credits = append(draft.Credits, ledger.Credit{Account: w.ring.address(t.to)})
			}
			credit := &draft.Credits[len(draft.Credits)-1].Amount
			credit.Add(credit, &amount)
		}
	}
	switch objects := w.script.objects.names; tx[0].kind {
	case call:
		draft.Ops[0].Object = objects[tx[0].to]
		if !total.IsZero() {
			draft.Ops = append(draft.Ops, ledger.Op{Object: objects[tx[0].to], Kind: ledger.OpDeposit, Amount: total})
		}
	case withdraw:
		draft.Ops = []ledger.Op{{Object: objects[tx[0].from], Kind: ledger.OpWithdraw, Amount: total}}
	}
	return draft
}

// newDraft makes room for the usual transaction of its kind in one allocation.
func newDraft(kind transferKind, position uint64) ledger.Draft {
	if kind != call {
		room := new(struct {
			debits  [1]ledger.Debit
			credits [1]ledger.Credit
		})
		return ledger.Draft{Debits: room.debits[:0], Credits: room.credits[:0]}
	}
	room := new(struct {
		ops    [2]ledger.Op
		debits [1]ledger.Debit
		value  [8]byte
	})
	// Each call writes a different value, so replicas that ordered two calls differently end in different states.
	binary.BigEndian.PutUint64(room.value[:], position)
	room.ops[0] = ledger.Op{Kind: ledger.OpSet, Value: room.value[:]}
	return ledger.Draft{Debits: room.debits[:0], Ops: room.ops[:1]}
}
