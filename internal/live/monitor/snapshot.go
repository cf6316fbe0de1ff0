package monitor

import "github.com/zcradio/zcradio/internal/live/metrics"

// Snapshot is what the page draws. Its JSON is private to the page of the same build.
// A part that the run has no data for is nil or empty.
type Snapshot struct {
	Title   string  `json:"title"`
	Seconds float64 `json:"seconds"`

	RoundSlots int   `json:"roundSlots"`
	Runs       []Run `json:"runs"`
	// OpeningRuns are the first of all, once Runs no longer reaches back to them.
	OpeningRuns []Run `json:"openingRuns"`
	// Pipeline is set under pipelined ZC, whose claim fields are then the Runs.
	Pipeline *Pipeline `json:"pipeline"`

	Warnings []string `json:"warnings"`

	Packets  *Packets  `json:"packets"`
	Totals   Totals    `json:"totals"`
	Stations []Station `json:"stations"`
	Chart    Chart     `json:"chart"`

	Trace         *Trace         `json:"trace"`
	Spectrum      *Spectrum      `json:"spectrum"`
	Constellation *Constellation `json:"constellation"`
	Frames        []Frame        `json:"frames"`

	NoiseFloorDBFS *float64 `json:"noiseFloorDbfs"`
	ThresholdDBFS  *float64 `json:"thresholdDbfs"`
	Margin         *float64 `json:"margin"`
}

// Totals count from the start of the run.
type Totals struct {
	IdleSlots            int64   `json:"idleSlots"`
	AckedSlots           int64   `json:"ackedSlots"`
	UnackedSlots         int64   `json:"unackedSlots"`
	CollidedSlots        int64   `json:"collidedSlots"`
	LastCollisionSeconds float64 `json:"lastCollisionSeconds"`
	GoodFrames           int64   `json:"goodFrames"`
	BadFrames            int64   `json:"badFrames"`
	// Overlaps counts the collisions on the air under pipelined ZC, whose CollidedSlots are claims.
	Overlaps int64 `json:"overlaps"`
	// MissedEvents went unrecorded so that the sample path would not wait.
	MissedEvents uint64 `json:"missedEvents"`
}

// Snapshot returns the state of the run. Transforms, parsing and formatting
// happen here, on the reader's goroutine and outside the lock.
func (m *Monitor) Snapshot() Snapshot {
	m.mutex.Lock()
	m.catchUp()
	h := m.history
	recent, opening := h.rounds.view()
	traffic, frames, segments := h.traffic.clone(), h.frames.ordered(), h.segments.ordered()
	pipeline := h.claims.export()
	m.mutex.Unlock()

	snapshot := Snapshot{
		Title: h.title, Seconds: traffic.now.Seconds(), Warnings: h.warnings, Packets: h.packets,
		RoundSlots: h.rounds.length, Runs: exportRuns(recent), OpeningRuns: exportRuns(opening), Pipeline: pipeline,
		Totals: Totals{
			IdleSlots: h.slots[metrics.IdleSlot], AckedSlots: h.slots[metrics.AckedSlot],
			UnackedSlots: h.slots[metrics.UnackedSlot], CollidedSlots: h.slots[metrics.CollidedSlot],
			LastCollisionSeconds: h.lastCollision.Seconds(), Overlaps: h.overlaps,
			GoodFrames: h.goodFrames, BadFrames: h.badFrames, MissedEvents: m.missed.Load(),
		},
		Trace: h.trace, Spectrum: exportSpectrum(segments), Constellation: h.constellation, Frames: exportFrames(frames),
		NoiseFloorDBFS: h.noiseFloor, ThresholdDBFS: h.threshold, Margin: h.margin,
	}
	snapshot.Stations, snapshot.Chart = traffic.export()
	return snapshot
}
