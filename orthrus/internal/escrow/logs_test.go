package escrow_test

import (
	"math/rand/v2"

	"github.com/orthrus-bft/orthrus/iss-base/execution"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

const testAccounts = 9

// account returns an address that belongs to instance n modulo the number of instances.
func account(n int) ledger.Address {
	return ledger.Address{17: byte(n >> 16), 18: byte(n >> 8), 19: byte(n)}
}

func object(n int) ledger.Address { return ledger.Address{0: 0xf0, 19: byte(n)} }

func assemble(d ledger.Draft) *ledger.Tx {
	return ledger.Assemble(ledger.ClusterID{}, d, func(int, ledger.TxID) ledger.Witness { return ledger.Witness{} })
}

func debit(from int, nonce, amount uint64) ledger.Debit {
	return ledger.Debit{Account: account(from), Nonce: nonce, Amount: ledger.NewAmount(amount)}
}

// pay moves the debits to one account.
func pay(to int, debits ...ledger.Debit) *ledger.Tx {
	credit := ledger.Credit{Account: account(to)}
	for _, d := range debits {
		credit.Amount.Add(&credit.Amount, &d.Amount)
	}
	return assemble(ledger.Draft{Debits: debits, Credits: []ledger.Credit{credit}})
}

// deposit moves a debit to an object, and sets its value.
func deposit(to int, d ledger.Debit) *ledger.Tx {
	return assemble(ledger.Draft{Debits: []ledger.Debit{d}, Ops: []ledger.Op{
		{Object: object(to), Kind: ledger.OpDeposit, Amount: d.Amount},
		{Object: object(to), Kind: ledger.OpSet, Value: []byte{byte(d.Nonce)}},
	}})
}

func funded(instances, accounts int, balance uint64) execution.Config {
	genesis := &ledger.Genesis{Accounts: map[ledger.Address]ledger.Amount{}}
	for n := range accounts {
		genesis.Accounts[account(n)] = ledger.NewAmount(balance)
	}
	return execution.Config{Genesis: genesis, Instances: instances}
}

// logMaker writes logs that hostile leaders and clients could get past honest backups: poor payers,
// double spends, repeats, missing legs, stale states, inflated and equal ranks, nil blocks.
// A lawless one also has what no backup votes for: any state, any rank, transactions with no leg.
type logMaker struct {
	*rand.Rand
	cfg     execution.Config
	lawless bool
	nonces  [testAccounts]uint64
	txs     []*ledger.Tx
	ranks   [][]uint64
}

func randomLog(seed uint64, instances, blocks int, lawless bool) (execution.Config, []*execution.Block) {
	g := &logMaker{Rand: rand.New(rand.NewPCG(seed, 0)), lawless: lawless, ranks: make([][]uint64, instances)}
	g.cfg = funded(instances, testAccounts-1, 3+g.Uint64N(12))
	g.cfg.Genesis.Objects = map[ledger.Address]ledger.Object{
		object(0): {Balance: ledger.NewAmount(5), Allow: []ledger.Address{account(4), account(1), account(2)}},
	}
	var log []*execution.Block
	for range blocks {
		log = append(log, g.block(g.IntN(instances)))
	}
	return g.cfg, log
}

func (g *logMaker) block(instance int) *execution.Block {
	b := &execution.Block{Instance: instance, SN: uint64(len(g.ranks[instance]))}
	if g.IntN(10) > 0 {
		g.refer(b)
		g.fill(b)
	}
	rank := max(b.Rank, 1)
	if b.SN > 0 {
		rank = max(rank, g.ranks[instance][b.SN-1]+1)
	}
	g.ranks[instance] = append(g.ranks[instance], rank)
	return b
}

func (g *logMaker) refer(b *execution.Block) {
	for _, ranks := range g.ranks {
		count := max(0, len(ranks)-[]int{0, 0, 0, 1, 2, 9}[g.IntN(6)])
		if b.State = append(b.State, uint64(count)); count > 0 {
			b.Rank = max(b.Rank, ranks[count-1])
		}
	}
	b.Rank += []uint64{0, 1, 1, 1, 4}[g.IntN(5)]
	if g.lawless && g.IntN(4) == 0 {
		b.Rank = g.Uint64N(2*b.Rank + 1)
	}
	if g.lawless && g.IntN(12) == 0 {
		b.State[g.IntN(len(b.State))] += []uint64{1, 2, 1 << 63}[g.IntN(3)]
		b.State = append(b.State, 7)[:g.IntN(len(b.State)+2)]
	}
}

func (g *logMaker) fill(b *execution.Block) {
	for range g.IntN(2 * len(g.ranks)) {
		g.txs = append(g.txs, g.tx())
	}
	for range min(len(g.txs), 5*len(g.ranks)) {
		tx := g.txs[max(0, len(g.txs)-1-g.IntN(8*len(g.ranks)))]
		hasLeg := g.lawless && g.IntN(20) == 0
		for _, d := range tx.Debits {
			hasLeg = hasLeg || int(d.Account[19])%len(g.ranks) == b.Instance
		}
		if hasLeg {
			b.Txs = append(b.Txs, tx)
		}
	}
}

func (g *logMaker) tx() *ledger.Tx {
	d := ledger.Draft{ReplyTo: g.Uint64()}
	var left uint64
	for _, n := range g.Perm(testAccounts)[:[]int{1, 1, 1, 2, 2, 3}[g.IntN(6)]] {
		if g.IntN(8) > 0 { // otherwise a double spend
			g.nonces[n]++
		}
		amount := g.Uint64N(5)
		d.Debits, left = append(d.Debits, debit(n, g.nonces[n]^1, amount)), left+amount
	}
	for range []int{0, 0, 1, 2}[g.IntN(4)] {
		op := ledger.Op{Object: object(g.IntN(2)), Kind: ledger.OpSet + ledger.OpKind(g.IntN(4))}
		switch op.Kind {
		case ledger.OpDeposit:
			op.Amount = ledger.NewAmount(min(left, 1))
			left -= op.Amount.Uint64()
		case ledger.OpWithdraw:
			op.Amount = ledger.NewAmount(g.Uint64N(4))
			left += op.Amount.Uint64()
		default:
			op.Value = []byte{byte(g.IntN(2))}
		}
		d.Ops = append(d.Ops, op)
	}
	part := g.Uint64N(left + 1)
	for _, amount := range []uint64{part, left - part} {
		d.Credits = append(d.Credits, ledger.Credit{Account: account(g.IntN(testAccounts)), Amount: ledger.NewAmount(amount)})
	}
	return assemble(d)
}
