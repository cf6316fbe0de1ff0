// Package radios presents each driver as a [driver.Radio], so that a node imports no driver.
package radios

import (
	"github.com/zcradio/zcradio/internal/driver"
	"github.com/zcradio/zcradio/sdr/hackrf"
)

// HackRF is one HackRF, which is half duplex and has no timestamps.
type HackRF struct{ *hackrf.Radio }

// Capabilities implements [driver.Radio].
func (HackRF) Capabilities() driver.Capabilities { return driver.Capabilities{} }

// Stats implements [driver.Radio].
func (h HackRF) Stats() driver.Stats { return driver.Stats(h.Radio.Stats()) }
