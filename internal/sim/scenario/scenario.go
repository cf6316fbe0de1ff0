// Package scenario reads the TOML files that describe a simulated network station by station.
package scenario

import (
	"io"

	"github.com/zcradio/zcradio/internal/cli/flagvalue"
	"github.com/zcradio/zcradio/internal/sim"
)

// Version is the newest version of the format that this build reads.
const Version = 1

// Scenario is a file whose syntax and version are good.
type Scenario struct{ root *table }

// Read reads a scenario in UTF-8 or UTF-16. A mistake in it is an [*Error].
func Read(r io.Reader) (*Scenario, error) {
	root, err := readDocument(r)
	if err != nil {
		return nil, err
	}
	var version int
	root.read("version", flagvalue.Count(&version, 1, 1<<30))
	switch {
	case !root.has("version"):
		root.fail("version", "a scenario starts with the line version = %d", Version)
	case version > Version:
		root.fail("version", "this scenario is of version %d, and this zcradio reads up to %d: use a newer one", version, Version)
	}
	root.allowOnly("the top of a scenario", "version", "sim", "station", "link")
	s := &Scenario{root}
	return s, s.err()
}

// Settings calls set for each key of the [sim] table, in the order of the file, with its
// value as it would be written after a flag of that name. check says whether the settings
// so far go together. If in the end they do not, the mistake is the key that made it so.
func (s *Scenario) Settings(set func(name, value string) error, check func() error) error {
	settings := s.root.table("sim")
	clash, blamed := check(), ""
	for _, key := range settings.keys() {
		if settings.read(key, setting{key, set}); s.root.mistake != nil {
			break
		}
		if clash == nil {
			blamed = key
		}
		clash = check()
	}
	if clash != nil && blamed != "" {
		settings.fail(blamed, "%s: %v", blamed, clash)
	}
	return s.err()
}

type setting struct {
	name string
	set  func(name, value string) error
}

func (s setting) Set(text string) error { return s.set(s.name, text) }

// Network returns config with the scenario's stations and links. What a
// station does not say of its traffic, frame size and mode is as in usual.
func (s *Scenario) Network(config sim.Config, usual sim.StationSpec) (sim.Config, error) {
	stationList := readStations(s.root, &config, usual)
	config.Stations, config.Links = stationList.specs, readLinks(s.root, stationList)
	return config, s.err()
}

func (s *Scenario) err() error {
	if s.root.mistake != nil {
		return s.root.mistake
	}
	return nil
}
