// Package terminal holds what the commands share in talking to a person: progress bars,
// escaping of control characters, and a standard output whose failure is not missed.
package terminal

import (
	"io"
	"os"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/term"
)

// Is reports whether w is a terminal.
func Is(w io.Writer) bool {
	file := File(w)
	return file != nil && term.IsTerminal(int(file.Fd()))
}

// Width returns the number of columns of the terminal w, or 0 if it is none.
func Width(w io.Writer) int {
	if !Is(w) {
		return 0
	}
	columns, _, _ := term.GetSize(int(File(w).Fd()))
	return columns
}

// File returns the open file behind w, or nil.
func File(w io.Writer) *os.File {
	if output, ok := w.(*Output); ok {
		w = output.destination
	}
	file, _ := w.(*os.File)
	return file
}

// Safe escapes, as Go does, whatever a terminal would act on or hide: control
// characters, changes of direction, and bytes that are not UTF-8.
func Safe(text string) string {
	var safe strings.Builder
	for len(text) > 0 {
		character, size := utf8.DecodeRuneInString(text)
		if unicode.IsPrint(character) && (character != utf8.RuneError || size > 1) {
			safe.WriteString(text[:size])
		} else {
			safe.WriteString(strings.Trim(strconv.Quote(text[:size]), `"`))
		}
		text = text[size:]
	}
	return safe.String()
}
