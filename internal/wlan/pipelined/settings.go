// Package pipelined is ZC for radios that answer late, as pure state machines: no I/O, clock,
// goroutine or global randomness. It is our extension of the paper.
//
// Time is cut into rounds of a fixed period. Each opens with a claim field of 20 µs mini-slots, in
// which a station sends short pulses in its slot. All stations count the pulses, and from them
// lay out a round that lies Depth rounds ahead, beyond the reach of any radio's latency:
//
//	round r                                    round r + Depth
//	| claim field | sync | replies | turns |   | claim field | sync | replies | turns |
//	  ▌ .  ▌▌ . ─────────────────────────────────────────────────^───────^─────────^
//
// A [Machine] picks and keeps a slot by zcmac's rules, and a [Layout] shares out a round. A
// [Synchroniser] keeps the round clock, and learns when the station's own samples reach the air.
package pipelined

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/wlan/dot11"
)

const (
	// MiniSlot is ZC's, and 802.11b's slot time.
	MiniSlot = 20 * time.Microsecond
	// Guard is the silence after every frame.
	Guard = 10 * time.Microsecond

	// ShortestLead leaves room for the corrections of the round clock.
	ShortestLead = 200 * time.Microsecond

	// MaxSlots is, like maxPeriod and maxDepth, what a sync frame can describe.
	MaxSlots  = 255
	maxPeriod = 65 * time.Millisecond
	maxDepth  = 16

	// readingTime is allowed between the end of a claim field and the decisions that follow from it.
	readingTime = 100 * time.Microsecond
)

// The modes of control frames. All stations need the same, since the lengths of their intervals
// follow. Sync frames have the mode that best survives clipping and overlap.
var (
	SyncMode  = dsss.Mode{Rate: dsss.Rate1}
	ReplyMode = dsss.Mode{Rate: dsss.Rate2, Preamble: dsss.ShortPreamble}

	syncInterval  = SyncMode.Airtime(syncBytes) + Guard
	replyInterval = ReplyMode.Airtime(dot11.BlockACKBytes) + Guard
)

// Settings are what all stations of a network must share.
type Settings struct {
	Period time.Duration
	Slots  int
	// Depth is the number of rounds from a claim field to the round that it lays out.
	Depth int
	// LongestFrame is the air time in whose multiples a round is shared among busy stations.
	LongestFrame time.Duration
	// AirShare is the part of each round that the network may use.
	AirShare float64
}

// WithDefaults fills in the zero fields for a radio with the given lead, and rounds all to
// what a sync frame holds. A period is whole mini-slots, so that all rounds lie on one grid.
func (s Settings) WithDefaults(lead time.Duration) Settings {
	const slots, longestMPDU = 16, 2346
	s.Period, s.Slots = s.Period.Round(MiniSlot), cmp.Or(s.Slots, slots)
	s.LongestFrame = cmp.Or(s.LongestFrame, dsss.Mode{Rate: dsss.Rate11}.Airtime(longestMPDU)).Round(time.Microsecond)
	s.AirShare = math.Round(100*cmp.Or(s.AirShare, 1)) / 100
	if s.Depth == 0 && s.Period > 0 {
		s.Depth = int((lead + s.FieldLength() + readingTime + s.Period - 1) / s.Period)
	}
	return s
}

// Validate says why no network can run on s with a radio of the given lead, or returns nil.
func (s Settings) Validate(lead time.Duration) error {
	switch {
	case s.Period <= 0 || s.Period > maxPeriod:
		return fmt.Errorf("a pipelined round lasts up to %v, not %v", maxPeriod, s.Period)
	case s.Slots < 1 || s.Slots > MaxSlots:
		return fmt.Errorf("a pipelined round has from 1 to %d slots, not %d", MaxSlots, s.Slots)
	case !(s.AirShare >= 0.01 && s.AirShare <= 1):
		return fmt.Errorf("the share of air time must be from 0.01 to 1, not %g", s.AirShare)
	case s.Depth < 1 || s.Depth > maxDepth:
		return fmt.Errorf("a claim can lie 1 to %d rounds of %v ahead, not %d", maxDepth, s.Period, s.Depth)
	case lead > s.LongestLead():
		return fmt.Errorf("%d rounds of %v allow a lead of %v, and the radio needs %v", s.Depth, s.Period, s.LongestLead(), lead)
	case s.LongestFrame <= 0 || s.LongestFrame > s.longestTurn():
		return fmt.Errorf("a frame of %v does not fit in the %v that %d slots leave of %g%% of a round of %v",
			s.LongestFrame, max(s.longestTurn(), 0), s.Slots, 100*s.AirShare, s.Period)
	}
	return nil
}

// String returns the settings in words.
func (s Settings) String() string {
	return fmt.Sprintf("%d slots, rounds of %v, claims %d rounds ahead, frames up to %v, %g%% of the air",
		s.Slots, s.Period, s.Depth, s.LongestFrame, math.Round(100*s.AirShare))
}

// FieldLength returns how long the claim field lasts.
func (s Settings) FieldLength() time.Duration { return time.Duration(s.MiniSlots()) * MiniSlot }

// MiniSlots returns the number of mini-slots in the claim field.
func (s Settings) MiniSlots() int { return s.Slots * MiniSlotsPerSlot }

// LongestLead returns the lead with which a station can still act on every claim field.
func (s Settings) LongestLead() time.Duration {
	return time.Duration(s.Depth)*s.Period - s.FieldLength() - readingTime
}

// SyncOffset returns where in a round its sync frame starts.
func (s Settings) SyncOffset() time.Duration { return s.FieldLength() + Guard }

// usedLength returns how much of a round the network may use.
func (s Settings) usedLength() time.Duration { return time.Duration(s.AirShare * float64(s.Period)) }

// longestTurn leaves room for one reply, so that a lone sender gets a turn in every round.
func (s Settings) longestTurn() time.Duration {
	return s.usedLength() - s.SyncOffset() - syncInterval - replyInterval - Guard
}

// Round numbers the rounds of a network from the zero of its clock.
type Round int64

// Start returns the network time at which a round starts.
func (s Settings) Start(r Round) time.Duration { return time.Duration(r) * s.Period }

// RoundAt returns the round that holds a network time.
func (s Settings) RoundAt(t time.Duration) Round {
	if t < 0 {
		t -= s.Period - 1
	}
	return Round(t / s.Period)
}

// History keeps a value for each of the latest rounds. Its zero value is empty.
type History[T any] struct {
	entries [4 * maxDepth]struct {
		round Round
		isSet bool
		value T
	}
}

// Set returns the place for a round's value. It may hold an older round's, whose memory can be reused.
func (h *History[T]) Set(r Round) *T {
	entry := &h.entries[uint64(r)%uint64(len(h.entries))]
	entry.round, entry.isSet = r, true
	return &entry.value
}

// Get returns a round's value, or nil.
func (h *History[T]) Get(r Round) *T {
	if entry := &h.entries[uint64(r)%uint64(len(h.entries))]; entry.isSet && entry.round == r {
		return &entry.value
	}
	return nil
}
