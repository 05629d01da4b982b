package sim

import "github.com/orthrus-bft/orthrus/iss-base/ledger"

// Sign signs a draft, in the model, for whichever accounts it debits.
func (c *Cluster) Sign(draft ledger.Draft) *ledger.Tx { return c.SignFor(c.id, draft) }

// SignFor is Sign for any cluster. Here, a transaction of another cluster has bad signatures.
func (c *Cluster) SignFor(cluster ledger.ClusterID, draft ledger.Draft) *ledger.Tx {
	c.serial++
	return ledger.Assemble(cluster, draft, func(debit int, id ledger.TxID) ledger.Witness {
		return modelledWitness(draft.Debits[debit].Account, id, c.serial)
	})
}

// Submit signs a valid draft and sends it now, as a correct client does. It counts in the result.
func (c *Cluster) Submit(draft ledger.Draft) (*ledger.Tx, error) {
	if err := draft.Validate(); err != nil {
		return nil, err
	}
	c.start()
	cl := c.clients[0]
	draft.ReplyTo = cl.replyTag()
	tx := c.Sign(draft)
	cl.submit(c.Now(), c.Now(), tx)
	cl.flush(c.Now())
	return tx, nil
}

// OnAnswer calls answered whenever a client has the outcome of a transaction. It must not call the cluster back.
func (c *Cluster) OnAnswer(answered func(*ledger.Tx, ledger.Outcome)) {
	c.answerWatchers = append(c.answerWatchers, answered)
}

// Offer gives one replica the bytes of a transaction, once, as a hostile client might. It returns the
// replica's answer, which is ledger.Pending if it admits the transaction or is down.
func (c *Cluster) Offer(replica int, raw []byte) ledger.Outcome {
	c.start()
	h := c.hosts[replica]
	if !h.serving() {
		return ledger.Pending
	}
	tx, err := ledger.Parse(c.id, raw)
	if err == nil {
		err = tx.Validate()
	}
	if err != nil {
		return ledger.OutcomeOf(err)
	}
	h.process.enter(c.Now(), costMessage)
	fresh, answers := h.process.machine.Screen([]*ledger.Tx{tx})
	if len(fresh) > 0 {
		if !c.notary.accepts(tx) {
			return ledger.BadSignature
		}
		answers = h.process.machine.Submit(fresh)
	}
	if len(answers) > 0 {
		return answers[0].Outcome
	}
	return ledger.Pending
}
