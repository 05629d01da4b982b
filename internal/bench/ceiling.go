package bench

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/oasisprotocol/curve25519-voi/primitives/ed25519"
)

const (
	ceilingBatch  = 1024
	ceilingRounds = 30
)

type signed struct {
	key                *ed25519.ExpandedPublicKey
	message, signature []byte
}

// signatures is a batch of good signatures by distinct keys, on messages of a transaction id's size.
var signatures = sync.OnceValues(func() ([]signed, error) {
	batch := make([]signed, ceilingBatch)
	for i := range batch {
		seed := sha256.Sum256(fmt.Append(nil, "ceiling", i))
		private := ed25519.NewKeyFromSeed(seed[:])
		key, err := ed25519.NewExpandedPublicKey(private.Public().(ed25519.PublicKey))
		if err != nil {
			return nil, err
		}
		batch[i] = signed{key, seed[:], ed25519.Sign(private, seed[:])}
	}
	return batch, nil
})

// verifyTime measures one signature check by the library's fastest method: batches of 1,024 with every key
// already expanded. It takes the best round, so that a busy moment cannot lower the ceiling and flatter the cluster.
func verifyTime() (time.Duration, error) {
	batch, err := signatures()
	if err != nil {
		return 0, err
	}
	options := &ed25519.Options{Verify: ed25519.VerifyOptionsZIP_215}
	verifier := ed25519.NewBatchVerifierWithCapacity(len(batch))
	best := time.Hour
	for range ceilingRounds {
		began := time.Now()
		verifier.Reset()
		for _, s := range batch {
			verifier.AddExpandedWithOptions(s.key, s.message, s.signature, options)
		}
		if !verifier.VerifyBatchOnly(nil) {
			return 0, errors.New("a batch of good signatures did not verify")
		}
		best = min(best, time.Since(began))
	}
	return best / ceilingBatch, nil
}

// ceiling is the most transactions a second when each replica verifies each signature that way and does nothing else.
func ceiling(cores, replicas int, verify time.Duration) float64 {
	return float64(cores) / (float64(replicas) * verify.Seconds())
}
