package pbft

import (
	"math/rand/v2"
	"slices"
	"time"
)

const (
	// Patience and the gap between tries lie between these shares of a timeout, and Config.Grace.
	leastPatienceShare = 512
	leastRetryShare    = 64
	// unheard is the lateness of a peer that has led nothing yet.
	unheard = -1
)

// Sources is what all instances of a replica have learnt about getting blocks from its peers.
type Sources struct {
	config *Config
	// lateness is, for each leader, about the longest that its proposals have lately come after their commits.
	lateness []time.Duration
	// quickest answered the last fetch first, and answerTime is about how long that takes.
	quickest   int
	answerTime time.Duration
	random     *rand.Rand
}

// NewSources knows nothing yet.
func NewSources(config *Config, seed uint64) *Sources {
	return &Sources{
		config: config, lateness: slices.Repeat([]time.Duration{unheard}, config.Replicas),
		quickest: config.Me, answerTime: config.Grace() / 4, random: rand.New(rand.NewPCG(seed, uint64(config.Me))),
	}
}

// Patience is how long to wait for a block that others have, before asking for it. Votes overtake blocks on a
// busy link, so it follows how late proposals are. It ignores the f latest leaders, who could stretch it at will.
func (s *Sources) Patience() time.Duration {
	late := make([]time.Duration, 0, 128)
	for peer, lateness := range s.lateness {
		if lateness == unheard {
			lateness = s.config.Grace()
		}
		if peer != s.config.Me {
			late = append(late, lateness)
		}
	}
	slices.Sort(late)
	return min(s.config.Grace(), s.config.Timeout/leastPatienceShare+2*late[len(late)-1-s.config.Faults])
}

func (s *Sources) proposed(leader int, late time.Duration) {
	s.lateness[leader] = max(late, s.lateness[leader]-s.lateness[leader]/8)
}

// answered believes a quick answer at once, and a slow one only by degrees: both peers asked may have been faulty.
func (s *Sources) answered(peer int, took time.Duration) {
	s.quickest, s.answerTime = peer, min(took, s.retryGap()*5/8)
}

func (s *Sources) retryGap() time.Duration {
	return min(s.config.Grace(), max(s.config.Timeout/leastRetryShare, 2*s.answerTime))
}

// order lists the peers to ask for one block: the quickest so far, and then the rest at random. So that peer
// always has a rival, and keeps its place only by outrunning correct ones.
func (s *Sources) order() []int {
	peers := slices.DeleteFunc(s.random.Perm(s.config.Replicas), func(peer int) bool { return peer == s.config.Me })
	if at := slices.Index(peers, s.quickest); at > 0 {
		peers[0], peers[at] = peers[at], peers[0]
	}
	return peers
}
