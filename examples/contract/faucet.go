package main

import (
	"bytes"
	"errors"
	"slices"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

const faucetName = "faucet"

var grant = ledger.NewAmount(10)

func init() { ledger.RegisterContract(faucetName, ledger.ContractFunc(faucet)) }

// faucet lets each payer take up to one grant from the called object, once.
// The object's value is the addresses that have claimed, one after another.
func faucet(tx ledger.Draft, op ledger.Op, objects ledger.Objects) error {
	if op.Amount.Gt(&grant) {
		return errors.New("the claim is more than a grant")
	}
	claimant, claimed := tx.Debits[0].Account, objects.Get(op.Object).Value
	for earlier := range slices.Chunk(claimed, len(claimant)) {
		if bytes.Equal(earlier, claimant[:]) {
			return errors.New("this payer has claimed before")
		}
	}
	if err := objects.Set(op.Object, append(claimed, claimant[:]...)); err != nil {
		return err
	}
	// If this fails, the Set above is undone too.
	return objects.Withdraw(op.Object, op.Amount)
}
