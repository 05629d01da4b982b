package load

import (
	"context"
	"runtime"
	"sync"

	"github.com/orthrus-bft/orthrus/experiment-config/workload"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

// Transactions are made ahead, a chunk at a time, so that making them is no part of their latency.
const chunkTxs, chunksAhead = 32, 32

// source yields one part's transactions in order. Several makers take turns, so that signing can use every core.
type source struct {
	makers []*maker
	turn   int
}

// maker makes every len(makers)-th transaction of a source.
type maker struct {
	workload *workload.Workload
	cluster  ledger.ClusterID
	replyTo  uint64
	sign     bool
	stream   func() *workload.Stream
	// presigned holds a witness for each debit to come. They take a tenth of the room of whole transactions.
	presigned []ledger.Witness

	chunks chan []*ledger.Tx
	chunk  []*ledger.Tx
}

func newSource(c *Config, part int) *source {
	s := &source{makers: make([]*maker, 1)}
	if c.Sign {
		s.makers = make([]*maker, runtime.GOMAXPROCS(0))
	}
	for k := range s.makers {
		s.makers[k] = &maker{
			workload: c.Workload,
			cluster:  c.ClusterID,
			replyTo:  replyTag(part),
			sign:     c.Sign,
			stream:   func() *workload.Stream { return c.Workload.Stream(part+k*c.Parts, c.Parts*len(s.makers)) },
			chunks:   make(chan []*ledger.Tx, chunksAhead),
		}
	}
	return s
}

func replyTag(part int) uint64 { return uint64(part) + 1 }

// presign signs the first count transactions.
func (s *source) presign(ctx context.Context, count int) {
	var signing sync.WaitGroup
	for _, m := range s.makers {
		signing.Go(func() {
			share, stream := count/len(s.makers)+1, m.stream()
			for i := 0; i < share && ctx.Err() == nil; i++ {
				m.presigned = append(m.presigned, m.assemble(stream, m.signature).Witnesses...)
			}
		})
	}
	signing.Wait()
}

// start makes transactions until the context ends.
func (s *source) start(ctx context.Context, running *sync.WaitGroup) {
	for _, m := range s.makers {
		running.Go(func() { m.run(ctx) })
	}
}

// peek returns the next transaction, or nil once the source has stopped.
func (s *source) peek() *ledger.Tx {
	m := s.makers[s.turn]
	if len(m.chunk) == 0 {
		if m.chunk = <-m.chunks; m.chunk == nil {
			return nil
		}
	}
	return m.chunk[0]
}

// advance moves past the transaction that peek returned.
func (s *source) advance() {
	m := s.makers[s.turn]
	m.chunk, s.turn = m.chunk[1:], (s.turn+1)%len(s.makers)
}

func (m *maker) run(ctx context.Context) {
	defer close(m.chunks)
	for stream := m.stream(); ; {
		chunk := make([]*ledger.Tx, chunkTxs)
		for i := range chunk {
			chunk[i] = m.assemble(stream, m.witness)
		}
		select {
		case m.chunks <- chunk:
		case <-ctx.Done():
			return
		}
	}
}

func (m *maker) assemble(stream *workload.Stream, witness func(ledger.Address, ledger.TxID) ledger.Witness) *ledger.Tx {
	draft := stream.Next()
	draft.ReplyTo = m.replyTo
	return ledger.Assemble(m.cluster, draft, func(debit int, id ledger.TxID) ledger.Witness {
		return witness(draft.Debits[debit].Account, id)
	})
}

func (m *maker) witness(payer ledger.Address, id ledger.TxID) (w ledger.Witness) {
	switch {
	case len(m.presigned) > 0:
		w, m.presigned = m.presigned[0], m.presigned[1:]
	case m.sign:
		w = m.signature(payer, id)
	}
	return w
}

func (m *maker) signature(payer ledger.Address, id ledger.TxID) ledger.Witness {
	return ledger.NewWitness(m.workload.Key(payer), id)
}
