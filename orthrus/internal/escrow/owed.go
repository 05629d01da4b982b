package escrow

import "github.com/orthrus-bft/orthrus/iss-base/execution"

// debts holds the execution.OwedUnits between pairs of instances. Pairs that owe nothing are absent.
type debts map[debt]int

type debt struct{ opener, debtor int32 }

func (d debts) add(opener, debtor, units int) {
	pair := debt{int32(opener), int32(debtor)}
	if total := d[pair] + units; total == 0 {
		delete(d, pair)
	} else {
		d[pair] = total
	}
}

// charge makes a leg with a verdict an opener of its transaction.
func (d debts) charge(o *openTx, opener *leg) {
	opener.opened = true
	for _, l := range o.legs {
		if l.verdict == noVerdict {
			d.add(opener.instance, l.instance, execution.OwedUnits(o.tx))
		}
	}
}

// discharge notes that an instance has given the verdict that it owed.
func (d debts) discharge(o *openTx, debtor int) {
	for _, l := range o.legs {
		if l.opened {
			d.add(l.instance, debtor, -execution.OwedUnits(o.tx))
		}
	}
}

func (t *openTxs) owed(opener, debtor int) int {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.debts[debt{int32(opener), int32(debtor)}]
}
