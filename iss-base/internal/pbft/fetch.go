package pbft

import (
	"slices"

	"github.com/orthrus-bft/orthrus/iss-base/crypto"
	"github.com/orthrus-bft/orthrus/iss-base/message"
)

const (
	// fetchWindow bounds the bodies that are asked for at once.
	fetchWindow = 16
	// A body that holds an instance up is asked of firstAsked peers, and of widening times more at each further try.
	firstAsked = 2
	widening   = 4
)

// FetchMissing asks for the bodies that are decided and late.
func (in *Instance) FetchMissing() {
	if !in.running {
		return
	}
	now := in.host.Now()
	for sn := in.delivered.sn; sn < min(in.certified, in.delivered.sn+fetchWindow); sn++ {
		s := in.slots[sn]
		if s == nil || !s.decided() || s.block != nil {
			continue
		}
		if now >= s.fetchAt {
			in.fetch(s)
		}
		in.host.Wake(in.ID.Lane, s.fetchAt)
	}
}

func (in *Instance) fetch(s *slot) {
	now, peers := in.host.Now(), in.config.Replicas-1
	count := min(peers, max(firstAsked, (widening-1)*s.asked))
	if s.asked >= peers {
		count = firstAsked // all have been asked, so it is the network that fails
	}
	if s.asked == 0 {
		s.askedAt, s.sources = now, in.sources.order()
	}
	for range count {
		in.host.Send(s.sources[s.asked%peers], &message.Fetch{Instance: in.ID, SN: s.cert.SN, Digest: s.cert.Digest})
		s.asked++
	}
	s.fetchAt = now + in.sources.retryGap()
	if s.asked >= peers {
		s.fetchAt = now + in.config.Grace()
	}
}

func (in *Instance) onBlock(from int, block *message.Block) Effect {
	s := in.slots[block.SN]
	if s == nil || !s.decided() {
		return None
	}
	asked := slices.Contains(s.sources[:min(s.asked, len(s.sources))], from)
	if in.supply(s, block) == None {
		return None
	}
	if asked {
		in.sources.answered(from, in.host.Now()-s.askedAt)
		in.inTheDark = true
	}
	return Progress
}

// AskForCerts asks a peer that has delivered the slots below sn for the certificates that this replica lacks.
func (in *Instance) AskForCerts(peer int, below uint64) {
	for sn := in.delivered.sn; sn < min(below, in.delivered.sn+fetchWindow); sn++ {
		if s := in.slots[sn]; s == nil || !s.decided() {
			in.host.Send(peer, &message.Fetch{Instance: in.ID, SN: sn})
		}
	}
}

// Answer returns the block or the certificate that a peer fetches, or nil.
func (in *Instance) Answer(request *message.Fetch) message.Message {
	s := in.slots[request.SN]
	switch {
	case s == nil:
		return nil
	case request.Digest == crypto.Digest{} && s.decided():
		return s.cert
	case s.block != nil && s.block.Kind == message.Regular && s.block.Digest == request.Digest:
		return s.block
	}
	for _, p := range s.proposals {
		if p.Block.Digest == request.Digest {
			return p.Block
		}
	}
	return nil
}
