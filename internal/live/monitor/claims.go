// This file is pipelined ZC on the page: its claim fields, and the turns that they lay out.

package monitor

import (
	"time"

	"github.com/zcradio/zcradio/internal/live/metrics"
	"github.com/zcradio/zcradio/internal/wlan/pipelined"
	"github.com/zcradio/zcradio/station"
	"github.com/zcradio/zcradio/zcmac"
)

// keptLayouts is the number of rows in the panel of turns.
const keptLayouts = 12

// NoStation is the owner of a slot that is free, or whose owner is not known.
const NoStation StationID = -1

// Pipeline is the state of a network that runs pipelined ZC.
type Pipeline struct {
	PeriodUs float64 `json:"periodUs"`
	FieldUs  float64 `json:"fieldUs"`
	Depth    int     `json:"depth"`
	// Layouts are those of the latest fields, oldest first.
	Layouts []Layout `json:"layouts"`
	// Fields counts all from the first that was read. UnreadFields were unreadable or missed.
	Fields       int64 `json:"fields"`
	UnreadFields int64 `json:"unreadFields"`
	// Unsynchronised counts the stations that cannot time their bursts at present.
	Unsynchronised int `json:"unsynchronised"`
}

// Layout is the turns that one claim field grants.
type Layout struct {
	// Field is the number of the field's round, as in [Run]. The turns lie Depth rounds later.
	Field int64 `json:"field"`
	// Unread marks a field that was unreadable or missed, and so grants none.
	Unread bool   `json:"unread"`
	Turns  []Turn `json:"turns"`
}

// Turn is air time that a slot was granted, timed from the start of its round.
type Turn struct {
	Slot     int       `json:"slot"`
	Owner    StationID `json:"owner"`
	StartUs  float64   `json:"startUs"`
	LengthUs float64   `json:"lengthUs"`
}

// claims is the history behind a [Pipeline].
type claims struct {
	settings       pipelined.Settings
	layouts        ring[Layout]
	fields, unread int64
	lastStart      time.Duration
	unsynchronised int
}

// SetPipeline says that the run is pipelined ZC. It is then fed by Round, and not by Slot.
func (m *Monitor) SetPipeline(settings pipelined.Settings) {
	m.post(func(h *history) {
		h.claims = claims{settings: settings, layouts: newRing[Layout](keptLayouts)}
		h.rounds.resize(settings.Slots)
	})
}

// SetUnsynchronised records how many stations cannot time their bursts, and so send no data.
func (m *Monitor) SetUnsynchronised(stations int) {
	m.metrics.SetUnsynchronised(stations)
	m.post(func(h *history) { h.claims.unsynchronised = stations })
}

// Round records the next claim field that one station has read. owners has a station or
// [NoStation] for each slot, or is nil if none is known. The monitor keeps neither slice.
func (m *Monitor) Round(round station.Round, owners []StationID) {
	cells, layout := make([]cell, len(round.Slots)), Layout{Turns: []Turn{}}
	for i, slot := range round.Slots {
		owner := NoStation
		if i < len(owners) {
			owner = owners[i]
		}
		if cells[i].kind = claimKind(slot); cells[i].kind == metrics.AckedSlot && owner != NoStation {
			cells[i].known, cells[i].senders[0] = 1, owner
		}
		if slot.TurnLength > 0 {
			layout.Turns = append(layout.Turns, Turn{i, owner, rounded(microseconds(slot.TurnOffset), 0), rounded(microseconds(slot.TurnLength), 0)})
		}
		layout.Unread = layout.Unread || slot.Unreadable
		m.metrics.Slots(cells[i].kind, 1)
	}
	m.metrics.ReadField(!layout.Unread)
	m.post(func(h *history) { h.addField(round.Start, cells, layout) })
}

// Collided records that transmissions overlapped, which no claim field need show. Only a simulation knows it.
func (m *Monitor) Collided(at time.Duration) {
	m.post(func(h *history) {
		h.overlaps++
		h.collide(at)
	})
}

func claimKind(slot station.RoundSlot) metrics.SlotKind {
	switch {
	case slot.Kind == zcmac.Unacked:
		return metrics.CollidedSlot
	case slot.Unreadable:
		return metrics.UnreadableSlot
	case slot.Kind == zcmac.Acked:
		return metrics.AckedSlot
	}
	return metrics.IdleSlot
}

// addField first shows the fields that the station has missed as unreadable, so that a column is always one period.
func (h *history) addField(start time.Duration, cells []cell, layout Layout) {
	c := &h.claims
	period := c.settings.Period
	if period == 0 {
		return
	}
	if missed := int((start-c.lastStart+period/2)/period) - 1; c.fields > 0 && missed > 0 {
		h.rounds.add(cell{kind: metrics.UnreadableSlot}, c.lastStart+period, start, missed*len(cells))
		for range missed {
			c.add(Layout{Unread: true, Turns: []Turn{}})
		}
	}
	for _, content := range cells {
		h.rounds.add(content, start, start, 1)
		h.countSlots(content.kind, start, 1)
	}
	c.add(layout)
	c.lastStart = start
}

func (c *claims) add(layout Layout) {
	if c.fields++; layout.Unread {
		c.unread++
	}
	layout.Field = c.fields
	c.layouts.push(layout)
}

// export returns nil unless the run is pipelined.
func (c *claims) export() *Pipeline {
	if c.settings.Period == 0 {
		return nil
	}
	return &Pipeline{
		PeriodUs: microseconds(c.settings.Period), FieldUs: microseconds(c.settings.FieldLength()), Depth: c.settings.Depth,
		Layouts: c.layouts.ordered(), Fields: c.fields, UnreadFields: c.unread, Unsynchronised: c.unsynchronised,
	}
}
