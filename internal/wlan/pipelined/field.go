// This file is the claim field: what the pulses in each slot's four mini-slots mean.

package pipelined

import (
	"math"
	"slices"

	"github.com/zcradio/zcradio/zcmac"
)

// A slot's mini-slots, in order. Its holder sends a pulse in one of the first two, chosen at
// random in each round, and listens in the other. Two stations in one slot thus hear each other
// in every second round, and so does everyone else.
const (
	firstClaim = iota
	secondClaim
	// bulkClaim asks for a long turn.
	bulkClaim
	// replyClaim asks for an interval for the block ACK to the slot's turn of the round before.
	replyClaim

	MiniSlotsPerSlot
)

// NoSlot stands in for a slot's number where there is none.
const NoSlot = -1

// Reading is what a station found in one mini-slot.
type Reading uint8

// The readings.
const (
	Empty Reading = iota
	Pulse
	// Unreadable is energy strong enough to have hidden a pulse.
	Unreadable
)

// Field holds a reading for each mini-slot of a claim field.
type Field []Reading

// SlotState is what a slot's mini-slots say together.
type SlotState uint8

// The states.
const (
	Idle SlotState = iota
	Claimed
	Collided
	Unknown
)

// Kind returns the virtual slot that ZC takes a state for. One that is unknown counts as idle.
func (s SlotState) Kind() zcmac.Kind {
	return [...]zcmac.Kind{Claimed: zcmac.Acked, Collided: zcmac.Unacked, Unknown: zcmac.Idle}[s]
}

// Slot returns the readings of one slot.
func (f Field) Slot(slot int) Field { return f[slot*MiniSlotsPerSlot:][:MiniSlotsPerSlot] }

// State returns a slot's state.
func (f Field) State(slot int) SlotState {
	first, second := f.Slot(slot)[firstClaim], f.Slot(slot)[secondClaim]
	switch {
	case first == Pulse && second == Pulse:
		return Collided
	case first == Unreadable || second == Unreadable:
		return Unknown
	case first == Pulse || second == Pulse:
		return Claimed
	}
	return Idle
}

// Readable reports whether every mini-slot could be read.
func (f Field) Readable() bool { return !slices.Contains(f, Unreadable) }

// IsFull reports whether no slot is idle.
func (f Field) IsFull() bool {
	for slot := range len(f) / MiniSlotsPerSlot {
		if f.State(slot) == Idle {
			return false
		}
	}
	return true
}

// Measurement is a correlator's result for one mini-slot.
type Measurement struct {
	Found bool
	// Power is the pulse's if one was found, and otherwise that of all that was heard.
	Power float32
}

// Quietest returns the least power of the mini-slots in which no pulse has been found.
func Quietest(measurements []Measurement) float32 {
	quietest := float32(math.MaxFloat32)
	for _, m := range measurements {
		if !m.Found {
			quietest = min(quietest, m.Power)
		}
	}
	return quietest
}

// maskingRatio is how far above a pulse other energy may be, with the pulse still sure to be found.
const maskingRatio = 2

// levelRounds is for how many fields a slot's pulse power is remembered.
const levelRounds = 64

// Classifier turns measurements into readings. It calls a mini-slot unreadable if the weakest
// pulse of the network could have been missed in it.
type Classifier struct {
	levels []level
	field  Field
	// floor is the noise floor, and covered says that the last field lay under other energy.
	floor   float32
	covered bool
}

type level struct {
	power      float32
	roundsLeft int
}

// add lets a level fall by only 3 dB a pulse, since two stations' pulses can cancel.
func (l *level) add(power float32) {
	if l.roundsLeft > 0 {
		power = max(power, l.power/2)
	}
	*l = level{power, levelRounds}
}

// Classify returns the field for a claim field's measurements. It is valid until the next call.
func (c *Classifier) Classify(measurements []Measurement) Field {
	if c.levels == nil {
		c.levels, c.field = make([]level, len(measurements)/MiniSlotsPerSlot), make(Field, len(measurements))
	}
	for i, m := range measurements {
		if m.Found {
			c.levels[i/MiniSlotsPerSlot].add(m.Power)
		}
	}
	quietest := Quietest(measurements)
	c.checkCover(measurements, quietest)
	// With no pulse to go by, whatever stands well above the noise could hide one.
	weakest, known := 2*quietest, false
	for i := range c.levels {
		if l := &c.levels[i]; l.roundsLeft > 0 {
			if l.roundsLeft--; !known || l.power < weakest {
				weakest, known = l.power, true
			}
		}
	}
	for i, m := range measurements {
		switch {
		case m.Found:
			c.field[i] = Pulse
		case m.Power <= maskingRatio*max(weakest, c.floor): // Noise alone is no reason for doubt.
			c.field[i] = Empty
		default:
			c.field[i] = Unreadable
		}
	}
	return c.field
}

// Covered reports whether most of the last field lay under other energy, as it does under the
// turns of another network. A burst of Wi-Fi or Bluetooth is too short for that.
func (c *Classifier) Covered() bool { return c.covered }

func (c *Classifier) checkCover(measurements []Measurement, quietest float32) {
	// The floor rises slowly enough for two networks to merge first: by 10 dB in 230 fields.
	const floorRise, coverRatio = 1.01, 4
	if c.floor *= floorRise; c.floor == 0 || quietest < c.floor {
		c.floor = quietest
	}
	quiet, covered := 0, 0
	for _, m := range measurements {
		switch {
		case m.Found:
		case m.Power > coverRatio*c.floor:
			covered++
		default:
			quiet++
		}
	}
	c.covered = covered > 3*quiet
}
