// Package scenario reads the TOML files that describe a simulated network station by station.
package scenario

import (
	"io"

	"github.com/zcradio/zcradio/internal/sim"
	"github.com/zcradio/zcradio/internal/units"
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
	root.read("version", units.Count(&version, 1, 1<<30))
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

// Settings calls set for each key of the [sim] table, in the order of the
// file, with its value as it would be written after a flag of that name.
func (s *Scenario) Settings(set func(name, value string) error) error {
	settings := s.root.table("sim")
	for _, key := range settings.keys() {
		if s.root.mistake == nil {
			settings.read(key, setting{key, set})
		}
	}
	return s.err()
}

type setting struct {
	name string
	set  func(name, value string) error
}

func (s setting) Set(text string) error { return s.set(s.name, text) }

// Network returns the stations and the links between them. What a station does
// not say of its traffic, frame size and mode is as in usual.
func (s *Scenario) Network(usual sim.StationSpec) ([]sim.StationSpec, []sim.Link, error) {
	roster := readStations(s.root, usual)
	links := readLinks(s.root, roster)
	return roster.specs, links, s.err()
}

func (s *Scenario) err() error {
	if s.root.mistake != nil {
		return s.root.mistake
	}
	return nil
}
