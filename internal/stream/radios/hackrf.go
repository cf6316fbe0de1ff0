// Package radios presents each driver as a [driver.Radio], so that a node imports no driver.
package radios

import (
	"github.com/zcradio/zcradio/internal/driver"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/hackrf"
)

// HackRF is one HackRF, which is half duplex and has no timestamps.
type HackRF struct{ *hackrf.Radio }

// Capabilities implements [driver.Radio].
func (HackRF) Capabilities() driver.Capabilities { return driver.Capabilities{} }

// Stats implements [driver.Radio].
func (h HackRF) Stats() driver.Stats { return driver.Stats(h.Radio.Stats()) }

// HackRFTransmitFilter returns a baseband filter that keeps the images of 802.11b at a sample
// rate under the spectral mask, or zero where the driver's own choice does. The figures behind
// it come from tools/hackrfrates.
func HackRFTransmitFilter(rate sdr.SampleRate) sdr.Frequency {
	switch {
	case rate >= 20e6:
		return 15e6
	case rate >= 14e6:
		return 12e6
	}
	return 0
}
