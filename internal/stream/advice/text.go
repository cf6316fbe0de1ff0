// This file recognises text, and samples that were handled as text.

package advice

import (
	"bytes"
	"unicode"
	"unicode/utf8"
)

// isText reports that bytes are printable characters, as no radio's noise is. A strong DC
// can hold 8-bit samples among the letters, but those have no line ends and skip no code.
func isText(stored []byte) bool {
	if bytes.HasPrefix(stored, []byte{0xff, 0xfe}) || bytes.HasPrefix(stored, []byte{0xfe, 0xff}) {
		stored = bytes.ReplaceAll(stored[2:], []byte{0}, nil) // UTF-16
	}
	var counts [utf8.RuneSelf + 1]int
	var others int
	for _, r := range string(stored) {
		if r == utf8.RuneError || unicode.IsControl(r) && r != '\n' && r != '\r' && r != '\t' {
			others++
		}
		counts[min(r, utf8.RuneSelf)]++
	}
	if others*200 > len(stored) || counts['\t']+counts['\n']+counts['\r'] > len(stored)*2/3 {
		return false
	}
	common, skipped := false, false
	for _, count := range counts[:utf8.RuneSelf] {
		if count*100 > len(stored) && count > 1 {
			if skipped {
				return true
			}
			common = true
		}
		skipped = skipped || common && count == 0
	}
	return counts['\n'] > 0
}

// lineFeeds counts the bytes 0A.
type lineFeeds struct {
	bare int
	// afterReturn are those that follow 0D, at even and at odd offsets.
	afterReturn [2]int
}

func (l *lineFeeds) count(stored []byte) {
	for at := 1; at < len(stored); at++ {
		next := bytes.IndexByte(stored[at:], '\n')
		if next < 0 {
			return
		}
		if at += next; stored[at-1] == '\r' {
			l.afterReturn[at%2]++
		} else {
			l.bare++
		}
	}
}

// expanded returns how many there are if text mode has put 0D before each, and else zero. A
// sample that happens to be (13, 10) would keep to one parity.
func (l *lineFeeds) expanded() int {
	const least = 6
	total := l.afterReturn[0] + l.afterReturn[1]
	if l.bare > 0 || total < least || min(l.afterReturn[0], l.afterReturn[1]) == 0 {
		return 0
	}
	return total
}
