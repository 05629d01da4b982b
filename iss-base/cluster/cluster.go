// Package cluster holds a cluster's public description and its replicas' private identities.
package cluster

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"net"

	"github.com/orthrus-bft/orthrus/iss-base/crypto"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/settings"
)

// Description is what every replica and client knows of a cluster. It holds no secret.
type Description struct {
	ID       ledger.ClusterID  `json:"id"`
	Settings settings.Settings `json:"settings"`
	Replicas []Member          `json:"replicas"`
	// Genesis is the ledger's first state. Nil is an empty ledger.
	Genesis *ledger.Genesis `json:"genesis,omitempty"`
}

// Member is one replica, as others see it. Its addresses are host:port.
type Member struct {
	Key           crypto.PublicKey `json:"key"`
	PeerAddress   string           `json:"peer_address"`
	ClientAddress string           `json:"client_address"`
}

// Identity is one replica's secret.
type Identity struct {
	Cluster ledger.ClusterID `json:"cluster"`
	Replica int              `json:"replica"`
	// Key signs the replica's votes and its TLS handshakes.
	Key ed25519.PrivateKey `json:"key"`
}

// Generate makes a new cluster with random keys. The caller fills in the members' addresses.
func Generate(s settings.Settings, genesis *ledger.Genesis) (Description, []Identity) {
	return Derive(rand.Text()+rand.Text(), s, genesis)
}

// Derive is Generate with keys that follow from a seed. Whoever knows the seed has every key, so it is for tests.
func Derive(seed string, s settings.Settings, genesis *ledger.Genesis) (Description, []Identity) {
	d := Description{Settings: s, Genesis: genesis}
	var identities []Identity
	id := sha256.New()
	for replica := range s.Replicas {
		secret := sha256.Sum256(binary.BigEndian.AppendUint64([]byte(seed), uint64(replica)))
		key := ed25519.NewKeyFromSeed(secret[:])
		identities = append(identities, Identity{Replica: replica, Key: key})
		d.Replicas = append(d.Replicas, Member{Key: crypto.PublicKeyOf(key)})
		id.Write(d.Replicas[replica].Key[:])
	}
	id.Sum(d.ID[:0])
	for i := range identities {
		identities[i].Cluster = d.ID
	}
	return d, identities
}

// Keys lists the replicas' public keys in order.
func (d Description) Keys() []crypto.PublicKey {
	keys := make([]crypto.PublicKey, len(d.Replicas))
	for i, member := range d.Replicas {
		keys[i] = member.Key
	}
	return keys
}

// Validate checks the settings and the genesis, and that each replica has a key of its own and its addresses.
func (d Description) Validate() error {
	if d.ID == (ledger.ClusterID{}) {
		return errors.New("the cluster has no id")
	}
	if err := d.Settings.Validate(); err != nil {
		return err
	}
	if len(d.Replicas) != d.Settings.Replicas {
		return fmt.Errorf("the settings say %d replicas, but %d are listed", d.Settings.Replicas, len(d.Replicas))
	}
	owners := make(map[crypto.PublicKey]int, len(d.Replicas))
	for i, member := range d.Replicas {
		if member.Key == (crypto.PublicKey{}) {
			return fmt.Errorf("replica %d has no key", i)
		}
		if owner, taken := owners[member.Key]; taken {
			return fmt.Errorf("replicas %d and %d have the same key", owner, i)
		}
		owners[member.Key] = i
		for _, address := range []string{member.PeerAddress, member.ClientAddress} {
			if _, _, err := net.SplitHostPort(address); err != nil {
				return fmt.Errorf("replica %d has the address %.80q, which is not host:port", i, address)
			}
		}
	}
	if d.Genesis == nil {
		return nil
	}
	return d.Genesis.Validate()
}

// Admits reports why an identity is not that of one of the cluster's replicas, or nil.
func (d Description) Admits(identity Identity) error {
	switch key := identity.Key; {
	case identity.Cluster != d.ID:
		return fmt.Errorf("the key belongs to cluster %.12s, not to cluster %.12s", identity.Cluster, d.ID)
	case identity.Replica < 0 || identity.Replica >= len(d.Replicas):
		return fmt.Errorf("the cluster has no replica %d", identity.Replica)
	case len(key) != ed25519.PrivateKeySize || !key.Equal(ed25519.NewKeyFromSeed(key.Seed())):
		return fmt.Errorf("the key of replica %d is damaged", identity.Replica)
	case crypto.PublicKeyOf(key) != d.Replicas[identity.Replica].Key:
		return fmt.Errorf("the key is not the one that the cluster lists for replica %d", identity.Replica)
	}
	return nil
}
