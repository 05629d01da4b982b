package escrow_test

import (
	"cmp"
	"slices"

	"github.com/orthrus-bft/orthrus/internal/state"
	"github.com/orthrus-bft/orthrus/iss-base/execution"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// model is the rules of docs/ledger.md, written as directly as possible and with no regard for speed.
// It keeps every block, verdict and credit, and works out each spendable balance from the start.
type model struct {
	cfg      execution.Config
	assigner ledger.Assigner
	plogs    [][]*modelBlock
	glog     []*modelBlock
	ordered  int
	used     map[nonceKey]bool
	taken    map[ledger.Address]uint64 // all that was ever escrowed
	credits  []modelCredit
	verdicts map[ledger.TxID]map[int]modelVerdict
	txs      map[ledger.TxID]*ledger.Tx
	receipts map[ledger.TxID]ledger.Outcome
	objects  *state.Objects
}

type nonceKey struct {
	account ledger.Address
	nonce   uint64
}

type modelBlock struct {
	*execution.Block
	rank     uint64
	cut      []uint64
	executed bool
	judged   []*ledger.Tx
}

type modelVerdict struct {
	in      *modelBlock
	outcome ledger.Outcome
}

type modelCredit struct {
	ledger.Credit
	covered func(cut []uint64) bool
}

// runModel executes a whole log. With a lastRank, it takes only the blocks up to it, and the glog through all of them.
func runModel(cfg execution.Config, log []*execution.Block, lastRank *uint64) *model {
	m := &model{
		cfg: cfg, assigner: cfg.Genesis.Assigner(cfg.Instances), plogs: make([][]*modelBlock, cfg.Instances),
		used: map[nonceKey]bool{}, taken: map[ledger.Address]uint64{}, txs: map[ledger.TxID]*ledger.Tx{},
		verdicts: map[ledger.TxID]map[int]modelVerdict{}, receipts: map[ledger.TxID]ledger.Outcome{},
		objects: state.NewObjects(cfg.Genesis, &state.Growth{}),
	}
	var all []*modelBlock
	delivered := make([]uint64, cfg.Instances)
	for i, rank := range ranksOf(log) {
		if b := log[i]; lastRank == nil || rank <= *lastRank {
			all = append(all, m.deliver(b, rank))
			delivered[b.Instance]++
		}
	}
	slices.SortFunc(all, func(a, b *modelBlock) int { return cmp.Or(cmp.Compare(a.rank, b.rank), a.Instance-b.Instance) })
	for _, b := range all {
		if lastRank != nil || m.belowBar(b, delivered) {
			m.glog = append(m.glog, b)
		}
	}
	for {
		if i := slices.IndexFunc(all, m.ready); i >= 0 {
			m.execute(all[i])
		} else if m.ordered < len(m.glog) && m.glog[m.ordered].executed {
			m.order(m.glog[m.ordered])
		} else {
			return m
		}
	}
}

func ranksOf(log []*execution.Block) (ranks []uint64) {
	last := map[int]uint64{}
	for _, b := range log {
		last[b.Instance] = max(b.Rank, last[b.Instance]+1)
		ranks = append(ranks, last[b.Instance])
	}
	return ranks
}

func (m *model) deliver(delivered *execution.Block, rank uint64) *modelBlock {
	b := &modelBlock{Block: delivered, rank: rank, cut: make([]uint64, m.cfg.Instances)}
	copy(b.cut, b.State)
	for _, earlier := range m.plogs[b.Instance] {
		for j := range b.cut {
			b.cut[j] = max(b.cut[j], earlier.cut[j])
		}
	}
	b.cut[b.Instance] = b.SN
	m.plogs[b.Instance] = append(m.plogs[b.Instance], b)
	return b
}

func (m *model) belowBar(b *modelBlock, cut []uint64) bool {
	for j, count := range cut {
		next := uint64(1)
		if count > 0 {
			next += m.plogs[j][count-1].rank
		}
		if cmp.Or(cmp.Compare(b.rank, next), b.Instance-j) >= 0 {
			return false
		}
	}
	return true
}

func (m *model) ready(b *modelBlock) bool {
	for j, count := range b.cut {
		if count > uint64(len(m.plogs[j])) || count > 0 && !m.plogs[j][count-1].executed {
			return false
		}
	}
	return !b.executed && (m.ordered == len(m.glog) || !m.belowBar(m.glog[m.ordered], b.cut))
}

// balance is the spendable balance under a cut, or with all that has settled if the cut is nil.
func (m *model) balance(account ledger.Address, cut []uint64) uint64 {
	initial := m.cfg.Genesis.Accounts[account]
	sum := initial.Uint64() - m.taken[account]
	for _, credit := range m.credits {
		if credit.Account == account && (cut == nil || credit.covered(cut)) {
			sum += credit.Amount.Uint64()
		}
	}
	return sum
}

func (m *model) execute(b *modelBlock) {
	b.executed = true
	for _, tx := range b.Txs {
		outcome := m.judge(b, tx)
		if outcome == ledger.Pending {
			continue
		}
		if m.verdicts[tx.ID] == nil {
			m.verdicts[tx.ID], m.txs[tx.ID] = map[int]modelVerdict{}, tx
		}
		m.verdicts[tx.ID][b.Instance] = modelVerdict{b, outcome}
		b.judged = append(b.judged, tx)
		if len(m.owing(tx)) > 0 {
			continue
		}
		for instance := m.cfg.Instances - 1; instance >= 0; instance-- {
			if v, found := m.verdicts[tx.ID][instance]; found && v.outcome != ledger.Committed {
				outcome = v.outcome
			}
		}
		if outcome != ledger.Committed || tx.IsPayment() {
			m.settle(tx, outcome, func(cut []uint64) bool { return m.verdictsIn(tx, cut) == len(m.verdicts[tx.ID]) })
		}
	}
}

func (m *model) judge(b *modelBlock, tx *ledger.Tx) ledger.Outcome {
	leg := slices.DeleteFunc(slices.Clone(tx.Debits), func(d ledger.Debit) bool { return m.assigner.Assign(d.Account) != b.Instance })
	if len(leg) == 0 {
		return ledger.Pending
	}
	if slices.ContainsFunc(leg, func(d ledger.Debit) bool { return m.used[nonceKey{d.Account, d.Nonce}] }) {
		if slices.Contains(m.owing(tx), b.Instance) && m.verdictsIn(tx, b.cut) > 0 {
			return ledger.NonceUsed
		}
		return ledger.Pending
	}
	for _, d := range leg {
		m.used[nonceKey{d.Account, d.Nonce}] = true
	}
	if slices.ContainsFunc(leg, func(d ledger.Debit) bool { return d.Amount.Uint64() > m.balance(d.Account, b.cut) }) {
		return ledger.InsufficientFunds
	}
	for _, d := range leg {
		m.taken[d.Account] += d.Amount.Uint64()
	}
	return ledger.Committed
}

// owing lists the instances that have a leg and no verdict.
func (m *model) owing(tx *ledger.Tx) (instances []int) {
	for _, d := range tx.Debits {
		if _, found := m.verdicts[tx.ID][m.assigner.Assign(d.Account)]; !found {
			instances = append(instances, m.assigner.Assign(d.Account))
		}
	}
	return instances
}

func (m *model) verdictsIn(tx *ledger.Tx, cut []uint64) (count int) {
	for instance, v := range m.verdicts[tx.ID] {
		if v.in.SN < cut[instance] {
			count++
		}
	}
	return count
}

func (m *model) order(b *modelBlock) {
	m.ordered++
	for _, tx := range b.judged {
		due := m.receipts[tx.ID] == ledger.Pending && len(m.owing(tx)) == 0
		for _, v := range m.verdicts[tx.ID] {
			due = due && slices.Contains(m.glog[:m.ordered], v.in)
		}
		if !due {
			continue
		}
		outcome := ledger.ContractFailed
		if m.objects.Apply(tx) {
			outcome = ledger.Committed
		}
		m.settle(tx, outcome, func(cut []uint64) bool { return m.belowBar(b, cut) })
	}
}

func (m *model) settle(tx *ledger.Tx, outcome ledger.Outcome, covered func([]uint64) bool) {
	m.receipts[tx.ID] = outcome
	paid := tx.Credits
	if outcome != ledger.Committed {
		paid = m.escrows(tx)
	}
	for _, credit := range paid {
		m.credits = append(m.credits, modelCredit{credit, covered})
	}
}

func (m *model) escrows(tx *ledger.Tx) (held []ledger.Credit) {
	for _, d := range tx.Debits {
		if m.verdicts[tx.ID][m.assigner.Assign(d.Account)].outcome == ledger.Committed {
			held = append(held, ledger.Credit{Account: d.Account, Amount: d.Amount})
		}
	}
	return held
}

func (m *model) escrowed(account ledger.Address) (sum uint64) {
	for id, tx := range m.txs {
		for _, held := range m.escrows(tx) {
			if m.receipts[id] == ledger.Pending && held.Account == account {
				sum += held.Amount.Uint64()
			}
		}
	}
	return sum
}
