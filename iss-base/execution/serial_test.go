package execution_test

import (
	"slices"
	"testing"

	"github.com/orthrus-bft/orthrus/iss-base/execution"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

var alice, bob, carol = ledger.Address{1}, ledger.Address{2}, ledger.Address{3}

func newSerial() execution.Executor {
	return execution.NewSerial(execution.Config{Instances: 4, Genesis: &ledger.Genesis{
		Accounts: map[ledger.Address]ledger.Amount{alice: ledger.NewAmount(5)},
	}})
}

// pay takes amount from each payer, at one nonce.
func pay(to ledger.Address, amount, nonce uint64, payers ...ledger.Address) ledger.Draft {
	d := ledger.Draft{Credits: []ledger.Credit{{Account: to, Amount: ledger.NewAmount(amount * uint64(len(payers)))}}}
	for _, payer := range payers {
		d.Debits = append(d.Debits, ledger.Debit{Account: payer, Nonce: nonce, Amount: ledger.NewAmount(amount)})
	}
	return d
}

func block(drafts ...ledger.Draft) *execution.Block {
	b := &execution.Block{}
	for _, d := range drafts {
		b.Txs = append(b.Txs, ledger.Sign(ledger.ClusterID{}, d))
	}
	return b
}

func TestSerialRunsWholeTransactionsInOrder(t *testing.T) {
	failing := pay(carol, 1, 2, alice)
	failing.Ops = []ledger.Op{{Kind: ledger.OpExpect, Value: []byte{1}}}
	e := newSerial()
	e.Append(block(
		pay(bob, 2, 0, alice),
		pay(carol, 1, 7, bob),        // a credit is spendable at once
		pay(carol, 2, 1, alice, bob), // Bob is short, so Alice pays nothing
		pay(carol, 1, 0, bob, alice), // Alice's nonce is used: skipped, and Bob's stays free
		failing,
		pay(carol, 1, 0, bob),
	))
	var outcomes []ledger.Outcome
	for _, receipt := range execution.Drain(e).Receipts {
		outcomes = append(outcomes, receipt.Outcome)
	}
	want := []ledger.Outcome{ledger.Committed, ledger.Committed, ledger.InsufficientFunds, ledger.ContractFailed, ledger.Committed}
	if !slices.Equal(outcomes, want) {
		t.Errorf("outcomes %v", outcomes)
	}
	for address, balance := range map[ledger.Address]uint64{alice: 3, bob: 0, carol: 2} {
		if got := e.Account(address); got.Balance != ledger.NewAmount(balance) {
			t.Errorf("%s is %+v, want %d", address, got, balance)
		}
	}
}

func TestSerialCheckpointsFallBetweenTheirBlocks(t *testing.T) {
	e, first, second := newSerial(), block(pay(bob, 1, 0, alice)), block(pay(bob, 1, 1, alice))
	e.Append(first)
	e.Checkpoint(8, 0)
	e.Append(second)
	task := e.Next()
	if e.Next() != nil {
		t.Fatal("two tasks are out")
	}
	task.Run()
	effects := e.Finish(task)
	effects.Merge(execution.Drain(e))
	if !slices.Equal(effects.Ordered, []*execution.Block{first, second}) || len(effects.Snapshots) != 1 || effects.Snapshots[0].Seq != 8 {
		t.Fatalf("effects %+v", effects)
	}
	restored := newSerial()
	if _, err := restored.Restore(effects.Snapshots[0].State); err != nil || restored.Account(bob).Balance != ledger.NewAmount(1) {
		t.Errorf("Bob is %+v; error %v", restored.Account(bob), err)
	}
}
