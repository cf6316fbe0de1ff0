package scenario

import (
	"errors"
	"strings"
	"testing"
	"time"
	"unicode"

	"github.com/zcradio/zcradio/internal/sim"
)

// FuzzRead holds that a file is either refused with one of its own lines, or runs.
func FuzzRead(f *testing.F) {
	f.Add(fixture(f))
	for mistake := range mistakes {
		text, _ := expand(mistake)
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		network, err := load(text)
		if err != nil {
			mistake, ok := errors.AsType[*Error](err)
			lines := 1 + strings.Count(string(text), "\n") + strings.Count(string(text), "\r")
			if len(text) < MaxBytes/4 && (!ok || mistake.Line < 1 || mistake.Line > lines || strings.ContainsFunc(err.Error(), unicode.IsControl)) {
				t.Fatalf("in %d lines: %q", lines, err)
			}
			return
		}
		config := sim.Defaults()
		config.Engine, config.Duration, config.Stations, config.Links = sim.SlotEngine, time.Millisecond, network.stations, network.links
		config.MAC = network.mac
		if len(config.Stations) <= 16 {
			_, err = sim.Run(t.Context(), config)
		} else {
			err = config.Validate()
		}
		if err != nil {
			t.Fatalf("accepted, but does not run: %v", err)
		}
	})
}
