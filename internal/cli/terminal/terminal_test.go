package terminal

import (
	"bytes"
	"errors"
	"io"
	"strings"
	"testing"
	"time"
	"unicode"
	"unicode/utf8"

	"pgregory.net/rapid"
)

func TestSafe(t *testing.T) {
	for text, want := range map[string]string{
		`café "5" C:\x 日本 ` + "\ufffd": `café "5" C:\x 日本 ` + "\ufffd",
		"\x1b[2J\a\r\n\t\x00\x7f":      `\x1b[2J\a\r\n\t\x00\x7f`,
		"\u009b\u202e\u200b\x9b\xc3":   `\u009b\u202e\u200b\x9b\xc3`,
	} {
		if got := Safe(text); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
	rapid.Check(t, func(t *rapid.T) {
		got := Safe(string(rapid.SliceOf(rapid.Byte()).Draw(t, "bytes")) + rapid.String().Draw(t, "text"))
		if !utf8.ValidString(got) || strings.ContainsFunc(got, unicode.IsControl) || Safe(got) != got {
			t.Fatalf("%q is not harmless", got)
		}
	})
}

func TestOutputRemembersItsFailure(t *testing.T) {
	reader, writer := io.Pipe()
	_ = reader.Close()
	failures := 0
	output := NewOutput(writer, func() { failures++ })
	for range 2 {
		_, _ = output.Write([]byte("x"))
	}
	if !errors.Is(output.Err(), io.ErrClosedPipe) || failures != 1 {
		t.Errorf("%v after %d calls", output.Err(), failures)
	}
}

func TestProgressKeepsOutOfFilesAndOutOfTheWayOfLines(t *testing.T) {
	var screen bytes.Buffer
	none := NewProgress(&screen, "work", 10)
	none.Add(5)
	none.Clear()

	progress := newProgress(&screen, "work", 10)
	if progress.Add(1); screen.Len() > 0 {
		t.Fatalf("%q was drawn at once", &screen)
	}
	progress.nextDraw = time.Time{}
	progress.Set(5)
	_, _ = progress.Writer(&screen).Write([]byte("a line\n"))
	if got := screen.String(); !strings.Contains(got, "work  50%") || !strings.HasSuffix(got, " \ra line\n") {
		t.Errorf("the screen got %q", got)
	}
}
