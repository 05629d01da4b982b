package replica

import (
	"fmt"

	"github.com/orthrus-bft/orthrus/iss-base/execution"
	"github.com/orthrus-bft/orthrus/iss-base/internal/checkpoint"
	"github.com/orthrus-bft/orthrus/iss-base/internal/pbft"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/message"
)

// Start implements Machine. After an error it has changed nothing on disk.
func (r *Replica) Start(stored []message.Record) error {
	// Peers learn the nonce, and should not foresee which of them will be asked for a block.
	r.sources = pbft.NewSources(&r.pbft, r.config.Nonce^uint64(r.env.Now()))
	var snapshot *message.Chunk
	rejoining := r.config.Rejoin
	for _, record := range stored {
		if whole, ok := record.Message.(*message.Chunk); ok {
			snapshot = whole
		} else if record.Key == RejoinRecord().Key {
			rejoining = true
		} else if !r.load(record) {
			return fmt.Errorf("the stored record %+v does not belong to this cluster", record.Key)
		}
	}
	next, err := r.prepare(snapshot)
	if err != nil {
		return fmt.Errorf("the stored checkpoint cannot be used: %w", err)
	}
	r.tickedAt = r.env.Now()
	for i := range r.peers {
		r.peers[i].heardAt = r.tickedAt
	}
	for _, l := range r.lanes {
		l.leading.proposedAt = r.tickedAt
	}
	if len(stored) > 0 {
		r.observer.Resumed(r.tickedAt, next.stable.Seq)
	}
	if rejoining {
		r.beginRejoining()
	}
	if err := r.resume(next); err != nil {
		return err
	}
	r.sync.peer = r.config.ID
	r.after(r.tickPeriod(), r.tick)
	r.settle()
	return nil
}

func (r *Replica) load(record message.Record) bool {
	id, ok := instanceOf(record.Message)
	return ok && id == record.Key.Instance && id.Lane >= 0 && id.Lane < len(r.lanes) && r.instance(id).Load(record.Message)
}

// startingPoint is genesis or a stable checkpoint, decoded and ready to use.
type startingPoint struct {
	stable   checkpoint.Stable
	state    checkpoint.State
	executor execution.Executor
	census   execution.Census
	effects  execution.Effects
}

// prepare decodes a snapshot, or makes genesis from nil. It does not change the replica.
func (r *Replica) prepare(snapshot *message.Chunk) (next startingPoint, err error) {
	config := execution.Config{
		Genesis: r.config.Genesis, Cluster: r.config.Cluster,
		Instances: r.settings.Replicas, NonceWindow: r.settings.NonceWindow, MaxAccounts: r.accountLimit,
	}
	newExecutor := r.protocol.Executor
	if newExecutor == nil {
		newExecutor = execution.NewSerial
	}
	next.executor, next.census = newExecutor(config), noCensus{}
	if census, counts := next.executor.(execution.Census); counts {
		next.census = census
	}
	if r.config.WrapExecutor != nil {
		next.executor = r.config.WrapExecutor(next.executor, config)
	}
	if snapshot == nil {
		next.state.Cut = make([]checkpoint.Position, len(r.lanes))
		return next, nil
	}
	if next.state, err = checkpoint.Decode(snapshot.Cert.Mark, snapshot.Data, len(r.lanes)); err != nil {
		return next, err
	}
	next.stable = checkpoint.Stable{
		Snapshot: checkpoint.Snapshot{Mark: snapshot.Cert.Mark, Cut: next.state.Cut, Data: snapshot.Data},
		Cert:     snapshot.Cert,
	}
	next.effects, err = next.executor.Restore(next.state.Ledger)
	return next, err
}

// resume puts the replica at a starting point. A restart and a state transfer both come this way: the orderer
// and the ledger are made anew, while the instances keep what they know above the cut and deliver it again.
func (r *Replica) resume(next startingPoint) error {
	r.generation++
	r.checkpoints.Adopt(next.stable)
	r.executor, r.executing, r.unordered = next.executor, map[*execution.Block]*execute{}, 0
	r.census, r.openCharges = next.census, map[ledger.TxID]openCharge{}
	r.marked, r.unsealed = next.stable.Seq, map[uint64]checkpoint.State{}
	for _, l := range r.lanes {
		r.withdraw(l)
		r.rewind(l, next.state.Cut[l.number])
	}
	r.funds = newFunds()
	r.pool.Rewind()
	r.apply(next.effects)

	host := ordererHost{r}
	r.orderer = r.protocol.New(host)
	if r.config.WrapOrderer != nil {
		r.orderer = r.config.WrapOrderer(r.orderer, host)
	}
	r.agenda.routesChanged = true
	if err := r.orderer.Start(next.stable.Seq, next.state.Orderer); err != nil {
		return fmt.Errorf("%s cannot start from checkpoint %d: %w", r.protocol.Name, next.stable.Seq, err)
	}
	return nil
}

func (r *Replica) rewind(l *lane, cut checkpoint.Position) {
	l.current, l.base, l.history, l.historyBytes = nil, cut, nil, 0
	l.tab = tab{}
	l.discardBefore(cut.Epoch)
	r.instance(message.InstanceID{Epoch: cut.Epoch, Lane: l.number})
	for _, epoch := range l.epochs() {
		if epoch == cut.Epoch {
			l.instances[epoch].Rewind(cut.SN, cut.Rank)
		} else {
			l.instances[epoch].Rewind(0, 0)
		}
	}
}
