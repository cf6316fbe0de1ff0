package zcmac

import (
	"cmp"
	"errors"
	"fmt"
)

// Limits, far above real use.
const (
	// MaxSlots is the longest round.
	MaxSlots = 4096
	// MaxAnchoredSlots is the longest round that a beacon can describe.
	MaxAnchoredSlots = 1984

	maxRecycleRounds = 1 << 20
)

const (
	defaultSlots         = 16
	defaultRecycleRounds = 10
)

// Config describes one station. The zero value is the paper's ZC in a round of 16 slots.
// All stations of a network need the same Slots, RecycleRounds, Tolerant and Adaptive.
type Config struct {
	// Slots is the round length N: the first and shortest one if the round adapts.
	Slots int
	// Share is the number of slots that the station may hold: 1 by default.
	Share int
	// RecycleRounds is how many rounds a slot stays reserved with no use: 10 by default.
	RecycleRounds int
	Role          Role

	// Immediate makes a station that has lost its slot pick again at once. By default it
	// waits for the end of its round, which settles a full round sooner.
	Immediate bool
	// Learning is L-ZC: after a collision the station stays with a probability that falls
	// with the number of spare slots, and otherwise moves to a slot that was idle.
	Learning bool
	// Tolerant keeps a long-held slot through one lost ACK.
	Tolerant bool
	// Adaptive doubles and halves the round to fit the number of active stations.
	Adaptive bool
}

// Role is a station's part in its network.
type Role uint8

// The roles. All but Peer belong to infrastructure mode.
const (
	// Peer needs no access point, but keeps out of the slots that one announces.
	Peer Role = iota
	// AccessPoint sends beacons in an anchor slot, which never moves.
	AccessPoint
	// Client waits for a beacon before it picks a slot, and so never meets the anchor.
	Client
	// PowerSaver is a client whose slot the access point holds while it sleeps.
	PowerSaver
)

func (c Config) withDefaults() Config {
	c.Slots = cmp.Or(c.Slots, defaultSlots)
	c.Share = cmp.Or(c.Share, 1)
	c.RecycleRounds = cmp.Or(c.RecycleRounds, defaultRecycleRounds)
	return c
}

// Validate says why no station can run on c, or returns nil.
func (c Config) Validate() error {
	switch c = c.withDefaults(); {
	case c.Slots < 1 || c.Slots > MaxSlots:
		return fmt.Errorf("a round has from 1 to %d slots, not %d", MaxSlots, c.Slots)
	case c.Share < 1 || c.Share > c.Slots:
		return fmt.Errorf("a station can hold from 1 to all %d slots of the round, not %d", c.Slots, c.Share)
	case c.RecycleRounds < 1 || c.RecycleRounds > maxRecycleRounds:
		return fmt.Errorf("a slot is recycled after 1 to %d rounds, not %d", maxRecycleRounds, c.RecycleRounds)
	case c.Role > PowerSaver:
		return fmt.Errorf("there is no role number %d", c.Role)
	case c.Role != Peer && (c.Slots < 2 || c.Slots > MaxAnchoredSlots):
		return fmt.Errorf("a round with an anchor slot has from 2 to %d slots, not %d", MaxAnchoredSlots, c.Slots)
	case c.Role != Peer && c.Adaptive:
		return errors.New("a round with an access point cannot adapt, as sleeping stations would miss the change")
	}
	return nil
}
