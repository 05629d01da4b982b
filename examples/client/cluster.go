package main

import (
	"context"

	"golang.org/x/sync/errgroup"

	"github.com/orthrus-bft/orthrus/iss-base/cluster"
	"github.com/orthrus-bft/orthrus/iss-base/ledger"
	"github.com/orthrus-bft/orthrus/iss-base/node"
	"github.com/orthrus-bft/orthrus/iss-base/settings"
	_ "github.com/orthrus-bft/orthrus/orthrus" // registers the protocol; only replicas need it
)

// startCluster runs four replicas with fresh keys on free loopback ports, until stop is called.
func startCluster(genesis *ledger.Genesis) (description cluster.Description, stop func() error, err error) {
	description, identities := cluster.Generate(settings.Default(), genesis)
	listeners := make([]node.Listeners, len(identities))
	for id := range listeners {
		l, member := &listeners[id], &description.Replicas[id]
		if l.Peer, err = node.Listen(""); err != nil {
			return description, nil, err
		}
		if l.Client, err = node.Listen(""); err != nil {
			return description, nil, err
		}
		member.PeerAddress, member.ClientAddress = l.Peer.Addr().String(), l.Client.Addr().String()
	}

	ctx, cancel := context.WithCancel(context.Background())
	var replicas errgroup.Group
	for id, identity := range identities {
		replicas.Go(func() error {
			n, err := node.New(node.Config{Cluster: description, Identity: identity, Listeners: listeners[id]})
			if err != nil {
				return err
			}
			return n.Run(ctx)
		})
	}
	return description, func() error {
		cancel()
		return replicas.Wait()
	}, nil
}
