package parse

import (
	"bufio"
	"bytes"
	"io"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// NewTextReader returns r's text as UTF-8 without a byte-order mark. It knows UTF-16 by its
// mark or, since all our formats start in ASCII, by a zero in the first two bytes.
func NewTextReader(r io.Reader) io.Reader {
	buffered := bufio.NewReader(r)
	start, _ := buffered.Peek(2) // An error comes back from the next read.
	var unmarked transform.Transformer = transform.Nop
	switch zero := bytes.IndexByte(start, 0); {
	case bytes.Count(start, []byte{0}) != 1:
	case zero == 0:
		unmarked = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewDecoder()
	default:
		unmarked = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewDecoder()
	}
	return transform.NewReader(buffered, unicode.BOMOverride(unmarked))
}

// ScanLines is a bufio.SplitFunc for lines that end in LF, CRLF or a lone CR.
func ScanLines(data []byte, atEOF bool) (advance int, line []byte, err error) {
	// Two searches for one byte are many times faster than one for either.
	first, _, hasLF := bytes.Cut(data, []byte{'\n'})
	end := bytes.IndexByte(first, '\r')
	if end < 0 && hasLF {
		end = len(first)
	}
	switch {
	case end < 0 && atEOF && len(data) > 0:
		return len(data), data, nil
	case end < 0, data[end] == '\r' && end+1 == len(data) && !atEOF:
		return 0, nil, nil
	case bytes.HasPrefix(data[end:], []byte("\r\n")):
		return end + 2, data[:end], nil
	}
	return end + 1, data[:end], nil
}
