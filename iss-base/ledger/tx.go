package ledger

import (
	"crypto/ed25519"
	"fmt"

	voi "github.com/oasisprotocol/curve25519-voi/primitives/ed25519"

	"github.com/orthrus-bft/orthrus/internal/sha256x2"
)

// Debit takes money from an account. An account uses each nonce once, in any order.
type Debit struct {
	Account Address
	Nonce   uint64
	Amount  Amount
}

// Credit pays money to an account.
type Credit struct {
	Account Address
	Amount  Amount
}

// OpKind says what an Op does to its shared object.
type OpKind uint8

// The operations on shared objects. Their numbers are part of the wire format.
const (
	OpSet      OpKind = iota + 1 // replace the value with Value
	OpExpect                     // fail unless the value equals Value
	OpDeposit                    // add Amount to the balance
	OpWithdraw                   // take Amount from the balance
	OpCall                       // run Contract with the argument Value; it must withdraw exactly Amount
)

var opNames = [...]string{OpSet: "set", OpExpect: "expect", OpDeposit: "deposit", OpWithdraw: "withdraw", OpCall: "call"}

// String returns the operation's name, such as "deposit".
func (k OpKind) String() string {
	if k < OpSet || k > OpCall {
		return fmt.Sprintf("op(%d)", uint8(k))
	}
	return opNames[k]
}

// ParseOpKind is the inverse of OpKind.String.
func ParseOpKind(name string) (OpKind, error) {
	for k := OpSet; k <= OpCall; k++ {
		if opNames[k] == name {
			return k, nil
		}
	}
	return 0, fmt.Errorf("unknown operation %.40q: use set, expect, deposit, withdraw or call", name)
}

// Op is one operation on a shared object. Fields that its Kind does not use stay zero.
type Op struct {
	Object   Address
	Kind     OpKind
	Amount   Amount
	Value    []byte
	Contract string
}

// Draft is everything in a transaction that its payers sign.
type Draft struct {
	Debits  []Debit
	Credits []Credit
	Ops     []Op
	Payload []byte
	// ReplyTo is a tag: every replica sends the receipt to the client sessions that watch it.
	ReplyTo uint64
}

// Witness is a payer's public key and its signature of the transaction's ID.
type Witness struct {
	Key       [32]byte
	Signature [64]byte
}

// Tx is a transaction. It is immutable, so goroutines and simulated replicas share it.
type Tx struct {
	Draft
	ID        TxID
	Witnesses []Witness // one a debit, in order
	Raw       []byte    // the canonical wire form; Payload and the ops' values point into it
}

// IsPayment reports whether the transaction touches no shared object, and so needs no global order.
func (tx *Tx) IsPayment() bool { return len(tx.Ops) == 0 }

// Sign signs a draft with the key of each debit, in order. It does not validate:
// a debit with no key gets a blank witness, which replicas refuse.
func Sign(c ClusterID, d Draft, keys ...ed25519.PrivateKey) *Tx {
	return Assemble(c, d, func(debit int, id TxID) Witness {
		if debit >= len(keys) || len(keys[debit]) != ed25519.PrivateKeySize {
			return Witness{}
		}
		return NewWitness(keys[debit], id)
	})
}

// NewWitness signs a transaction id. Co-payers each call it on DraftID, and one of them calls Assemble.
func NewWitness(key ed25519.PrivateKey, id TxID) Witness {
	return Witness{
		Key:       [32]byte(key[ed25519.SeedSize:]),
		Signature: [64]byte(voi.Sign(voi.PrivateKey(key), id[:])),
	}
}

// DraftID returns the id that a draft will have once it is signed.
func DraftID(c ClusterID, d Draft) TxID { return hashBody(c, appendBody(nil, &d)) }

// Assemble builds a transaction from a draft and a witness for each debit. It keeps no reference to d.
func Assemble(c ClusterID, d Draft, witness func(debit int, id TxID) Witness) *Tx {
	raw, body := encodeBody(&d)
	id := hashBody(c, body)
	for i := range d.Debits {
		raw = appendWitness(raw, witness(i, id))
	}
	tx, room := lone()
	if _, err := room.decode(tx, raw); err != nil {
		panic("ledger: the decoder refused the encoder's output: " + err.Error())
	}
	tx.ID = id
	return tx
}

func hashBody(c ClusterID, body []byte) TxID { return sha256x2.SumOne((*[32]byte)(&c), body) }
