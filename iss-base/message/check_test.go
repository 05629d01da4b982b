package message_test

import (
	"slices"
	"testing"

	"github.com/orthrus-bft/orthrus/iss-base/internal/testkeys"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/message"
	"github.com/orthrus-bft/orthrus/iss-base/settings"
)

const sender = 1

var instance = message.InstanceID{Epoch: 2, Lane: 1}

// zeroWitnesses takes a transaction as signed if its witnesses are blank.
type zeroWitnesses struct{}

func (zeroWitnesses) VerifyTxs(txs []*ledger.Tx) (bad []int) {
	for i, tx := range txs {
		if tx.Witnesses[0] != (ledger.Witness{}) {
			bad = append(bad, i)
		}
	}
	return bad
}

func check(m message.Message) error {
	s := settings.Default()
	s.BatchSize, s.PipelineDepth = 2, 2
	checker := message.Checker{Settings: s, Lanes: 4, Keys: testkeys.Replica(0), Txs: zeroWitnesses{}}
	return checker.Check(sender, m)
}

func payment(debit, credit uint64, witness ledger.Witness) *ledger.Tx {
	draft := ledger.Draft{
		Debits:  []ledger.Debit{{Account: ledger.Address{1}, Amount: ledger.NewAmount(debit)}},
		Credits: []ledger.Credit{{Account: ledger.Address{2}, Amount: ledger.NewAmount(credit)}},
	}
	return ledger.Assemble(ledger.ClusterID{}, draft, func(int, ledger.TxID) ledger.Witness { return witness })
}

func cert(view, sn uint64, signers ...int) *message.Cert {
	ballot := message.Ballot{Phase: message.Prepare, Instance: instance, View: view, SN: sn, Rank: 7}
	return &message.Cert{Ballot: ballot, Votes: testkeys.Endorse(ballot.Statement(), signers...)}
}

func report(signer int, rank uint64) *message.Report {
	r := &message.Report{Signer: signer, Instance: instance, Rounds: 3, Rank: rank}
	r.Signature = testkeys.Replica(signer).Sign(r.Statement())
	return r
}

// proposal is hashed and signed after the change, as a Byzantine leader would do it.
func proposal(change func(*message.Proposal)) *message.Proposal {
	p := &message.Proposal{
		Block:   &message.Block{Instance: instance, SN: 3, Rank: 8, State: make([]uint64, 4), Txs: []*ledger.Tx{payment(1, 1, ledger.Witness{})}},
		Reports: []*message.Report{report(0, 7), report(1, 6), report(3, 7)},
		Highest: cert(0, 1, 0, 1, 2),
	}
	change(p)
	p.Block.Digest = p.Block.Hash()
	p.Signature = testkeys.Replica(sender).Sign(p.Ballot().Statement())
	return p
}

func testimony(signer int, claims ...message.Claim) message.Testimony {
	t := message.Testimony{Signer: signer, Claims: claims}
	t.Signature = testkeys.Replica(signer).Sign(t.Statement(instance, 2))
	return t
}

func newView(change func(*message.NewView)) *message.NewView {
	v := &message.NewView{
		Instance: instance, View: 2,
		Testimonies: []message.Testimony{
			testimony(0, message.Claim{SN: 3}, message.Claim{SN: 4}),
			testimony(1, message.Claim{SN: 4, View: 1}),
			testimony(2, message.Claim{SN: 5}),
		},
		Certs: []*message.Cert{cert(1, 4, 0, 1, 2), cert(0, 5, 1, 2, 3)},
	}
	change(v)
	v.Signature = testkeys.Replica(v.Signer).Sign(v.Statement())
	return v
}

// complaints is a certificate for view 1, from replicas that all say the same.
func complaints(least, view uint64, signers ...int) *message.ComplaintCert {
	cert := &message.ComplaintCert{Instance: instance, View: 1}
	for _, signer := range signers {
		signature := testkeys.Replica(signer).Sign((&message.Complaint{Instance: instance, Least: least, View: view}).Statement())
		cert.Complaints = append(cert.Complaints, message.SignedComplaint{Signer: signer, Least: least, View: view, Signature: signature})
	}
	return cert
}

func hugeCheckpoint() *message.Checkpoint {
	mark := message.Mark{Seq: 1, Bytes: 2 * message.MaxSnapshotBytes}
	return &message.Checkpoint{Mark: mark, Signature: testkeys.Replica(sender).Sign(mark.Statement())}
}

func TestCheckPassesWhatCorrectReplicasSend(t *testing.T) {
	for _, m := range []message.Message{
		proposal(func(*message.Proposal) {}), newView(func(*message.NewView) {}), cert(0, 0, 0, 2, 3), report(sender, 9),
		complaints(1, 3, 0, 1, 3), complaints(0, 1, 0, 1, 3), hugeCheckpoint(),
		&message.ViewChange{Instance: instance, View: 2, Testimony: testimony(sender, message.Claim{SN: 5}), Certs: []*message.Cert{cert(0, 5, 1, 2, 3)}},
	} {
		if err := check(m); err != nil {
			t.Error(err)
		}
	}
}

func TestCheckRefusesForgeries(t *testing.T) {
	swapped := proposal(func(*message.Proposal) {})
	swapped.Block.Txs = []*ledger.Tx{payment(2, 2, ledger.Witness{})}
	unsigned := newView(func(*message.NewView) {})
	unsigned.Signer++
	promoted := cert(0, 0, 0, 1, 2)
	promoted.Phase = message.Commit
	ballot, mark := cert(0, 0).Ballot, message.Mark{Seq: 1, Bytes: 10}

	for name, m := range map[string]message.Message{
		"nothing":                   nil,
		"another's vote":            &message.Vote{Ballot: ballot, Signature: testkeys.Replica(2).Sign(ballot.Statement())},
		"another's report":          report(2, 1),
		"too few signers":           cert(0, 0, 0, 1),
		"a repeated signer":         cert(0, 0, 0, 1, 1),
		"an unknown signer":         cert(0, 0, 0, 1, 4),
		"no signatures":             &message.Cert{Ballot: ballot, Votes: []message.Endorsement{{Signer: 0}, {Signer: 1}, {Signer: 2}}},
		"prepares as commits":       promoted,
		"no block":                  &message.Proposal{},
		"a swapped body":            swapped,
		"an unknown lane":           &message.Fetch{Instance: message.InstanceID{Lane: 4}},
		"a view that wraps":         &message.Complaint{View: ^uint64(0)},
		"a short status":            &message.Status{},
		"a nil transaction":         &message.Forward{Txs: []*ledger.Tx{nil}},
		"a short chunk":             &message.Chunk{Cert: message.CheckpointCert{Mark: mark, Votes: testkeys.Endorse(mark.Statement(), 0, 1, 2)}},
		"a claim with no proof":     &message.ViewChange{Instance: instance, View: 2, Testimony: testimony(sender, message.Claim{SN: 9})},
		"an unsigned transaction":   proposal(func(p *message.Proposal) { p.Block.Txs[0] = payment(1, 1, ledger.Witness{Key: [32]byte{1}}) }),
		"an unbalanced transaction": proposal(func(p *message.Proposal) { p.Block.Txs[0] = payment(1, 2, ledger.Witness{}) }),
		"more than a batch":         proposal(func(p *message.Proposal) { p.Block.Txs = slices.Repeat(p.Block.Txs, 3) }),
		"a proposed Close":          proposal(func(p *message.Proposal) { p.Block.Kind = message.Close }),
		"a short state":             proposal(func(p *message.Proposal) { p.Block.State = []uint64{0} }),
		"a report above the proof":  proposal(func(p *message.Proposal) { p.Reports[0] = report(0, 8) }),
		"reports with no proof":     proposal(func(p *message.Proposal) { p.Highest = nil }),
		"a repeated report":         proposal(func(p *message.Proposal) { p.Reports[1] = p.Reports[0] }),
		"a forgotten block":         newView(func(v *message.NewView) { v.Certs = v.Certs[:1] }),
		"an outdated block":         newView(func(v *message.NewView) { v.Certs[0] = cert(0, 4, 0, 1, 2) }),
		"an edited testimony":       newView(func(v *message.NewView) { v.Testimonies[0].Claims = nil }),
		"another's new view":        unsigned,
		"an unsigned complaint":     &message.Complaint{View: 1, Least: 1},
		"too few complaints":        complaints(1, 1, 0, 1),
		"complaints of one":         complaints(1, 1, 2, 2, 2),
		"complaints that skip it":   complaints(0, 4, 0, 1, 2),
		"too few testimonies":       newView(func(v *message.NewView) { v.Testimonies = v.Testimonies[1:] }),
		"another view's testimony":  newView(func(v *message.NewView) { v.View = 3 }),
	} {
		if check(m) == nil {
			t.Errorf("%s passed", name)
		}
	}
}
