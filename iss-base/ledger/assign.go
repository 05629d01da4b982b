package ledger

import "encoding/binary"

// Assigner says which instance owns an account. An account never changes instance.
type Assigner interface {
	Assign(Address) int
}

// Assigner returns the policy for m instances: the instance that g.Assign names, modulo m,
// or else the address's last 8 bytes, big-endian, modulo m.
func (g *Genesis) Assigner(m int) Assigner {
	byHash := hashAssigner{uint64(max(m, 1))}
	if g == nil || len(g.Assign) == 0 {
		return &byHash
	}
	return &tableAssigner{table: g.Assign, fallback: byHash}
}

type hashAssigner struct{ instances uint64 }

func (h *hashAssigner) Assign(a Address) int { return h.AssignAt(&a) }

// AssignAt spares the executor a copy of the address, which costs more than all the rest.
func (h *hashAssigner) AssignAt(a *Address) int {
	return int(binary.BigEndian.Uint64(a[len(a)-8:]) % h.instances)
}

type tableAssigner struct {
	table    map[Address]int
	fallback hashAssigner
}

func (t *tableAssigner) Assign(a Address) int { return t.AssignAt(&a) }

func (t *tableAssigner) AssignAt(a *Address) int {
	if instance, listed := t.table[*a]; listed {
		return int(uint64(instance) % t.fallback.instances)
	}
	return t.fallback.AssignAt(a)
}
