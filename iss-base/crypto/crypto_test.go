package crypto

import (
	"crypto/ed25519"
	"crypto/sha256"
	"fmt"
	"math/big"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/oasisprotocol/curve25519-voi/curve"
	voi "github.com/oasisprotocol/curve25519-voi/primitives/ed25519"

	"github.com/orthrus-bft/orthrus/iss-base/crypto/internal/edwards4"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
)

var testCluster = ledger.ClusterID{7}

func testKey(n int) ed25519.PrivateKey {
	seed := sha256.Sum256(fmt.Append(nil, n))
	return ed25519.NewKeyFromSeed(seed[:])
}

func keyrings(t testing.TB, cluster ledger.ClusterID, n int) (rings []Keyring) {
	var publics []PublicKey
	for i := range n {
		publics = append(publics, PublicKeyOf(testKey(i)))
	}
	for i := range n {
		ring, err := NewKeyring(cluster, i, testKey(i), publics)
		if err != nil {
			t.Fatal(err)
		}
		rings = append(rings, ring)
	}
	return rings
}

func vote(rings []Keyring, signer int, statement Digest) Signed {
	return Signed{Signer: signer, Statement: statement, Signature: rings[signer].Sign(statement)}
}

func debitOf(payer int, nonce uint64) ledger.Debit {
	return ledger.Debit{Account: ledger.AddressOf(testKey(payer).Public().(ed25519.PublicKey)), Nonce: nonce}
}

func payments(count, payers int) (txs []*ledger.Tx) {
	for i := range count {
		draft := ledger.Draft{Debits: []ledger.Debit{debitOf(i%payers, uint64(i))}}
		txs = append(txs, ledger.Sign(testCluster, draft, testKey(i%payers)))
	}
	return txs
}

// forged returns the transaction with its last signature replaced by a well-formed but wrong one.
func forged(tx *ledger.Tx) *ledger.Tx {
	copied := *tx
	copied.Witnesses = slices.Clone(tx.Witnesses)
	copied.Witnesses[len(tx.Witnesses)-1].Signature[40] ^= 1
	return &copied
}

func TestKeyringRefusesWhatWasNotSigned(t *testing.T) {
	rings := keyrings(t, testCluster, 4)
	good := []Signed{vote(rings, 0, Digest{1}), vote(rings, 1, Digest{1}), vote(rings, 2, Digest{2})}
	if !rings[0].Verify(good) {
		t.Fatal("good votes were refused")
	}
	for name, spoil := range map[string]func(*Signed){
		"another signer":    func(s *Signed) { s.Signer = 3 },
		"unknown signer":    func(s *Signed) { s.Signer = 4 },
		"negative signer":   func(s *Signed) { s.Signer = -1 },
		"wrapped signer":    func(s *Signed) { s.Signer += 1 << 32 },
		"another statement": func(s *Signed) { s.Statement[0]++ },
		"another signature": func(s *Signed) { s.Signature[40]++ },
		"another cluster":   func(s *Signed) { *s = vote(keyrings(t, ledger.ClusterID{8}, 4), s.Signer, s.Statement) },
	} {
		spoiled := slices.Clone(good)
		spoil(&spoiled[1])
		// Replica 0 remembers the good votes and replica 3 does not. A second try must not find the first remembered.
		for _, verifier := range []int{0, 0, 3, 3} {
			if rings[verifier].Verify(spoiled) {
				t.Errorf("%s: replica %d accepted it", name, verifier)
			}
		}
	}
}

func TestKeyringNeedsItsOwnKeyAndUsablePeers(t *testing.T) {
	own := PublicKeyOf(testKey(0))
	if _, err := NewKeyring(testCluster, 0, testKey(1), []PublicKey{own}); err == nil {
		t.Error("another replica's private key was accepted")
	}
	if _, err := NewKeyring(testCluster, 0, testKey(0), []PublicKey{own, {1}}); err == nil {
		t.Error("a key of small order, for which anyone can sign, was accepted")
	}
}

func TestVerifierNamesExactlyTheBadTransactions(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	all := payments(maxBatch+50, 40)
	for _, size := range []int{1, 2, 5, 33, 200, len(all)} {
		for _, bad := range []int{0, 1, 2, min(size, 200)} {
			txs := slices.Clone(all[:size])
			want := slices.Sorted(slices.Values(random.Perm(size)[:min(bad, size)]))
			for _, i := range want {
				txs[i] = forged(txs[i])
			}
			if got := NewVerifier().VerifyTxs(txs); !slices.Equal(got, want) {
				t.Errorf("of %d, refused %v, want %v", size, got, want)
			}
		}
	}
}

func TestRememberedTransactionDoesNotVouchForOtherWitnesses(t *testing.T) {
	draft := ledger.Draft{Debits: []ledger.Debit{debitOf(0, 0), debitOf(1, 0)}}
	good, v := ledger.Sign(testCluster, draft, testKey(0), testKey(1)), NewVerifier()
	stolen := ledger.Sign(testCluster, draft, testKey(0), testKey(2))
	unsigned := &ledger.Tx{Draft: draft, ID: good.ID}
	for range 2 {
		got := v.VerifyTxs([]*ledger.Tx{good, forged(good), stolen, unsigned, good, forged(good)})
		if want := []int{1, 2, 3, 5}; !slices.Equal(got, want) {
			t.Fatalf("refused %v, want %v", got, want)
		}
	}
}

// Two errors that cancel in a plain sum must not cancel under the weights.
func TestOppositeErrorsDoNotCancel(t *testing.T) {
	for _, size := range []int{8, 2 * fewestForVectors} {
		txs := payments(size, 1)
		txs[2].Witnesses[0].Signature[32]++
		txs[5].Witnesses[0].Signature[32]--
		if got := NewVerifier().VerifyTxs(txs); !slices.Equal(got, []int{2, 5}) {
			t.Errorf("of %d, refused %v", size, got)
		}
	}
}

// The library would cover for vectors that refuse what is good, so they are asked alone.
func TestVectorsAcceptExactlyTheGoodBatches(t *testing.T) {
	if !edwards4.Supported {
		t.Skip("this processor has no AVX2")
	}
	v, all := NewVerifier(), payments(700, 300)
	accepts := func(txs []*ledger.Tx) bool {
		b := newBatch()
		for i, tx := range txs {
			v.add(b, i, tx)
		}
		return b.vector.accepts(b.claims)
	}
	for _, size := range []int{fewestForVectors, 17, 18, 19, 150, len(all)} {
		if !accepts(all[:size]) {
			t.Errorf("%d good signatures were refused", size)
		}
		for _, i := range []int{0, size / 2, size - 1} {
			txs := slices.Clone(all[:size])
			if txs[i] = forged(txs[i]); accepts(txs) {
				t.Errorf("of %d signatures, the bad one at %d was accepted", size, i)
			}
		}
	}
}

func TestRacingCallsVerifyEachTransactionOnce(t *testing.T) {
	v, txs := NewVerifier(), payments(600, 50)
	var callers sync.WaitGroup
	for caller := range 8 {
		callers.Go(func() {
			if bad := v.VerifyTxs(txs[caller*20:]); bad != nil {
				t.Errorf("refused %v", bad)
			}
		})
	}
	callers.Wait()
	if v.Computed() != uint64(len(txs)) {
		t.Errorf("checked %d signatures for %d transactions", v.Computed(), len(txs))
	}
}

func TestPayersAreBounded(t *testing.T) {
	var p payers
	for i := range 3 * rememberedPayers {
		p.remember(ledger.Address{byte(i), byte(i >> 8), byte(i >> 16)}, nil)
	}
	if held := len(p.young) + len(p.older); held > 2*rememberedPayers {
		t.Errorf("%d keys are held", held)
	}
}

// FuzzBatchAgreesWithZIP215 compares the batch, alone and in company, with the library's single check.
// The seeds are the edge cases on which Ed25519 implementations differ.
func FuzzBatchAgreesWithZIP215(f *testing.F) {
	message := []byte("a message of no great importance")
	public, good := testKey(0)[ed25519.SeedSize:], ed25519.Sign(testKey(0), message)
	f.Add([]byte(public), good)

	order, _ := new(big.Int).SetString("7237005577332262213973186563042994240857116359379907606001950938285454250989", 10)
	s := slices.Clone(good[32:])
	slices.Reverse(s)
	order.Add(order, new(big.Int).SetBytes(s)).FillBytes(s)
	slices.Reverse(s)
	f.Add([]byte(public), slices.Concat(good[:32], s))

	odd := [][]byte{
		slices.Concat([]byte{0xee}, slices.Repeat([]byte{0xff}, 30), []byte{0x7f}), // y = p + 1
		slices.Concat([]byte{1}, make([]byte, 30), []byte{0x80}),                   // x = -0
		slices.Concat([]byte{2}, make([]byte, 31)),                                 // off the curve
	}
	for _, point := range curve.EIGHT_TORSION {
		odd = append(odd, new(curve.CompressedEdwardsY).SetEdwardsPoint(point)[:])
	}
	for _, key := range odd {
		for _, r := range odd {
			f.Add(key, slices.Concat(r, make([]byte, 32)))
		}
	}

	f.Fuzz(func(t *testing.T, key, signature []byte) {
		if len(key) != 32 || len(signature) != 64 {
			return
		}
		want := voi.VerifyWithOptions(key, message, signature, &voi.Options{Verify: voi.VerifyOptionsZIP_215})
		for _, company := range []int{0, 9, fewestForVectors} {
			b := newBatch()
			b.add(0, &signer{key: PublicKey(key)}, message, (*[64]byte)(signature))
			for range company {
				b.add(1, &signer{key: PublicKey(public)}, message, (*[64]byte)(good))
			}
			if edwards4.Supported && b.vector.accepts(b.claims) != want {
				t.Errorf("beside %d others, the vectors differ from the library, which says valid=%v", company, want)
			}
			if bad := b.finish(); slices.Contains(bad, 0) == want || slices.Contains(bad, 1) {
				t.Errorf("beside %d others, refused %v; the library says valid=%v", company, bad, want)
			}
		}
	})
}
