package ledger

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
)

// Genesis is a ledger's first state. Nothing changes it once a cluster has started.
type Genesis struct {
	Accounts map[Address]Amount
	Objects  map[Address]Object
	Assign   map[Address]int // the instances that a balancing policy chose; may be nil
}

// Size counts the accounts and shared objects. A nil genesis has none.
func (g *Genesis) Size() int {
	if g == nil {
		return 0
	}
	return len(g.Accounts) + len(g.Objects)
}

// Supply returns all the money in the genesis, and whether it fits in 256 bits.
func (g *Genesis) Supply() (supply Amount, fits bool) {
	var all sum
	for _, balance := range g.Accounts {
		all.add(&balance)
	}
	for _, object := range g.Objects {
		all.add(&object.Balance)
	}
	return all.total, !all.overflow
}

// Validate checks that the supply fits in 256 bits, so that no balance can ever overflow,
// and that values and instances are in range.
func (g *Genesis) Validate() error {
	if _, fits := g.Supply(); !fits {
		return errors.New("the genesis supply does not fit in 256 bits")
	}
	for address, object := range g.Objects {
		if len(object.Value) > MaxValueBytes {
			return fmt.Errorf("object %s has a value of %d bytes; the limit is %d", address, len(object.Value), MaxValueBytes)
		}
	}
	for address, instance := range g.Assign {
		if instance < 0 {
			return fmt.Errorf("account %s is assigned to the negative instance %d", address, instance)
		}
	}
	return nil
}

type genesisJSON struct {
	Accounts map[Address]string `json:"accounts"`
	Objects  map[Address]Object `json:"objects,omitempty"`
	Assign   map[Address]int    `json:"assign,omitempty"`
}

// MarshalJSON writes the genesis with sorted addresses and amounts as decimal strings.
func (g Genesis) MarshalJSON() ([]byte, error) {
	out := genesisJSON{Accounts: make(map[Address]string, len(g.Accounts)), Objects: g.Objects, Assign: g.Assign}
	for address, balance := range g.Accounts {
		out.Accounts[address] = balance.Dec()
	}
	return json.Marshal(out)
}

// UnmarshalJSON reads what MarshalJSON writes, and validates it.
func (g *Genesis) UnmarshalJSON(data []byte) error {
	var in genesisJSON
	if err := unmarshalStrictly(data, &in); err != nil {
		return err
	}
	*g = Genesis{Accounts: make(map[Address]Amount, len(in.Accounts)), Objects: in.Objects, Assign: in.Assign}
	for address, text := range in.Accounts {
		balance, err := ParseAmount(text)
		if err != nil {
			return fmt.Errorf("account %s: %w", address, err)
		}
		g.Accounts[address] = balance
	}
	return g.Validate()
}

type objectJSON struct {
	Balance string    `json:"balance"`
	Value   string    `json:"value"`
	Allow   []Address `json:"allow,omitempty"`
}

// MarshalJSON writes the balance as a decimal string and the value as hex.
func (o Object) MarshalJSON() ([]byte, error) {
	return json.Marshal(objectJSON{Balance: o.Balance.Dec(), Value: hex.EncodeToString(o.Value), Allow: o.Allow})
}

// UnmarshalJSON reads what MarshalJSON writes. Any field may be absent.
func (o *Object) UnmarshalJSON(data []byte) (err error) {
	in := objectJSON{Balance: "0"}
	if err := unmarshalStrictly(data, &in); err != nil {
		return err
	}
	*o = Object{Allow: in.Allow}
	if o.Balance, err = ParseAmount(in.Balance); err != nil {
		return err
	}
	o.Value, err = ParseValue(in.Value)
	return err
}

// ParseValue reads a shared object's value from hex, with or without a leading 0x.
func ParseValue(text string) ([]byte, error) {
	digits := bytes.TrimPrefix([]byte(text), []byte("0x"))
	value, err := hex.AppendDecode(nil, digits)
	if err != nil {
		return nil, fmt.Errorf("value %.80q is not an even number of hex digits", text)
	}
	return value, nil
}

// unmarshalStrictly refuses unknown keys: a misspelt "allow" would leave an object open to all.
func unmarshalStrictly[T any](data []byte, into *T) error {
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	return decoder.Decode(into)
}
