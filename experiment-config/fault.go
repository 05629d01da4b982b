package config

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/orthrus-bft/orthrus/iss-base/fault"
)

// Fault makes Count replicas misbehave from time At.
type Fault struct {
	Kind  string
	Count int
	At    time.Duration
	// For is how long the fault lasts. With 0, it never ends.
	For time.Duration
	// OnStragglers gives the fault to the stragglers, which makes them Byzantine. Count follows theirs.
	OnStragglers bool
}

// everyStraggler stands for the count in the text of a fault that is OnStragglers.
const everyStraggler = "stragglers"

// defaultOutage is how long a restart or a partition lasts unless the fault says.
const defaultOutage = 5 * time.Second

func (f Fault) heals() bool { return f.Kind == fault.Restart || f.Kind == fault.Partition }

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
	if f.OnStragglers = count == everyStraggler; counted && !f.OnStragglers {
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
	case bounded && kind == fault.Crash:
		return bad("a crash that ends is a restart")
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
	count := strconv.Itoa(f.Count)
	if f.OnStragglers {
		count = everyStraggler
	}
	text := fmt.Sprintf("%s:%s@%s", f.Kind, count, f.At)
	if f.For > 0 {
		text += "+" + f.For.String()
	}
	return text
}

// Faulty returns how many replicas have a fault. Each fault takes replicas of its own.
func (r Run) Faulty() int {
	if slices.ContainsFunc(r.Faults, func(f Fault) bool { return f.OnStragglers }) {
		return r.placed() + r.Settings.Stragglers
	}
	return r.placed()
}

// placed counts the faulty replicas that victims has to choose.
func (r Run) placed() int {
	total := 0
	for _, f := range r.Faults {
		if !f.OnStragglers {
			total += f.Count
		}
	}
	return total
}

// FaultsOf returns the faults of replica id. Faulty replicas are spread evenly
// over the ids, apart from the stragglers where possible.
func (r Run) FaultsOf(id int) []Fault {
	victims := r.victims()
	var own []Fault
	next := 0
	for _, f := range r.Faults {
		if f.OnStragglers {
			if r.Straggles(id) {
				own = append(own, f)
			}
			continue
		}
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
	count := min(r.placed(), n)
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
