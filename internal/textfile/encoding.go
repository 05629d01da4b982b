package textfile

import (
	"bytes"
	"io"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

var utf8Mark = []byte("\xef\xbb\xbf")

// toUTF8 converts r, which begins with head, if it is in a wide encoding. A byte-order mark stays, as U+FEFF.
func toUTF8(r io.Reader, head []byte) io.Reader {
	var wide encoding.Encoding
	switch {
	case bytes.HasPrefix(head, []byte("\xff\xfe\x00\x00")):
		wide = utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case bytes.HasPrefix(head, []byte("\x00\x00\xfe\xff")):
		wide = utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case bytes.HasPrefix(head, []byte("\xff\xfe")), mostlyWideASCII(head, 1):
		wide = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case bytes.HasPrefix(head, []byte("\xfe\xff")), mostlyWideASCII(head, 0):
		wide = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	default:
		return r
	}
	return wide.NewDecoder().Reader(r)
}

// mostlyWideASCII recognises UTF-16 without a mark: in most byte pairs, only the byte at index high is zero.
func mostlyWideASCII(head []byte, high int) bool {
	pairs, wide := min(len(head)/2, 512), 0
	for i := range pairs {
		if head[2*i+high] == 0 && head[2*i+1-high] != 0 {
			wide++
		}
	}
	return 2*wide > pairs
}
