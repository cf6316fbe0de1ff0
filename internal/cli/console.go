// Package cli is what a command's work knows of the command line: the standard streams,
// warnings, inputs by name, and errors that mean wrong usage.
package cli

import (
	"fmt"
	"io"
	"strings"

	"github.com/zcradio/zcradio/internal/cli/terminal"
)

// StandardStream is the name that stands for standard input or output.
const StandardStream = "-"

// Console is a command's standard input, output and error.
type Console struct {
	In       io.Reader
	Out, Err io.Writer
}

// Warn prints a warning on standard error.
func (c Console) Warn(message string) { fmt.Fprintln(c.Err, "zcradio: warning:", OneLine(message)) }

// Warnf is Warn with a format.
func (c Console) Warnf(format string, args ...any) { c.Warn(fmt.Sprintf(format, args...)) }

// OneLine joins a message's lines and escapes any control characters that it quotes from a file.
func OneLine(message string) string {
	return terminal.Safe(strings.ReplaceAll(strings.TrimSpace(message), "\n", "; "))
}
