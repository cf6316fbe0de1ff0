package iqfile

import (
	"bufio"
	"fmt"
	"io"
	"strings"

	"github.com/zcradio/zcradio/internal/parse"
)

const (
	extensionSideFile = ".txt"
	maxSideFileBytes  = 32 << 10
)

// parseSideFile reads the key=value lines that a PortaPack keeps beside a recording.
// Other lines are skipped, since the file may as well be somebody's notes.
func parseSideFile(r io.Reader) (Metadata, error) {
	var found Metadata
	lines := bufio.NewScanner(io.LimitReader(parse.NewTextReader(r), maxSideFileBytes))
	lines.Split(parse.ScanLines)
	for number := 1; lines.Scan(); number++ {
		var err error
		switch key, value, _ := strings.Cut(lines.Text(), "="); strings.ToLower(strings.TrimSpace(key)) {
		case "sample_rate":
			found.SampleRate, err = parse.SampleRate(value)
		case "center_frequency":
			found.Frequency, err = parse.Frequency(value)
		}
		if err != nil {
			return Metadata{}, fmt.Errorf("line %d: %w", number, err)
		}
	}
	return found, lines.Err()
}
