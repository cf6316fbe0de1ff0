package calibration

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/pelletier/go-toml/v2"

	"github.com/zcradio/zcradio/internal/parse"
)

const (
	version = 1
	// mostBytes is far more than a file needs, and keeps a recording given by mistake out of memory.
	mostBytes = 64 << 10
)

var errOtherFile = errors.New("this is not a file from 'zcradio doctor --save'")

// Write writes c as TOML.
func (c Calibration) Write(w io.Writer) error {
	var text strings.Builder
	fmt.Fprintf(&text, "# From zcradio doctor --tx, for --calibration of node and sim.\nversion = %d\n", version)
	for _, k := range c.keys() {
		if k.heading != "" {
			fmt.Fprintf(&text, "\n# %s\n", k.heading)
		}
		fmt.Fprintf(&text, "%s = %s\n", k.name, k.format())
	}
	if _, err := Read(strings.NewReader(text.String())); err != nil {
		return fmt.Errorf("a measurement is beyond any working radio: %w", err)
	}
	_, err := io.WriteString(w, text.String())
	return err
}

// Read reads what Write wrote, also after an editor has saved it.
func Read(r io.Reader) (Calibration, error) {
	values, err := readTOML(r)
	if err != nil {
		return Calibration{}, err
	}
	switch found, isWhole := values["version"].(int64); {
	case !isWhole || values["receiver"] == nil && found == version:
		return Calibration{}, fmt.Errorf("%w, which has a receiver and a version that is a number", errOtherFile)
	case found != version:
		return Calibration{}, fmt.Errorf("the file is of version %d, and this zcradio reads version %d", found, version)
	}
	delete(values, "version")
	var c Calibration
	for _, k := range c.keys() {
		if values[k.name] == nil {
			return Calibration{}, fmt.Errorf("%s is missing", k.name)
		}
		if err := k.set(values[k.name]); err != nil {
			return Calibration{}, fmt.Errorf("%s %w", k.name, err)
		}
		delete(values, k.name)
	}
	if len(values) > 0 {
		return Calibration{}, fmt.Errorf("there is no key %q", slices.Sorted(maps.Keys(values))[0])
	}
	return c, nil
}

func readTOML(r io.Reader) (values map[string]any, err error) {
	text, err := io.ReadAll(io.LimitReader(parse.NewTextReader(r), mostBytes+1))
	if err != nil {
		return nil, err
	}
	if len(text) > mostBytes {
		return nil, errOtherFile
	}
	if !utf8.Valid(text) {
		return nil, errors.New("this is not UTF-8 text: give the file from 'zcradio doctor --save', saved as UTF-8")
	}
	err = toml.Unmarshal([]byte(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(text))), &values)
	if positioned, ok := errors.AsType[*toml.DecodeError](err); ok {
		line, _ := positioned.Position()
		return nil, fmt.Errorf("line %d is not valid TOML: %s", line, strings.TrimPrefix(err.Error(), "toml: "))
	}
	return values, err
}
