package ledger

import "encoding/binary"

// Assigner says which instance owns an account. An account never changes instance.
type Assigner interface {
	Assign(Address) int
}

// Assigner returns the policy for m instances: the instance that g.Assign names, modulo m,
// or else the address's last 8 bytes, big-endian, modulo m.
func (g *Genesis) Assigner(m int) Assigner {
	byHash := hashAssigner(max(m, 1))
	if g == nil || len(g.Assign) == 0 {
		return byHash
	}
	return &tableAssigner{table: g.Assign, fallback: byHash}
}

type hashAssigner uint64

func (m hashAssigner) Assign(a Address) int {
	return int(binary.BigEndian.Uint64(a[len(a)-8:]) % uint64(m))
}

type tableAssigner struct {
	table    map[Address]int
	fallback hashAssigner
}

func (t *tableAssigner) Assign(a Address) int {
	if instance, listed := t.table[a]; listed {
		return int(uint64(instance) % uint64(t.fallback))
	}
	return t.fallback.Assign(a)
}
