package pbft

import (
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
	// quickest answered the last fetch first, in about answerTime. Turn moves on through the others.
	quickest, turn int
	answerTime     time.Duration
}

// NewSources knows nothing yet.
func NewSources(config *Config) *Sources {
	return &Sources{
		config: config, lateness: slices.Repeat([]time.Duration{unheard}, config.Replicas),
		quickest: config.Me, turn: config.Me, answerTime: config.Grace() / 4,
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

func (s *Sources) answered(peer int, took time.Duration) {
	s.quickest, s.answerTime = peer, (s.answerTime+took)/2
}

func (s *Sources) retryGap() time.Duration {
	return min(s.config.Grace(), max(s.config.Timeout/leastRetryShare, 2*s.answerTime))
}

// order lists the peers to ask for one block: the quickest so far, the one that told of the block, and then the
// rest, from a place that moves on. So no peer is asked first again after another has outrun it.
func (s *Sources) order(informant int) []int {
	n := s.config.Replicas
	s.turn = (s.turn + 1) % n
	peers, listed := make([]int, 0, n-1), make([]bool, n)
	listed[s.config.Me] = true
	add := func(peer int) {
		if !listed[peer] {
			peers, listed[peer] = append(peers, peer), true
		}
	}
	add(s.quickest)
	add(informant)
	for step := range n {
		add((s.turn + step) % n)
	}
	return peers
}
