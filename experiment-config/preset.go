package config

import (
	"embed"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/orthrus-bft/orthrus/internal/suggest"
	"github.com/orthrus-bft/orthrus/internal/textfile"
)

//go:embed *.yaml
var presetFiles embed.FS

// Presets lists the experiments that are built into the binary.
func Presets() []string {
	names, _ := fs.Glob(presetFiles, "*.yaml") // the pattern is valid
	for i := range names {
		names[i] = strings.TrimSuffix(names[i], ".yaml")
	}
	return names
}

// PresetText returns a preset's file, comments included.
func PresetText(name string) ([]byte, error) {
	if !slices.Contains(Presets(), name) {
		return nil, fmt.Errorf("no preset is named %q; the nearest is %s, of %s",
			name, suggest.Nearest(name, Presets()), strings.Join(Presets(), ", "))
	}
	return presetFiles.ReadFile(name + ".yaml")
}

// Open reads a preset, or else the config file at that path.
func Open(name string) (*Experiment, error) {
	from := source{name: name}
	text, err := PresetText(name)
	if info, statErr := os.Stat(name); err != nil && (statErr == nil && !info.IsDir() || strings.ContainsAny(name, `./\`)) {
		from.dir = filepath.Dir(name)
		text, err = textfile.ReadAll(name, maxFileBytes)
	}
	if err != nil {
		return nil, err
	}
	e, err := from.parse(text)
	if err != nil {
		return nil, err
	}
	e.Name, _, _ = strings.Cut(filepath.Base(name), ".")
	return e, nil
}
