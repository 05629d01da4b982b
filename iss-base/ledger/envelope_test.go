package ledger_test

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"reflect"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/protobufs"
)

// speller writes an envelope in any of the ways that the parser takes.
type speller struct{ *rand.Rand }

func (s speller) field(b []byte, number byte, value []byte) []byte {
	b = binary.AppendUvarint(append(b, number<<3|2), uint64(len(value)))
	for range []int{0, 0, 0, 0, 0, 0, 1, 7}[s.IntN(8)] {
		b[len(b)-1] |= 0x80
		b = append(b, 0)
	}
	return append(b, value...)
}

func (s speller) spell(tx *ledger.Tx) []byte {
	message, _ := generated(tx)
	body, _ := proto.Marshal(message)
	raw := s.field(nil, 1, body)
	for _, w := range tx.Witnesses {
		var fields []byte
		if s.IntN(6) == 0 { // the last of a repeated field counts
			fields = s.field(fields, byte(1+s.IntN(2)), make([]byte, s.IntN(70)))
		}
		for _, i := range s.Perm(2) {
			fields = s.field(fields, byte(1+i), [][]byte{w.Key[:], w.Signature[:]}[i])
		}
		raw = s.field(raw, 2, fields)
	}
	return raw
}

func TestEverySpellingParsesToTheSameBytes(t *testing.T) {
	s := speller{rand.New(rand.NewPCG(1, 2))}
	twoPayers := payment()
	twoPayers.Debits = append(twoPayers.Debits, ledger.Debit{})
	for _, draft := range []ledger.Draft{payment(), twoPayers, everyField(), {}} {
		want := ledger.Sign(cluster, draft, key, key)
		raws := make([][]byte, 300)
		for i := range raws {
			raws[i] = s.spell(want)
		}
		txs, err := ledger.ParseAll(cluster, raws)
		if err != nil {
			t.Fatal(err)
		}
		for tx, err := range ledger.ParseEach(cluster, raws) {
			if err != nil {
				t.Fatal(err)
			}
			txs = append(txs, tx)
		}
		for _, raw := range raws {
			tx, _ := ledger.Parse(cluster, raw)
			txs = append(txs, tx)
			if bytes.Equal(raw, want.Raw) {
				continue
			}
			odd := *want
			if odd.Raw = raw; odd.Validate() == nil {
				t.Fatalf("Validate takes %x", raw)
			}
			clear(raw) // nothing may point into it
		}
		for _, tx := range txs {
			if !reflect.DeepEqual(tx, want) {
				t.Fatalf("got %+v\nwant %+v", tx, want)
			}
		}
	}
}

func TestValidateWantsRawToHoldTheWitnesses(t *testing.T) {
	tx := ledger.Sign(cluster, payment(), key)
	for at := len(tx.Raw) - 102; at < len(tx.Raw); at++ {
		odd := *tx
		odd.Raw = bytes.Clone(tx.Raw)
		if odd.Raw[at]++; odd.Validate() == nil {
			t.Errorf("Validate misses a change to byte %d", at)
		}
	}
}

// FuzzEnvelope wants Raw to be a function of the body and the witnesses.
func FuzzEnvelope(f *testing.F) {
	s := speller{rand.New(rand.NewPCG(3, 4))}
	for range 8 {
		f.Add(s.spell(ledger.Sign(cluster, everyField(), key)))
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		tx, err := ledger.Parse(cluster, raw)
		var envelope protobufs.Transaction
		if err != nil || proto.Unmarshal(raw, &envelope) != nil || len(envelope.Body) == 0 {
			return
		}
		if want, _ := proto.Marshal(&envelope); !bytes.Equal(tx.Raw, want) || tx.ID != ledger.IDOf(cluster, want) {
			t.Errorf("Raw is %x\nwant   %x", tx.Raw, want)
		}
	})
}
