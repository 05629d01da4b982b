package config

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Fault makes Count replicas misbehave from time At.
type Fault struct {
	Kind  string
	Count int
	At    time.Duration
	// For is how long a restart or a partition lasts.
	For time.Duration
}

// defaultOutage is how long a restart or a partition lasts unless the fault says.
const defaultOutage = 5 * time.Second

func (f Fault) heals() bool { return f.Kind == "restart" || f.Kind == "partition" }

// ParseFault reads KIND[:COUNT][@TIME[+LENGTH]], such as crash:1@9s or restart:1@5s+2s.
// COUNT is 1 and TIME is 0 unless given.
func ParseFault(text string) (Fault, error) {
	bad := func(cause string) (Fault, error) {
		return Fault{}, fmt.Errorf("%q: %s; write KIND:COUNT@TIME, such as crash:1@9s", text, cause)
	}
	who, when, timed := strings.Cut(strings.ToLower(strings.Join(strings.Fields(text), "")), "@")
	kind, count, counted := strings.Cut(who, ":")
	at, length, bounded := strings.Cut(when, "+")
	f := Fault{Kind: kind, Count: 1}
	var err error
	if kind == "" {
		return bad("the kind is missing")
	}
	if counted {
		if f.Count, err = strconv.Atoi(count); err != nil || f.Count < 0 || f.Count > 1<<20 {
			return bad("the count is not a number of replicas")
		}
	}
	if timed {
		if f.At, err = time.ParseDuration(at); err != nil || f.At < 0 {
			return bad("the time needs a number and a unit")
		}
	}
	switch {
	case bounded && !f.heals():
		return bad("only restart and partition take a length")
	case bounded:
		if f.For, err = time.ParseDuration(length); err != nil || f.For <= 0 {
			return bad("the length needs a number above 0 and a unit")
		}
	case f.heals():
		f.For = defaultOutage
	}
	return f, nil
}

// String returns the form that ParseFault reads.
func (f Fault) String() string {
	text := fmt.Sprintf("%s:%d@%s", f.Kind, f.Count, f.At)
	if f.For > 0 {
		text += "+" + f.For.String()
	}
	return text
}

// Faulty returns how many replicas have a fault. Each fault takes replicas of its own.
func (r Run) Faulty() int {
	total := 0
	for _, f := range r.Faults {
		total += f.Count
	}
	return total
}

// FaultsOf returns the faults of replica id. Faulty replicas are spread evenly
// over the ids, apart from the stragglers where possible.
func (r Run) FaultsOf(id int) []Fault {
	victims := r.victims()
	if len(victims) == 0 {
		return nil
	}
	var own []Fault
	next := 0
	for _, f := range r.Faults {
		for range f.Count {
			if victims[next%len(victims)] == id {
				own = append(own, f)
			}
			next++
		}
	}
	return own
}

// victims lists the faulty replicas. It starts from replica 1, since a protocol
// that has one special replica makes it replica 0.
func (r Run) victims() []int {
	n := r.Settings.Replicas
	count := min(r.Faulty(), n)
	var chosen []int
	for k := range count {
		start, pick := 1+k*n/count, -1
		for step := range n {
			id := (start + step) % n
			if slices.Contains(chosen, id) {
				continue
			}
			if !r.Straggles(id) {
				pick = id
				break
			}
			if pick < 0 {
				pick = id
			}
		}
		chosen = append(chosen, pick)
	}
	return chosen
}
