// This file models a radio's sample clock as a linear map between sample indices and true time.

package loopback

import (
	"math"

	"github.com/zcradio/zcradio/sdr"
)

// clock relates a radio's positions to true time.
type clock struct {
	at       instant
	position float64 // at that instant
	speed    float64
}

func (c clock) positionAt(t instant) float64 { return c.position + float64(t-c.at)*c.speed }

func (c clock) instantOf(position sdr.SampleCount) instant {
	return c.at + instant((float64(position)-c.position)/c.speed)
}

// reached returns how many whole samples have passed by an instant.
func (c clock) reached(t instant) sdr.SampleCount {
	const rounding = 1e-3 // makes reached(instantOf(p)) equal p in spite of rounding
	return sdr.SampleCount(math.Floor(c.positionAt(t) + rounding))
}

// changed returns a clock that agrees with c at an instant and runs at another speed.
func (c clock) changed(t instant, speed float64) clock {
	if speed == c.speed {
		return c
	}
	return clock{at: t, position: c.positionAt(t), speed: speed}
}
