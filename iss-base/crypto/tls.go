package crypto

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"errors"
	"fmt"
	"math/big"
	"time"
)

// Certificate makes a replica's self-signed TLS certificate. Peers and clients trust it for its key alone,
// which they know from the cluster's description: there is no authority whose key could leak, and no expiry.
func Certificate(replica int, key ed25519.PrivateKey) (tls.Certificate, error) {
	template := &x509.Certificate{
		SerialNumber: big.NewInt(int64(replica) + 1),
		Subject:      pkix.Name{CommonName: fmt.Sprintf("orthrus replica %d", replica)},
		NotBefore:    time.Unix(0, 0),
		NotAfter:     time.Date(9999, time.December, 31, 23, 59, 59, 0, time.UTC),
		KeyUsage:     x509.KeyUsageDigitalSignature,
		ExtKeyUsage:  []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth},
	}
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		return tls.Certificate{}, fmt.Errorf("making the certificate of replica %d: %w", replica, err)
	}
	return tls.Certificate{Certificate: [][]byte{der}, PrivateKey: key}, nil
}

// DialTLS is the configuration for a connection to the one replica that holds a key.
func DialTLS(replica PublicKey) *tls.Config {
	return &tls.Config{
		MinVersion:                  tls.VersionTLS13,
		DynamicRecordSizingDisabled: true,
		// The pinned key below takes the place of chains and host names. The handshake still proves possession.
		InsecureSkipVerify: true,
		VerifyConnection: func(state tls.ConnectionState) error {
			key, err := RemoteKey(state)
			if err == nil && key != replica {
				err = errors.New("the certificate is not this replica's: another cluster or replica has its address")
			}
			return err
		},
	}
}

// ListenTLS is the configuration for a replica's listener. It asks nothing of the other side.
func ListenTLS(certificate tls.Certificate) *tls.Config {
	return &tls.Config{
		MinVersion:                  tls.VersionTLS13,
		DynamicRecordSizingDisabled: true,
		SessionTicketsDisabled:      true,
		Certificates:                []tls.Certificate{certificate},
	}
}

// RemoteKey returns the key in the certificate that the other side of a connection showed.
func RemoteKey(state tls.ConnectionState) (PublicKey, error) {
	if len(state.PeerCertificates) > 0 {
		if key, ok := state.PeerCertificates[0].PublicKey.(ed25519.PublicKey); ok && len(key) == ed25519.PublicKeySize {
			return PublicKey(key), nil
		}
	}
	return PublicKey{}, errors.New("the other side showed no Ed25519 certificate")
}
