package textfile

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const sample = "région: Paris\nreplicas: 4\n"

func zipped(text string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = w.Write([]byte(text))
	_ = w.Close()
	return out.String()
}

func encoded(e encoding.Encoding) string {
	text, _ := e.NewEncoder().String(sample)
	return text
}

func saved(t *testing.T, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestEveryWayOfSavingGivesTheSameText(t *testing.T) {
	windows := encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM))
	for name, content := range map[string]string{
		"plain":                 sample,
		"mark":                  "\ufeff" + sample,
		"UTF-16LE":              windows,
		"UTF-16BE":              encoded(unicode.UTF16(unicode.BigEndian, unicode.UseBOM)),
		"UTF-16LE without mark": encoded(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)),
		"UTF-16BE without mark": encoded(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)),
		"UTF-32":                encoded(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)),
		"classic Mac":           strings.ReplaceAll(sample, "\n", "\r"),
		"gzipped UTF-16":        zipped(windows),
		"gzipped twice":         zipped(zipped(sample)),
		"joined gzip":           zipped(sample[:9]) + zipped(sample[9:]),
	} {
		if text, err := ReadAll(saved(t, content), int64(len(sample))); err != nil || string(text) != sample {
			t.Errorf("%s: got %q, %v", name, text, err)
		}
	}
}

func TestRefusalsNameTheFileAndTheCause(t *testing.T) {
	for content, want := range map[string]string{
		"PK\x03\x04rest":                  "zip archive",
		"\x7fELF\x02\x01\x00\x00":         "binary data",
		zipped(sample)[:25]:               "cut short",
		zipped(strings.Repeat("x", 1001)): "limit of 1000 bytes",
	} {
		path := saved(t, content)
		if _, err := ReadAll(path, 1000); err == nil || !strings.Contains(err.Error(), path) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestAFailedWriteLeavesTheOldFile(t *testing.T) {
	dir := t.TempDir()
	path, fault := filepath.Join(dir, "out.gz"), errors.New("fault")
	for _, step := range []struct {
		text string
		err  error
	}{{sample, nil}, {"half", fault}} {
		err := Write(path, func(w io.Writer) error {
			_, _ = io.WriteString(w, step.text)
			return step.err
		})
		raw, _ := os.ReadFile(path)
		text, _ := ReadAll(path, 1000)
		files, _ := os.ReadDir(dir)
		if !errors.Is(err, step.err) || string(text) != sample || string(raw) == sample || len(files) != 1 {
			t.Fatalf("got %v, text %q, files %v", err, text, files)
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte(zipped(sample)))
	f.Add([]byte("\xff\xfea\x00"))
	f.Fuzz(func(t *testing.T, content []byte) {
		r, err := Decode(bytes.NewReader(content))
		if err != nil {
			return
		}
		if text, _ := io.ReadAll(io.LimitReader(r, 1<<20)); bytes.HasPrefix(text, utf8Mark) {
			t.Fatalf("a byte-order mark is left in %q", text)
		}
	})
}
