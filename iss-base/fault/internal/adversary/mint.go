package adversary

import (
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/message"
)

// accountsPerReplica makes it likely that the adversary has a payer in every bucket.
const accountsPerReplica = 6

// purse is the accounts that the adversary signs for.
type purse struct {
	accounts []account
	// allowance is how many more transactions it may make, which bounds what it costs to simulate.
	allowance int
}

type account struct {
	key     ed25519.PrivateKey
	address ledger.Address
	nonce   uint64
}

// Accounts lists those of the adversary at one replica of a cluster. Anyone can derive their keys.
func Accounts(id, replicas int) []ledger.Address {
	var addresses []ledger.Address
	for _, a := range openAccounts(id, replicas) {
		addresses = append(addresses, a.address)
	}
	return addresses
}

func openAccounts(id, replicas int) []account {
	accounts := make([]account, accountsPerReplica*replicas)
	for i := range accounts {
		seed := sha256.Sum256(fmt.Append(nil, "adversary ", id, i))
		key := ed25519.NewKeyFromSeed(seed[:])
		accounts[i] = account{key: key, address: ledger.AddressOf(key.Public().(ed25519.PublicKey))}
	}
	return accounts
}

// taste is the kind of transactions that the adversary makes.
type taste struct {
	// payers and credits are the most in one.
	payers, credits int
	// The shares that skip a nonce, use one again, and write an object.
	gapped, repeated, contracts float64
}

func (a *Adversary) drawTaste() taste {
	return taste{
		payers: oneOf(a.dice, 1, 2, 4, 8), credits: oneOf(a.dice, 0, 0, 2, 48),
		gapped: oneOf(a.dice, 0, 0, 0.1, 1), repeated: oneOf(a.dice, 0, 0, 0.2), contracts: oneOf(a.dice, 0, 0, 0.2),
	}
}

// mint makes a transaction, in one of some buckets if it can.
func (a *Adversary) mint(buckets []int) *ledger.Tx {
	if a.purse.accounts == nil {
		a.purse.accounts = openAccounts(a.ID, a.Settings.Replicas)
	}
	a.purse.allowance--
	var (
		draft ledger.Draft
		keys  []ed25519.PrivateKey
	)
	for _, payer := range a.pickPayers(buckets) {
		draft.Debits, keys = append(draft.Debits, ledger.Debit{Account: payer.address, Nonce: payer.nonce}), append(keys, payer.key)
		if a.chance(a.taste.gapped) {
			payer.nonce++
		}
		if !a.chance(a.taste.repeated) {
			payer.nonce++
		}
	}
	for range a.IntN(a.taste.credits + 1) {
		draft.Credits = append(draft.Credits, ledger.Credit{Account: a.newAddress(), Amount: ledger.NewAmount(1)})
	}
	draft.Debits[a.IntN(len(draft.Debits))].Amount = ledger.NewAmount(uint64(len(draft.Credits)))
	if a.chance(a.taste.contracts) {
		draft.Ops = []ledger.Op{{Object: a.newAddress(), Kind: ledger.OpSet, Value: []byte{1}}}
	}
	return a.SignTx(draft, keys...)
}

func (a *Adversary) pickPayers(buckets []int) []*account {
	accounts := a.purse.accounts
	first := a.IntN(len(accounts))
	for range accounts {
		alone := ledger.Tx{Draft: ledger.Draft{Debits: []ledger.Debit{{Account: accounts[first].address, Nonce: accounts[first].nonce}}}}
		if slices.Contains(buckets, a.Partition.Of(&alone, nil)[0]) {
			break
		}
		first = (first + 1) % len(accounts)
	}
	payers := []*account{&accounts[first]}
	for range a.taste.payers - 1 {
		if other := &accounts[a.IntN(len(accounts))]; !slices.Contains(payers, other) {
			payers = append(payers, other)
		}
	}
	return payers
}

func (a *Adversary) newAddress() (address ledger.Address) {
	binary.BigEndian.PutUint64(address[len(address)-8:], a.Uint64())
	return address
}

func (a *Adversary) forwardOwnTxs() {
	forward := &message.Forward{}
	for range min(a.purse.allowance, a.txsPerTick, a.Settings.BatchSize) {
		forward.Txs = append(forward.Txs, a.mint([]int{a.IntN(a.Partition.Buckets)}))
	}
	for to, victim := range a.forward.victims {
		if victim && to != a.ID {
			a.Env.Send(to, forward)
		}
	}
}
