package transmit

import (
	"fmt"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/wlan/dot11"
)

// BeaconInterval is the time between beacons that nearly all access points use.
const BeaconInterval = 100 * dot11.TimeUnit

// beaconSender is a locally administered address that spells "ZC".
var beaconSender = dot11.Address{0x02, 'Z', 'C', 0, 0, 1}

// Beacons makes the successive beacons of an open network.
type Beacons struct {
	beacon dot11.Beacon
	header dot11.Header
	mode   dsss.Mode
	psdu   []byte
}

// NewBeacons returns the beacons for an SSID. They name a channel, unless that is zero.
func NewBeacons(ssid string, channel int, mode dsss.Mode) (*Beacons, error) {
	if len(ssid) > dot11.MaxSSIDBytes {
		return nil, fmt.Errorf("an SSID has at most %d bytes, and this one has %d", dot11.MaxSSIDBytes, len(ssid))
	}
	return &Beacons{
		beacon: dot11.Beacon{Interval: BeaconInterval, SSID: []byte(ssid), Channel: channel},
		header: dot11.Header{Receiver: dot11.Broadcast(), Transmitter: beaconSender, BSSID: beaconSender},
		mode:   mode,
	}, nil
}

// Airtime returns how long one beacon lasts.
func (b *Beacons) Airtime() time.Duration { return b.mode.Airtime(len(b.beacon.Build(nil, b.header))) }

// Next yields the next beacon alone. It is a [Frames].
func (b *Beacons) Next(yield func(Frame, error) bool) {
	b.psdu = b.beacon.Build(b.psdu, b.header)
	b.beacon.Timestamp += BeaconInterval
	b.header.Sequence = (b.header.Sequence + 1) % dot11.SequenceModulus
	yield(Frame{Mode: b.mode, PSDU: b.psdu}, nil)
}
