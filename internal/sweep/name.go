package sweep

import (
	"fmt"
	"path/filepath"
	"regexp"
	"strings"

	config "github.com/orthrus-bft/orthrus/experiment-config"
)

// unsafeInName is whatever some file system or shell would trip over.
var unsafeInName = regexp.MustCompile(`[^a-zA-Z0-9_.]+`)

// Name is the point's folder, such as orthrus-n4-s0 or iss-n16-s1-batch_size-512.
func Name(p config.Point) string {
	const longest = 120
	s := p.Run.Settings
	parts := []string{s.Protocol, p.Run.Label, fmt.Sprintf("n%d-s%d", s.Replicas, s.Stragglers)}
	name := unsafeInName.ReplaceAllString(strings.Join(append(parts, varied(p)...), "-"), "-")
	return strings.Trim(name[:min(len(name), longest)], "-.")
}

// Describe names a point for the user.
func Describe(p config.Point) string {
	s := p.Run.Settings
	text := s.Protocol
	if p.Run.Label != "" {
		text += " (" + p.Run.Label + ")"
	}
	text += fmt.Sprintf(" n=%d", s.Replicas)
	if s.Stragglers > 0 {
		text += fmt.Sprintf(" stragglers=%d", s.Stragglers)
	}
	return strings.Join(append([]string{text}, varied(p)...), " ")
}

// varied is Point.Varied without the folders of paths.
func varied(p config.Point) []string {
	short := make([]string, len(p.Varied))
	for i, pair := range p.Varied {
		key, value, _ := strings.Cut(pair, "=")
		short[i] = key + "=" + filepath.Base(value)
	}
	return short
}

func firstLine(text string) string {
	line, _, _ := strings.Cut(text, "\n")
	return line
}
