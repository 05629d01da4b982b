package message

// Carried returns, in rising order, the claims that a new view must honour: the one of the highest view
// for each of the top depth slots that any testimony names.
//
// Lower slots need no claim. A replica prepares a slot only within depth of what it has delivered, so a
// certificate for slot s shows that correct replicas have delivered everything up to s - depth.
func Carried(testimonies []Testimony, depth int) []Claim {
	var top uint64
	for _, t := range testimonies {
		for _, claim := range t.Claims {
			top = max(top, claim.SN)
		}
	}
	best := make([]*Claim, depth)
	for _, t := range testimonies {
		for i, claim := range t.Claims {
			if below := top - claim.SN; below < uint64(depth) && (best[below] == nil || claim.View > best[below].View) {
				best[below] = &t.Claims[i]
			}
		}
	}
	var carried []Claim
	for below := depth - 1; below >= 0; below-- {
		if best[below] != nil {
			carried = append(carried, *best[below])
		}
	}
	return carried
}
