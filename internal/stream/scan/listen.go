package scan

import (
	"cmp"
	"net"
	"slices"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/energy"
	"github.com/zcradio/zcradio/internal/cli/terminal"
	"github.com/zcradio/zcradio/internal/stream"
	"github.com/zcradio/zcradio/internal/wlan/dot11"
	"github.com/zcradio/zcradio/sdr"
)

// settling precedes the dwell, so that the radio has tuned and the detector has found a floor.
const settling = 20 * time.Millisecond

// listen measures one channel.
func listen(source sdr.Reader, bits int, dwell time.Duration) (heard Channel, err error) {
	rate := source.SampleRate()
	receiver, rxErr := dsss.NewReceiver(dsss.ReceiverConfig{SampleRate: rate})
	detector, detectorErr := energy.NewDetector(energy.DetectorConfig{SampleRate: rate, Bits: bits})
	if err := cmp.Or(rxErr, detectorErr); err != nil {
		return heard, err
	}
	start, end := rate.Samples(settling), rate.Samples(settling+dwell)
	occupancy, buffer, clipped := occupancy{since: start}, make([]complex64, 1<<15), 0
	var floors []sdr.Decibels
	silent := 0
	for detector.Position() < end {
		n, err := source.Read(buffer[:min(sdr.SampleCount(len(buffer)), end-detector.Position())])
		if err != nil {
			return heard, err
		}
		for _, edge := range detector.Detect(buffer[:n]) {
			occupancy.change(edge.State, edge.Position)
		}
		for _, frame := range receiver.Receive(buffer[:n]) {
			heard.note(frame)
		}
		if clipped += stream.CountClipped(buffer[:n]); detector.Position() > start {
			floors = append(floors, detector.NoiseFloor())
			if detector.Silent() {
				silent++
			}
		}
	}
	occupancy.change(energy.Unknown, end)
	slices.Sort(floors)
	heard.Busy, heard.NoiseFloor, heard.Clipped = occupancy.busyShare(), floors[len(floors)/2], float64(clipped)/float64(end)
	heard.Silent = silent > len(floors)/2
	return heard, nil
}

// occupancy adds up the time in each of the detector's states.
type occupancy struct {
	state energy.State
	since sdr.SampleCount
	spent [energy.Busy + 1]sdr.SampleCount
}

func (o *occupancy) change(to energy.State, at sdr.SampleCount) {
	at = max(at, o.since)
	o.spent[o.state] += at - o.since
	o.state, o.since = to, at
}

// busyShare counts as busy all time that is not known to be idle.
func (o *occupancy) busyShare() float64 {
	idle := float64(o.spent[energy.Idle])
	return 1 - idle/(idle+float64(o.spent[energy.Busy]+o.spent[energy.Unknown]))
}

// note counts a good frame, and keeps the strongest beacon of each network.
func (c *Channel) note(frame dsss.Frame) {
	if !frame.FCSOK {
		return
	}
	c.Frames++
	mac, ok := dot11.Parse(frame.PSDU)
	if !ok || mac.Kind() != dot11.KindBeacon {
		return
	}
	// A beacon with a malformed last element still names its network.
	beacon, _ := dot11.ParseBeacon(mac)
	bssid := mac.BSSID()
	heard := Network{net.HardwareAddr(bssid[:]).String(), terminal.Safe(string(beacon.SSID)), beacon.Channel, frame.Level, frame.SNR, 1}
	i := slices.IndexFunc(c.Networks, func(n Network) bool { return n.BSSID == heard.BSSID })
	if i < 0 {
		c.Networks = append(c.Networks, heard)
	} else if known := &c.Networks[i]; heard.Level > known.Level {
		heard.Beacons += known.Beacons
		*known = heard
	} else {
		known.Beacons++
	}
}
