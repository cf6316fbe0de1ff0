package scenario

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/zcradio/zcradio/internal/cli/terminal"
	"github.com/zcradio/zcradio/internal/parse"
)

// MaxBytes is the size of the largest scenario: room for a thousand stations and ten thousand links.
const MaxBytes = 1 << 20

// Error is a mistake on one line of a scenario.
type Error struct {
	Line    int
	Message string
}

func (e *Error) Error() string { return fmt.Sprintf("line %d: %s", e.Line, e.Message) }

func errorAt(line int, format string, args ...any) *Error {
	const longest = 300
	message := terminal.Safe(fmt.Sprintf(format, args...))
	if len(message) > longest {
		message = strings.ToValidUTF8(message[:longest], "") + "..."
	}
	return &Error{Line: line, Message: message}
}

// document is a TOML file that remembers where its keys are, and its first mistake.
type document struct {
	// lines is indexed by path, as in "/station/2/traffic".
	lines   map[string]int
	mistake *Error
}

func readDocument(r io.Reader) (*table, error) {
	text, err := io.ReadAll(io.LimitReader(parse.NewTextReader(r), MaxBytes+1))
	if err != nil {
		return nil, err
	}
	if len(text) > MaxBytes {
		return nil, fmt.Errorf("a scenario has at most %d KiB, and this is larger", MaxBytes>>10)
	}
	text = bytes.ReplaceAll(bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n")), []byte("\r"), []byte("\n"))
	if err := checkCharacters(text); err != nil {
		return nil, err
	}
	var values map[string]any
	if err := toml.Unmarshal(text, &values); err != nil {
		return nil, syntaxError(text, err)
	}
	return &table{document: &document{lines: indexLines(text)}, values: values}, nil
}

func checkCharacters(text []byte) error {
	number := 0
	for line := range bytes.Lines(text) {
		if number++; !utf8.Valid(line) {
			return errorAt(number, "this is not UTF-8 text: save the file as UTF-8")
		}
	}
	return nil
}

func syntaxError(text []byte, err error) error {
	positioned, ok := errors.AsType[*toml.DecodeError](err)
	if !ok {
		return err
	}
	number, _ := positioned.Position()
	message, line := strings.TrimPrefix(positioned.Error(), "toml: "), ""
	if lines := strings.Split(string(text), "\n"); number <= len(lines) {
		line = lines[number-1]
	}
	return errorAt(number, "not valid TOML: %s%s", message, syntaxAdvice(line))
}

// syntaxAdvice knows the slips that a TOML parser's own words do not explain.
func syntaxAdvice(line string) string {
	line, _, _ = strings.Cut(line, "#")
	_, value, _ := strings.Cut(line, "=")
	switch value = strings.TrimSpace(value); {
	case strings.ContainsAny(line, "“”‘’„«»"):
		return `; use straight quotes, "`
	case strings.ContainsAny(line, "\u00a0\u202f\u3000\u200b\ufeff"):
		return "; the line has an invisible character, so type its spaces again"
	case strings.Contains(value, "−"):
		return "; use a plain - for minus"
	case value == "" || strings.ContainsAny(value, `"'[]{}=`) || value == "true" || value == "false":
		return ""
	case strings.Trim(value, "+-0123456789") == ",":
		return "; write decimals with a point"
	case strings.EqualFold(value, "true") || strings.EqualFold(value, "false"):
		return "; write " + strings.ToLower(value)
	case strings.Trim(value, "+-.0123456789") != "":
		return fmt.Sprintf("; words and times need quotes, as in %q", value)
	}
	return ""
}

// lineIndex walks a file that is known to be valid.
type lineIndex struct {
	text  []byte
	lines map[string]int
	// arrays has the number of tables seen so far in each array of tables.
	arrays map[string]int
	// Keys come in the order of the file, so newlines are counted only once.
	offset, line int
}

func indexLines(text []byte) map[string]int {
	index := lineIndex{text: text, lines: map[string]int{"": 1}, arrays: map[string]int{}, line: 1}
	var parser unstable.Parser
	current := ""
	for parser.Reset(text); parser.NextExpression(); {
		switch expression := parser.Expression(); expression.Kind {
		case unstable.KeyValue:
			index.keyValue(current, expression)
		case unstable.Table:
			current = index.key("", expression)
		case unstable.ArrayTable:
			array := index.key("", expression)
			current = child(array, strconv.Itoa(index.arrays[array]))
			index.arrays[array]++
			index.lines[current] = index.line
		}
	}
	return index.lines
}

// deepestPath is that of a station's key. Anything below one is a mistake on that key's line.
const deepestPath = 3

func child(path, key string) string {
	if strings.Count(path, "/") >= deepestPath {
		return path
	}
	return path + "/" + strings.ReplaceAll(key, "/", "\x00")
}

func (x *lineIndex) key(path string, node *unstable.Node) string {
	for parts := node.Key(); parts.Next(); {
		part := parts.Node()
		if count := x.arrays[path]; count > 0 {
			path = child(path, strconv.Itoa(count-1))
		}
		path = child(path, string(part.Data))
		x.note(path, part)
	}
	return path
}

func (x *lineIndex) note(path string, node *unstable.Node) {
	if offset := int(node.Raw.Offset); offset > x.offset {
		x.line, x.offset = x.line+bytes.Count(x.text[x.offset:offset], []byte("\n")), offset
	}
	if x.lines[path] == 0 {
		x.lines[path] = x.line
	}
}

func (x *lineIndex) keyValue(path string, node *unstable.Node) {
	x.value(x.key(path, node), node.Value())
}

func (x *lineIndex) value(path string, node *unstable.Node) {
	for i, children := 0, node.Children(); children.Next(); i++ {
		switch item := children.Node(); item.Kind {
		case unstable.KeyValue:
			x.keyValue(path, item)
		case unstable.InlineTable:
			x.note(child(path, strconv.Itoa(i)), item)
			x.value(child(path, strconv.Itoa(i)), item)
		}
	}
}
