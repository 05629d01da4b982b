// Package suggest finds what a user most likely meant to type.
package suggest

import (
	"math"
	"strings"
)

// longest bounds the work on a name that is no typing mistake.
const longest = 64

// Nearest returns the candidate closest to name, whatever their letter case, or "" if there is none.
func Nearest(name string, candidates []string) string {
	name = strings.ToLower(name[:min(len(name), longest)])
	best, least := "", math.Inf(1)
	for _, candidate := range candidates {
		lower := strings.ToLower(candidate)
		score := float64(edits(name, lower)) / float64(max(len(name), len(lower), 1))
		if len(name) > 2 && strings.Contains(lower, name) {
			score /= 3 // a part of a long name, such as "sigma"
		}
		if score < least {
			best, least = candidate, score
		}
	}
	return best
}

// edits is the Levenshtein distance.
func edits(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0] = i + 1
		for j := range len(b) {
			replace := diagonal
			if a[i] != b[j] {
				replace++
			}
			diagonal = row[j+1]
			row[j+1] = min(replace, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
