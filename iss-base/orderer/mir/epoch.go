package mir

import "slices"

const nobody = -1

// epoch is a set of leaders, and what has become of it.
type epoch struct {
	Number  uint64 `json:"number"`
	Leaders []int  `json:"leaders"`
	// Rotations counts those of the buckets before this epoch.
	Rotations uint64 `json:"rotations"`
	// Culprit owns the first number that its leader did not fill, or is nobody.
	Culprit int `json:"culprit"`
}

// next is the epoch that follows this one, which has seen so many rotations. It drops the culprit. If there is
// none, or no leader is left, it adds the new primary, e mod n, or the first replica after it that does not lead.
func (e epoch) next(replicas int, rotations uint64) epoch {
	next := epoch{Number: e.Number + 1, Rotations: e.Rotations + rotations + 1, Culprit: nobody}
	next.Leaders = slices.DeleteFunc(slices.Clone(e.Leaders), func(leader int) bool { return leader == e.Culprit })
	if e.Culprit != nobody && len(next.Leaders) > 0 {
		return next
	}
	for step := range uint64(replicas) {
		candidate := int((next.Number + step) % uint64(replicas))
		if !slices.Contains(e.Leaders, candidate) {
			next.Leaders = append(next.Leaders, candidate)
			slices.Sort(next.Leaders)
			break
		}
	}
	return next
}
