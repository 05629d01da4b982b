package ledger_test

import (
	"bytes"
	"crypto/ed25519"
	"crypto/sha256"
	"reflect"
	"slices"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/protobufs"
)

var (
	cluster = ledger.ClusterID{1}
	key     = ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	alice   = ledger.AddressOf(key.Public().(ed25519.PublicKey))
	most    = *new(ledger.Amount).SetAllOne()
)

func payment() ledger.Draft {
	return ledger.Draft{
		Debits:  []ledger.Debit{{Account: alice, Nonce: 300, Amount: ledger.NewAmount(7)}},
		Credits: []ledger.Credit{{Account: ledger.Address{2}, Amount: ledger.NewAmount(7)}},
		Payload: make([]byte, 500),
		ReplyTo: 9,
	}
}

func everyField() ledger.Draft {
	d := payment()
	d.Debits = append(d.Debits, ledger.Debit{Amount: most})
	d.Credits = append(d.Credits, ledger.Credit{})
	d.Ops = []ledger.Op{
		{Object: ledger.Address{3}, Kind: ledger.OpDeposit, Amount: ledger.Amount{0, 1}},
		{Kind: ledger.OpSet, Value: bytes.Repeat([]byte{5}, 200)},
		{Kind: ledger.OpCall, Contract: "c", Value: []byte{1}},
	}
	return d
}

// generated builds a transaction's messages with the generated code.
func generated(tx *ledger.Tx) (*protobufs.Body, []*protobufs.Witness) {
	body := &protobufs.Body{Payload: tx.Payload, ReplyTo: tx.ReplyTo}
	for _, d := range tx.Debits {
		body.Debits = append(body.Debits, &protobufs.Debit{Account: d.Account[:], Nonce: d.Nonce, Amount: d.Amount.Bytes()})
	}
	for _, c := range tx.Credits {
		body.Credits = append(body.Credits, &protobufs.Credit{Account: c.Account[:], Amount: c.Amount.Bytes()})
	}
	for _, op := range tx.Ops {
		body.Ops = append(body.Ops, &protobufs.Op{
			Object: op.Object[:], Kind: protobufs.Op_Kind(op.Kind), Amount: op.Amount.Bytes(), Value: op.Value, Contract: op.Contract,
		})
	}
	var witnesses []*protobufs.Witness
	for _, w := range tx.Witnesses {
		witnesses = append(witnesses, &protobufs.Witness{Key: w.Key[:], Signature: w.Signature[:]})
	}
	return body, witnesses
}

func TestTheCodecAgreesWithTheGeneratedCode(t *testing.T) {
	for _, draft := range []ledger.Draft{payment(), everyField()} {
		tx := ledger.Sign(cluster, draft, key, key)
		message, witnesses := generated(tx)
		body, _ := proto.Marshal(message)
		raw, _ := proto.Marshal(&protobufs.Transaction{Body: body, Witnesses: witnesses})
		if !bytes.Equal(raw, tx.Raw) {
			t.Errorf("encoded %x\nwant    %x", tx.Raw, raw)
		}
		if id := sha256.Sum256(append(cluster[:], body...)); tx.ID != id || ledger.DraftID(cluster, draft) != id {
			t.Errorf("id %s, want %x", tx.ID, id)
		}
		parsed, err := ledger.Parse(cluster, raw)
		if err != nil || !reflect.DeepEqual(parsed, tx) || !reflect.DeepEqual(parsed.Draft, draft) {
			t.Errorf("parsed %+v, %v\nwant %+v", parsed, err, tx)
		}
	}
}

func TestAWitnessSignsTheIDInOneCluster(t *testing.T) {
	tx := ledger.Sign(cluster, payment(), key)
	w := tx.Witnesses[0]
	if ledger.AddressOf(w.Key[:]) != alice || !ed25519.Verify(w.Key[:], tx.ID[:], w.Signature[:]) {
		t.Error("the witness is not Alice's signature of the id")
	}
	if ledger.IDOf(ledger.ClusterID{2}, tx.Raw) == tx.ID {
		t.Error("the id is the same in another cluster")
	}
}

func TestParsingAPaymentAllocatesOnce(t *testing.T) {
	if testing.CoverMode() != "" {
		t.Skip("coverage counters stop inlining, and the hash then escapes")
	}
	raw := ledger.Sign(cluster, payment(), key).Raw
	if allocations := testing.AllocsPerRun(50, func() { _, _ = ledger.Parse(cluster, raw) }); allocations != 1 {
		t.Errorf("%v allocations", allocations)
	}
}

func TestValidateNamesTheCause(t *testing.T) {
	withOp := func(op ledger.Op) func(*ledger.Draft) {
		return func(d *ledger.Draft) { d.Ops = append(d.Ops, op) }
	}
	one := ledger.NewAmount(1)
	for name, c := range map[string]struct {
		edit func(*ledger.Draft)
		want ledger.Outcome
	}{
		"no debit":          {func(d *ledger.Draft) { *d = ledger.Draft{} }, ledger.Malformed},
		"one payer twice":   {func(d *ledger.Draft) { d.Debits = append(d.Debits, ledger.Debit{Account: alice}) }, ledger.Malformed},
		"unknown operation": {withOp(ledger.Op{Kind: 77}), ledger.Malformed},
		"set with amount":   {withOp(ledger.Op{Kind: ledger.OpSet, Amount: one}), ledger.Malformed},
		"set with contract": {withOp(ledger.Op{Kind: ledger.OpSet, Contract: "c"}), ledger.Malformed},
		"valued deposit":    {withOp(ledger.Op{Kind: ledger.OpDeposit, Value: []byte{1}}), ledger.Malformed},
		"nameless call":     {withOp(ledger.Op{Kind: ledger.OpCall}), ledger.Malformed},
		"unpaid deposit":    {withOp(ledger.Op{Kind: ledger.OpDeposit, Amount: one}), ledger.Unbalanced},
		"unspent call":      {withOp(ledger.Op{Kind: ledger.OpCall, Contract: "c", Amount: one}), ledger.Unbalanced},
		"credits that wrap": {func(d *ledger.Draft) {
			d.Credits = append(d.Credits, ledger.Credit{Amount: most}, ledger.Credit{Amount: one})
		}, ledger.Unbalanced},
		"long payload": {func(d *ledger.Draft) { d.Payload = make([]byte, ledger.MaxTxBytes) }, ledger.TooLarge},
		"long value":   {withOp(ledger.Op{Kind: ledger.OpSet, Value: make([]byte, ledger.MaxValueBytes+1)}), ledger.TooLarge},
		"many debits":  {func(d *ledger.Draft) { d.Debits = make([]ledger.Debit, ledger.MaxDebits+1) }, ledger.TooLarge},
		"many credits": {func(d *ledger.Draft) { d.Credits = make([]ledger.Credit, ledger.MaxCredits+1) }, ledger.TooLarge},
		"many ops":     {func(d *ledger.Draft) { d.Ops = make([]ledger.Op, ledger.MaxOps+1) }, ledger.TooLarge},
	} {
		draft := payment()
		c.edit(&draft)
		if err := ledger.Sign(cluster, draft, key).Validate(); err == nil || ledger.OutcomeOf(err) != c.want {
			t.Errorf("%s: got %v, want %s", name, err, c.want)
		}
	}
	if err := ledger.Sign(cluster, payment(), key).Validate(); err != nil {
		t.Error(err)
	}
}

func TestDamagedBytesAreRefused(t *testing.T) {
	tx := ledger.Sign(cluster, payment(), key)
	damaged := [][]byte{slices.Concat(tx.Raw, tx.Raw), slices.Concat(tx.Raw, []byte{3 << 3, 1})}
	for n := range tx.Raw {
		damaged = append(damaged, tx.Raw[:n])
	}
	for _, raw := range damaged {
		parsed, err := ledger.Parse(cluster, raw)
		if err == nil {
			err = parsed.Validate()
		}
		if err == nil || ledger.OutcomeOf(err) != ledger.Malformed {
			t.Errorf("%d bytes: got %v", len(raw), err)
		}
	}
}

func TestARefusedTransactionKeepsItsID(t *testing.T) {
	draft := payment()
	draft.Payload = make([]byte, ledger.MaxTxBytes)
	tx := ledger.Sign(cluster, draft, key)
	if _, err := ledger.Parse(cluster, tx.Raw); ledger.OutcomeOf(err) != ledger.TooLarge || ledger.IDOf(cluster, tx.Raw) != tx.ID {
		t.Errorf("error %v, id %s, want %s", err, ledger.IDOf(cluster, tx.Raw), tx.ID)
	}
}

// FuzzParse wants the generated code to read every valid transaction as Parse does.
func FuzzParse(f *testing.F) {
	f.Add(ledger.Sign(cluster, payment(), key).Raw)
	f.Add(ledger.Sign(cluster, everyField()).Raw)
	f.Fuzz(func(t *testing.T, raw []byte) {
		id := ledger.IDOf(cluster, raw)
		tx, err := ledger.Parse(cluster, raw)
		if err != nil || tx.Validate() != nil {
			return
		}
		var envelope protobufs.Transaction
		var got protobufs.Body
		if proto.Unmarshal(raw, &envelope) != nil || proto.Unmarshal(envelope.Body, &got) != nil {
			t.Skip("a replaced contract name is not UTF-8")
		}
		for _, amount := range amountsOf(&got) {
			*amount = bytes.TrimLeft(*amount, "\x00")
		}
		if want, _ := generated(tx); !proto.Equal(&got, want) || id != tx.ID {
			t.Errorf("generated code reads %v\nParse reads %v", &got, want)
		}
	})
}

func amountsOf(body *protobufs.Body) (amounts []*[]byte) {
	for _, debit := range body.Debits {
		amounts = append(amounts, &debit.Amount)
	}
	for _, credit := range body.Credits {
		amounts = append(amounts, &credit.Amount)
	}
	for _, op := range body.Ops {
		amounts = append(amounts, &op.Amount)
	}
	return amounts
}

func BenchmarkParse(b *testing.B) {
	raw := ledger.Sign(cluster, payment(), key).Raw
	for b.Loop() {
		if tx, err := ledger.Parse(cluster, raw); err != nil || tx.Validate() != nil {
			b.Fatal("refused")
		}
	}
}

func TestParsingManyAgreesWithParse(t *testing.T) {
	var raws [][]byte
	for i := range 701 {
		draft := []ledger.Draft{payment(), everyField(), {}}[i%3]
		for n := range i % 7 * (i % 41) {
			draft.Credits = append(draft.Credits, ledger.Credit{Amount: ledger.NewAmount(uint64(i + n))})
		}
		raws = append(raws, ledger.Sign(cluster, draft, key).Raw)
	}
	txs, err := ledger.ParseAll(cluster, raws)
	if err != nil || len(txs) != len(raws) {
		t.Fatalf("%d transactions, error %v", len(txs), err)
	}
	for i, tx := range txs {
		_ = append(tx.Credits, ledger.Credit{Account: alice}) // must not reach the next one's
		if alone, _ := ledger.Parse(cluster, raws[i]); !reflect.DeepEqual(tx, alone) {
			t.Fatalf("transaction %d is %v, and alone %v", i, tx, alone)
		}
	}
	raws[300] = raws[300][:20]
	if _, err := ledger.ParseAll(cluster, raws); ledger.OutcomeOf(err) != ledger.Malformed {
		t.Errorf("a damaged one gave %v", err)
	}
	raws[303], raws[304], raws[305] = nil, nil, make([]byte, ledger.MaxTxBytes+1)
	for tx, err := range ledger.ParseEach(cluster, raws) {
		if alone, want := ledger.Parse(cluster, raws[0]); !reflect.DeepEqual(tx, alone) || !reflect.DeepEqual(err, want) {
			t.Fatalf("%d from the end: got %v and %v, and alone %v and %v", len(raws), tx, err, alone, want)
		}
		raws = raws[1:]
	}
	if len(raws) > 0 {
		t.Errorf("%d were left out", len(raws))
	}
}
