package adversary

import (
	"reflect"
	"sync"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/message"
)

const remembered = 8

// memory holds the latest messages of a type, and an even sample of all.
type memory struct {
	latest, sample [remembered]message.Message
	seen           int
}

func (m *memory) remember(d dice, heard message.Message) {
	if m.seen > 0 && m.latest[(m.seen-1)%remembered] == heard {
		return // another copy of one broadcast
	}
	m.latest[m.seen%remembered] = heard
	if place := d.IntN(m.seen + 1); m.seen < remembered {
		m.sample[m.seen] = heard
	} else if place < remembered {
		m.sample[place] = heard
	}
	m.seen++
}

// recall returns nil if no message of the type has been seen.
func (m *memory) recall(d dice) message.Message {
	if m.seen == 0 {
		return nil
	}
	return oneOf(d, &m.latest, &m.latest, &m.sample)[d.IntN(min(m.seen, remembered))]
}

// seenBefore returns a copy of a value from some remembered message. A number must have had the same field name.
func (a *Adversary) seenBefore(t reflect.Type, name string) (reflect.Value, bool) {
	var found []reflect.Value
	for _, i := range a.Perm(len(a.kinds)) {
		if m := a.kinds[i].recall(a.dice); m != nil {
			walk(reflect.ValueOf(m), "", func(v reflect.Value, field string) {
				if v.Type() == t && (field == name || !v.CanUint() && !v.CanInt()) {
					found = append(found, v)
				}
			})
		}
		if len(found) > 0 {
			return cloned(oneOf(a.dice, found...)), true
		}
	}
	return reflect.Value{}, false
}

var txType = reflect.TypeFor[*ledger.Tx]()

// walk visits every part of a value, with the name of the field that holds it. Transactions and bytes are whole.
func walk(v reflect.Value, field string, visit func(v reflect.Value, field string)) {
	if v.Kind() == reflect.Pointer && v.IsNil() {
		return
	}
	visit(v, field)
	switch {
	case v.Kind() == reflect.Pointer && v.Type() != txType:
		walk(v.Elem(), field, visit)
	case v.Kind() == reflect.Struct:
		for i, name := range fieldNames(v.Type()) {
			walk(v.Field(i), name, visit)
		}
	case v.Kind() == reflect.Slice && !isBytes(v):
		for i := range v.Len() {
			walk(v.Index(i), field, visit)
		}
	}
}

// namesOf spares reflection its slowest call.
var namesOf sync.Map

func fieldNames(t reflect.Type) []string {
	if names, known := namesOf.Load(t); known {
		return names.([]string)
	}
	names := make([]string, t.NumField())
	for i := range names {
		names[i] = t.Field(i).Name
	}
	namesOf.Store(t, names)
	return names
}

func isBytes(v reflect.Value) bool { return v.Type().Elem().Kind() == reflect.Uint8 }

// cloned copies a value deeply, since messages are shared. Transactions and bytes are replaced, never changed.
func cloned(v reflect.Value) reflect.Value {
	c := reflect.New(v.Type()).Elem()
	c.Set(v)
	unshare(c)
	return c
}

func unshare(v reflect.Value) {
	switch {
	case v.Kind() == reflect.Pointer && v.Type() != txType && !v.IsNil():
		v.Set(cloned(v.Elem()).Addr())
	case v.Kind() == reflect.Struct:
		for i := range v.NumField() {
			unshare(v.Field(i))
		}
	case v.Kind() == reflect.Slice && !isBytes(v) && !v.IsNil():
		v.Set(reflect.AppendSlice(reflect.MakeSlice(v.Type(), 0, v.Len()), v))
		for i := range v.Len() {
			unshare(v.Index(i))
		}
	}
}

func clone[M message.Message](m M) M { return cloned(reflect.ValueOf(m)).Interface().(M) }
