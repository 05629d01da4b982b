// Command contract adds a faucet contract to Orthrus.
//
// With no arguments it tries the contract on an executor, with no cluster.
// With arguments it is the orthrus tool, and its replicas know the contract.
package main

import (
	"crypto/ed25519"
	"crypto/sha256"
	"fmt"
	"io"
	"os"

	"github.com/orthrus-bft/orthrus/cli"
	"github.com/orthrus-bft/orthrus/iss-base/execution"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

func main() {
	if len(os.Args) > 1 {
		os.Exit(cli.Main())
	}
	if err := demo(os.Stdout); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func demo(out io.Writer) error {
	// Only the contract is on the pool's allow list, so a plain set or withdraw fails.
	pool := ledger.ContractAddress(faucetName)
	cfg := execution.Config{Instances: 1, Genesis: &ledger.Genesis{Objects: map[ledger.Address]ledger.Object{
		pool: {Balance: ledger.NewAmount(15), Allow: []ledger.Address{pool}},
	}}}
	executor := execution.NewSerial(cfg)

	call := ledger.Op{Object: pool, Kind: ledger.OpCall, Contract: faucetName}
	for _, step := range []struct {
		who    string
		op     ledger.Op
		amount uint64
	}{
		{"alice", call, 10},
		{"alice", call, 1}, // she has claimed
		{"bob", ledger.Op{Object: pool, Kind: ledger.OpWithdraw}, 5},
		{"bob", call, 10}, // the pool is too low
		{"bob", call, 5},
	} {
		seed := sha256.Sum256([]byte(step.who)) // a real key comes from ed25519.GenerateKey
		key := ed25519.NewKeyFromSeed(seed[:])
		payer := ledger.AddressOf(key.Public().(ed25519.PublicKey))
		step.op.Amount = ledger.NewAmount(step.amount)
		tx := ledger.Sign(cfg.Cluster, ledger.Draft{
			Debits:  []ledger.Debit{{Account: payer, Nonce: executor.Account(payer).NextNonce}},
			Credits: []ledger.Credit{{Account: payer, Amount: step.op.Amount}},
			Ops:     []ledger.Op{step.op},
		}, key)
		if err := tx.Validate(); err != nil {
			return err
		}
		executor.Append(&execution.Block{Txs: []*ledger.Tx{tx}})
		outcome := execution.Drain(executor).Receipts[0].Outcome
		balance := executor.Account(payer).Balance
		fmt.Fprintf(out, "%s: %s for %d: %s; balance %s\n", step.who, step.op.Kind, step.amount, outcome, balance.Dec())
	}
	return nil
}
