package state

import "github.com/orthrus-bft/orthrus/iss-base/ledger"

// KeptReceipts is how many receipts a snapshot holds, so that a resend after a restart gets its answer.
const KeptReceipts = 1024

// LastReceipts keeps the latest KeptReceipts outcomes, in the order of settlement.
type LastReceipts struct {
	receipts []ledger.Receipt // may hold older ones too, so that they are dropped in bulk
}

// Add appends receipts.
func (l *LastReceipts) Add(receipts []ledger.Receipt) {
	if len(l.receipts) > 2*KeptReceipts {
		l.receipts = append(l.receipts[:0], latest(l.receipts)...)
	}
	l.receipts = append(l.receipts, latest(receipts)...)
}

func latest(receipts []ledger.Receipt) []ledger.Receipt {
	return receipts[max(0, len(receipts)-KeptReceipts):]
}

// Outcomes returns the kept outcomes by transaction.
func (l *LastReceipts) Outcomes() map[ledger.TxID]ledger.Outcome {
	outcomes := map[ledger.TxID]ledger.Outcome{}
	for _, receipt := range latest(l.receipts) {
		outcomes[receipt.ID] = receipt.Outcome
	}
	return outcomes
}

// Encode writes ids and outcomes. A resend brings its own ReplyTo.
func (l *LastReceipts) Encode(e *Encoder) {
	receipts := latest(l.receipts)
	e.Count(len(receipts))
	for i := range receipts {
		e.Hash(receipts[i].ID)
		e.Number(uint64(receipts[i].Outcome))
	}
}

// Decode reads what Encode wrote.
func (l *LastReceipts) Decode(d *Decoder) {
	for range d.Items() {
		receipt := ledger.Receipt{ID: d.Hash(), Outcome: ledger.Outcome(d.Index(int(ledger.OutcomeUnknown)))}
		d.Require(receipt.Outcome.Settled(), "a receipt is not a settlement")
		l.receipts = append(l.receipts, receipt)
	}
}
