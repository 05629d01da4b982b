package adversary

import (
	"reflect"
	"slices"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/message"
)

// A message that fails the Checker tests little, so the adversary tries so often for one that passes.
const tries = 8

// altered returns a message with a few changes, repaired and signed, or else with none.
func (a *Adversary) altered(m message.Message) message.Message {
	m = a.adopted(m)
	for range tries {
		changed := clone(m)
		for more := true; more; more = a.chance(0.3) {
			a.mutate(reflect.ValueOf(changed).Elem(), "")
		}
		if a.repair(changed) && !reflect.DeepEqual(changed, m) && (a.chance(0.01) || a.checker.Check(a.ID, changed) == nil) {
			return changed
		}
	}
	return m
}

// adopted returns a copy that is signed as this replica's.
func (a *Adversary) adopted(m message.Message) message.Message {
	m = clone(m)
	a.repair(m)
	return m
}

// invented fills a blank message with values from others, or returns nil.
func (a *Adversary) invented(blank message.Message) message.Message {
	m := clone(blank)
	fields := reflect.ValueOf(m).Elem()
	for i, name := range fieldNames(fields.Type()) {
		a.borrow(fields.Field(i), name)
	}
	if !a.repair(m) {
		return nil
	}
	return m
}

func (a *Adversary) borrow(v reflect.Value, name string) bool {
	seen, ok := a.seenBefore(v.Type(), name)
	if ok {
		v.Set(seen)
	}
	return ok
}

// mutate changes one part of a value. It goes by reflection, so new fields and messages need no code here.
func (a *Adversary) mutate(v reflect.Value, name string) {
	if name != "" && a.chance(0.15) && a.borrow(v, name) {
		return
	}
	switch v.Kind() {
	case reflect.Bool:
		v.SetBool(!v.Bool())
	case reflect.Int:
		v.SetInt(int64(a.stepped(uint64(v.Int()))))
	case reflect.Uint8, reflect.Uint32, reflect.Uint64:
		v.SetUint(a.stepped(v.Uint()))
	case reflect.Array:
		a.mutate(v.Index(a.IntN(v.Len())), "")
	case reflect.Struct:
		if v.NumField() > 0 {
			i := a.IntN(v.NumField())
			a.mutate(v.Field(i), fieldNames(v.Type())[i])
		}
	case reflect.Pointer:
		a.mutatePointer(v, name)
	case reflect.Slice:
		if isBytes(v) {
			v.SetBytes(slices.Clone(v.Bytes()))
		}
		a.mutateList(v, name)
	}
}

func (a *Adversary) stepped(number uint64) uint64 {
	step := oneOf(a.dice, 1, 1, 1, 2, 3, uint64(a.Settings.Replicas), uint64(a.Settings.PipelineDepth), a.Settings.EpochLength)
	switch a.IntN(10) {
	case 0:
		return 0
	case 1:
		return number + 1<<a.IntN(64) - uint64(a.IntN(2))
	case 2, 3, 4:
		return number - min(number, step)
	}
	return number + step
}

func (a *Adversary) mutatePointer(v reflect.Value, name string) {
	switch {
	case v.Type() == txType:
		v.Set(reflect.ValueOf(a.otherTx(v.Interface().(*ledger.Tx))))
	case v.IsNil():
		a.borrow(v, name)
	default:
		a.mutate(v.Elem(), name)
	}
}

func (a *Adversary) mutateList(list reflect.Value, name string) {
	if list.Len() == 0 {
		a.splice(list, name)
		return
	}
	i := a.IntN(list.Len())
	switch a.IntN(8) {
	case 0:
		list.SetLen(oneOf(a.dice, 0, i))
	case 1:
		list.Set(reflect.AppendSlice(list.Slice(0, i), list.Slice(i+1, list.Len())))
	case 2:
		list.Set(reflect.Append(list, cloned(list.Index(i))))
	case 3:
		reflect.Swapper(list.Interface())(i, a.IntN(list.Len()))
	case 4:
		a.splice(list, name)
	default:
		a.mutate(list.Index(i), name)
	}
}

// splice adds an element from another message, or a blank one.
func (a *Adversary) splice(list reflect.Value, name string) {
	element := reflect.New(list.Type().Elem()).Elem()
	if a.borrow(element, name) || element.Kind() != reflect.Pointer {
		list.Set(reflect.Append(list, element))
	}
}
