// Package leaders chooses an epoch's leaders and deals buckets to them, as ISS does.
package leaders

import (
	"slices"

	"github.com/orthrus-bft/orthrus/iss-base/orderer"
	"github.com/orthrus-bft/orthrus/iss-base/settings"
)

const (
	simple    = "simple"
	blacklist = "blacklist"
	backoff   = "backoff"
	single    = "single"

	longestBan = 1 << 30
)

var (
	policyOption = orderer.Option{
		Key: "leader_policy", Default: simple, Choices: []string{simple, blacklist, backoff, single},
		Doc: "who leads an epoch: all, all but the last f suspects, all but those serving a ban, or one",
	}
	banOption = orderer.Option{
		Key: "leader_ban", Default: "2", Min: 1, Max: 1 << 20,
		Doc: "epochs of a suspect's first ban under the backoff policy; each later ban doubles",
	}
	bucketsOption = orderer.Option{
		Key: "buckets_per_replica", Default: "16", Min: 1, Max: 256,
		Doc: "buckets for each replica",
	}

	// Options are the config keys of the protocols that use this package.
	Options = []orderer.Option{policyOption, banOption, bucketsOption}
)

// Buckets is the number of buckets in a cluster.
func Buckets(s settings.Settings) int { return s.Replicas * bucketsOption.Int(s) }

// Record is the leaders' past, which a policy judges by. It is part of each checkpoint.
type Record struct {
	// Suspects holds each replica that was ever suspected, the latest last.
	Suspects []Suspect `json:"suspects"`
}

// Suspect is a replica whose segment has held a nil block.
type Suspect struct {
	Replica int `json:"replica"`
	// Ban is the length of its last ban, which ends before epoch Until.
	Ban   uint64 `json:"ban"`
	Until uint64 `json:"until"`
}

// Suspect notes that a replica failed as a leader in an epoch.
func (r *Record) Suspect(s settings.Settings, replica int, epoch uint64) {
	ban := uint64(banOption.Int(s))
	if at := slices.IndexFunc(r.Suspects, func(other Suspect) bool { return other.Replica == replica }); at >= 0 {
		ban = min(2*r.Suspects[at].Ban, longestBan)
		r.Suspects = slices.Delete(r.Suspects, at, at+1)
	}
	r.Suspects = append(r.Suspects, Suspect{Replica: replica, Ban: ban, Until: epoch + 1 + ban})
}

// Leaders returns an epoch's leaders in rising order. There is always one.
func (r *Record) Leaders(s settings.Settings, epoch uint64) []int {
	var excluded []Suspect
	switch policyOption.Text(s) {
	case single:
		if len(r.Suspects) == 0 {
			return []int{0}
		}
		return []int{(r.Suspects[len(r.Suspects)-1].Replica + 1) % s.Replicas}
	case blacklist:
		excluded = r.Suspects[max(0, len(r.Suspects)-s.Faults()):]
	case backoff:
		excluded = slices.DeleteFunc(slices.Clone(r.Suspects), func(suspect Suspect) bool { return suspect.Until <= epoch })
	}
	if len(excluded) == s.Replicas {
		return All(s.Replicas)
	}
	return slices.DeleteFunc(All(s.Replicas), func(replica int) bool {
		return slices.ContainsFunc(excluded, func(suspect Suspect) bool { return suspect.Replica == replica })
	})
}

// All returns the numbers from 0 to count-1.
func All(count int) []int {
	all := make([]int, count)
	for i := range all {
		all[i] = i
	}
	return all
}

// Deal returns each replica's buckets after so many rotations. Bucket b goes to replica (b - rotations) mod n,
// or, if that one does not lead, to leaders[(b + rotations) mod |leaders|].
func Deal(buckets, replicas int, leaders []int, rotations uint64) [][]int {
	leads := make([]bool, replicas)
	for _, leader := range leaders {
		leads[leader] = true
	}
	dealt := make([][]int, replicas)
	for b := range buckets {
		owner := (b%replicas - int(rotations%uint64(replicas)) + replicas) % replicas
		if !leads[owner] {
			owner = leaders[(uint64(b)+rotations)%uint64(len(leaders))]
		}
		dealt[owner] = append(dealt[owner], b)
	}
	return dealt
}
