package capture

import (
	"bufio"
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"

	"github.com/zcradio/zcradio/internal/parse"
)

// maxHexLineBytes is twice what the longest frame takes when written as "0x00, ".
const maxHexLineBytes = 64 << 10

// hexDumpStart is a zero offset before a dump's first bytes, as from Wireshark, xxd or tcpdump.
var hexDumpStart = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^\s*(0x)?0{4,}(:\s|\s+[[:xdigit:]]{2}\s+[[:xdigit:]]{2}\s)`)
})

// ReadHex reads one whole PSDU a line, as people paste them: in either case, with or without
// 0x or \x, and with spaces or punctuation between bytes. A # starts a comment.
func ReadHex(r io.Reader) Packets {
	return func(yield func(Packet, error) bool) {
		lines := bufio.NewScanner(parse.NewTextReader(r))
		lines.Buffer(nil, maxHexLineBytes)
		lines.Split(parse.ScanLines)
		packet := Packet{FCS: FCSIncluded}
		for lines.Scan() && lines.Err() == nil { // After a failed read the last line is not whole.
			packet.Number++
			var err error
			if packet.Bytes, err = AppendHexLine(packet.Bytes[:0], lines.Bytes()); err != nil {
				yield(Packet{}, fmt.Errorf("line %d: %w", packet.Number, err))
				return
			}
			if len(packet.Bytes) > 0 && !yield(packet, nil) {
				return
			}
		}
		if err := lines.Err(); errors.Is(err, bufio.ErrTooLong) {
			yield(Packet{}, fmt.Errorf("line %d is over the limit of %d KiB: a line holds one frame", packet.Number+1, maxHexLineBytes>>10))
		} else if err != nil {
			yield(Packet{}, err)
		}
	}
}

// AppendHexLine appends the bytes of one line, in any of the forms that [ReadHex] takes.
func AppendHexLine(dst, line []byte) ([]byte, error) {
	if plain, err := hex.AppendDecode(dst, line); err == nil {
		return plain, nil
	}
	line, _, _ = bytes.Cut(line, []byte("#"))
	if hexDumpStart().Match(line) {
		return nil, errors.New("this is a dump with offsets: put each frame on one line, or convert it with text2pcap")
	}
	for word := range bytes.FieldsFuncSeq(line, separatesBytes) {
		var err error
		if dst, err = appendHexWord(dst, string(word)); err != nil {
			return nil, err
		}
	}
	return dst, nil
}

func separatesBytes(character rune) bool {
	const byteOrderMark, zeroWidthSpace, endOfFile = '\ufeff', '\u200b', '\x1a'
	return unicode.IsSpace(character) || strings.ContainsRune(`:,;.-_"'“”‘’{}[]()`, character) ||
		character == byteOrderMark || character == zeroWidthSpace || character == endOfFile
}

var hexPrefixes = strings.NewReplacer("0x", "x", "0X", "x", `\x`, "x")

// appendHexWord reads a run of digits, or several runs that each start with 0x or \x.
func appendHexWord(dst []byte, word string) ([]byte, error) {
	if strings.Count(strings.ToLower(word), "x") != strings.Count(word, "0x")+strings.Count(word, "0X")+strings.Count(word, `\x`) {
		return nil, errors.New("'x' is not a hex digit")
	}
	for i, digits := range strings.Split(hexPrefixes.Replace(word), "x") {
		if at := strings.IndexFunc(digits, func(r rune) bool { return !unicode.Is(unicode.ASCII_Hex_Digit, r) }); at >= 0 {
			if character, _ := utf8.DecodeRuneInString(digits[at:]); character != utf8.RuneError && !unicode.IsControl(character) {
				return nil, fmt.Errorf("%q is not a hex digit", character)
			}
			return nil, fmt.Errorf("byte %#02x is not a hex digit: is this a text file?", digits[at])
		}
		prefixed := i > 0
		if prefixed && len(digits) == 1 {
			digits = "0" + digits
		}
		var err error
		if dst, err = hex.AppendDecode(dst, []byte(digits)); err != nil || prefixed && digits == "" {
			return nil, fmt.Errorf("%.24q has an odd number of hex digits, or none: a byte takes two", word)
		}
	}
	return dst, nil
}
