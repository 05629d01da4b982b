package wire

import (
	"bytes"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"math/rand/v2"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/orthrus-bft/orthrus/iss-base/crypto"
	"github.com/orthrus-bft/orthrus/iss-base/internal/wire/peerpb"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/settings"
)

var testCluster = ledger.ClusterID{3}

func payment(nonce uint64) *ledger.Tx {
	return ledger.Sign(testCluster, ledger.Draft{Debits: []ledger.Debit{{Nonce: nonce}}, Payload: make([]byte, 500)})
}

// fill sets every field that a value has, so a field that the codec forgets fails the round trip.
func fill(v reflect.Value, random *rand.Rand) {
	switch v.Kind() {
	case reflect.Pointer:
		if v.Type() == reflect.TypeFor[*ledger.Tx]() {
			v.Set(reflect.ValueOf(payment(random.Uint64())))
			return
		}
		v.Set(reflect.New(v.Type().Elem()))
		fill(v.Elem(), random)
	case reflect.Struct:
		for i := range v.NumField() {
			fill(v.Field(i), random)
		}
	case reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 2, 2))
		fallthrough
	case reflect.Array:
		for i := range v.Len() {
			fill(v.Index(i), random)
		}
	case reflect.Bool:
		v.SetBool(true)
	case reflect.Int:
		v.SetInt(1 + random.Int64N(300))
	default:
		v.SetUint(1 | random.Uint64()>>random.IntN(64))
	}
}

func samples() (all []message.Message) {
	random := rand.New(rand.NewPCG(4, 5))
	for _, blank := range blanks[1:] {
		m := blank()
		fill(reflect.ValueOf(m).Elem(), random)
		all = append(all, m)
	}
	return append(all, &message.Vote{}, &message.Proposal{Block: &message.Block{}}, &message.Status{}, &message.Chunk{})
}

func TestEveryMessageTypeHasAPlaceInTheEnvelope(t *testing.T) {
	var declared, encoded []string
	paths, _ := filepath.Glob("../../message/*.go")
	for _, path := range paths {
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, 0)
		if err != nil {
			t.Fatal(err)
		}
		for _, declaration := range file.Decls {
			if f, ok := declaration.(*ast.FuncDecl); ok && f.Recv != nil && f.Name.Name == "Size" {
				declared = append(declared, fmt.Sprint(f.Recv.List[0].Type.(*ast.StarExpr).X))
			}
		}
	}
	for _, blank := range blanks[1:] {
		encoded = append(encoded, reflect.TypeOf(blank()).Elem().Name())
	}
	slices.Sort(declared)
	if slices.Sort(encoded); !slices.Equal(declared, encoded) {
		t.Errorf("package message has %v, the envelope %v", declared, encoded)
	}
}

func TestMessagesSurviveTheWireAndFollowTheSchema(t *testing.T) {
	for _, m := range samples() {
		data := Append(nil, m)
		if len(data) != Size(m) {
			t.Errorf("%T takes %d bytes, but Size says %d", m, len(data), Size(m))
		}
		if got, err := Decode(testCluster, data); err != nil || !reflect.DeepEqual(got, m) {
			t.Errorf("%T came back as %+v, %v", m, got, err)
		}

		var envelope peerpb.Envelope
		if err := (proto.UnmarshalOptions{DiscardUnknown: true}).Unmarshal(data, &envelope); err != nil {
			t.Fatalf("%T: %v", m, err)
		}
		if again, _ := proto.Marshal(&envelope); !bytes.Equal(again, data) {
			t.Errorf("the generated code encodes %T differently", m)
		}
		if name := "Envelope_" + reflect.TypeOf(m).Elem().Name(); reflect.TypeOf(envelope.Message).Elem().Name() != name {
			t.Errorf("the generated code reads %T as %T", m, envelope.Message)
		}
	}
}

func TestMalformedMessagesAreErrors(t *testing.T) {
	cases := map[string][]byte{
		"unknown kind":    {0xfa, 0x01, 0},
		"no block":        Append(nil, &message.Proposal{}),
		"negative lane":   Append(nil, &message.Fetch{Instance: message.InstanceID{Lane: -1}}),
		"long list":       Append(nil, &message.Status{Lanes: make([]message.LaneStatus, maxList+1)}),
		"long state":      Append(nil, &message.Block{State: make([]uint64, maxList+1)}),
		"bad transaction": Append(nil, &message.Forward{Txs: []*ledger.Tx{{Raw: []byte("junk")}}}),
		"huge length":     {1<<3 | 2, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 1},
	}
	for _, m := range samples() {
		data := Append(nil, m)
		cases[fmt.Sprintf("%T twice", m)] = Append(slices.Clone(data), m)
		for cut := range data {
			cases[fmt.Sprintf("%T cut at %d", m, cut)] = data[:cut]
		}
	}
	for name, data := range cases {
		if m, err := Decode(testCluster, data); err == nil {
			t.Errorf("%s: read as %+v", name, m)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, m := range samples() {
		f.Add(Append(nil, m))
	}
	checker := message.Checker{Settings: settings.Default(), Lanes: 4, Keys: trusting{}, Txs: crypto.AcceptAll{}}
	f.Fuzz(func(t *testing.T, data []byte) {
		m, err := Decode(testCluster, data)
		if err != nil {
			return
		}
		_, _ = m.Size(), checker.Check(1, m) // the next things that a node does; neither may panic
		if again, err := Decode(testCluster, Append(nil, m)); err != nil || !reflect.DeepEqual(again, m) {
			t.Errorf("%+v came back as %+v, %v", m, again, err)
		}
	})
}

type trusting struct{ crypto.Keyring }

func (trusting) Verify([]crypto.Signed) bool { return true }

func BenchmarkBlock(b *testing.B) {
	block := &message.Block{State: make([]uint64, 4)}
	for nonce := range uint64(1024) {
		block.Txs = append(block.Txs, payment(nonce))
	}
	data := Append(nil, block)
	b.Run("encode", func(b *testing.B) {
		b.SetBytes(int64(len(data)))
		for b.Loop() {
			Append(nil, block)
		}
	})
	b.Run("decode", func(b *testing.B) {
		b.SetBytes(int64(len(data)))
		for b.Loop() {
			if _, err := Decode(testCluster, data); err != nil {
				b.Fatal(err)
			}
		}
	})
}

func TestAPaddedBlockKeepsNoneOfItsPadding(t *testing.T) {
	plain, padded := payment(1), *payment(2)
	at := len(padded.Raw) - 101
	padded.Raw = slices.Concat(padded.Raw[:at], []byte{100 | 0x80, 0x80, 0}, padded.Raw[at+1:])
	data := Append(nil, &message.Block{Txs: []*ledger.Tx{plain, &padded}})
	m, err := Decode(testCluster, data)
	if err != nil {
		t.Fatal(err)
	}
	clear(data)
	if want := (&message.Block{Txs: []*ledger.Tx{plain, payment(2)}}); !reflect.DeepEqual(m, want) {
		t.Error("the block points into the frame, or is not in the one spelling")
	}
}
