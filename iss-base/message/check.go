package message

import (
	"errors"
	"fmt"

	"github.com/orthrus-bft/orthrus/iss-base/crypto"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/settings"
)

// maxCounter keeps epochs, views, ranks and sequence numbers far from wrapping around.
const maxCounter = 1 << 60

var (
	errMissing   = errors.New("a part is missing")
	errRange     = errors.New("a field is out of range")
	errSigner    = errors.New("the signers are unknown, repeated or too few")
	errSignature = errors.New("bad signature")
	errUnproven  = errors.New("the certificates do not back the claims")
)

// Checker makes the checks that need no replica state: shape, limits, digests and every signature.
// Drivers run it off the protocol thread, and pass a replica only the messages that pass.
type Checker struct {
	Settings settings.Settings
	Lanes    int
	Keys     crypto.Keyring
	Txs      crypto.TxVerifier
}

// signatures collects those of one message, to be verified as one batch.
type signatures struct {
	replicas []crypto.Signed
	clients  []*ledger.Tx
}

func (s *signatures) add(signer int, statement crypto.Digest, signature crypto.Signature) {
	s.replicas = append(s.replicas, crypto.Signed{Signer: signer, Statement: statement, Signature: signature})
}

// Check returns why no correct replica would have sent m, or nil. It is safe for concurrent use.
func (c *Checker) Check(from int, m Message) error {
	if m == nil {
		return errMissing
	}
	var signed signatures
	err := m.check(c, from, &signed)
	switch {
	case err != nil:
	case len(signed.replicas) > 0 && (c.Keys == nil || !c.Keys.Verify(signed.replicas)):
		err = errSignature
	case len(signed.clients) > 0 && len(c.Txs.VerifyTxs(signed.clients)) > 0:
		err = fmt.Errorf("%w on a transaction", errSignature)
	default:
		return nil
	}
	return fmt.Errorf("%T from replica %d: %w", m, from, err)
}

func (c *Checker) inRange(id InstanceID, counters ...uint64) error {
	all := id.Epoch
	for _, counter := range counters {
		all |= counter
	}
	if id.Lane < 0 || id.Lane >= c.Lanes || all >= maxCounter {
		return errRange
	}
	return nil
}

// follows reports whether signer is a replica above the previous one of its list, which makes signers distinct.
func (c *Checker) follows(signer, previous int) bool {
	return signer > previous && signer < c.Settings.Replicas
}

func (c *Checker) quorum(statement crypto.Digest, votes []Endorsement, signed *signatures) error {
	if len(votes) < c.Settings.Quorum() {
		return errSigner
	}
	previous := -1
	for _, vote := range votes {
		if !c.follows(vote.Signer, previous) {
			return errSigner
		}
		if vote.Signature == nil {
			return errMissing
		}
		previous = vote.Signer
		signed.add(vote.Signer, statement, *vote.Signature)
	}
	return nil
}

func (c *Checker) transactions(txs []*ledger.Tx, signed *signatures) error {
	if len(txs) > c.Settings.BatchSize {
		return fmt.Errorf("%d transactions are more than a batch", len(txs))
	}
	for _, tx := range txs {
		if tx == nil {
			return errMissing
		}
		if err := tx.Validate(); err != nil {
			return err
		}
	}
	if txsBytes(txs) > MaxBlockBytes {
		return errors.New("the transactions are larger than a block")
	}
	signed.clients = txs
	return nil
}
