package station_test

import (
	"slices"
	"testing"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/wlan/dot11"
	"github.com/zcradio/zcradio/station"
	"github.com/zcradio/zcradio/zcmac"
)

// script lays frames out for FuzzFrames: each without its FCS, behind a pause and its length.
func script(frames ...[]byte) (data []byte) {
	for _, frame := range frames {
		data = append(append(data, 10, byte(len(frame)-4)), frame[:len(frame)-4]...)
	}
	return data
}

// FuzzFrames gives a station of any role any frames, each with a good FCS. It must send
// only sound frames, one at a time, and get its own packet through once the air is quiet.
func FuzzFrames(f *testing.F) {
	beacon := dot11.Beacon{Interval: 4 * dot11.TimeUnit, SSID: []byte("zc"), Vendor: []byte{16, 0, 0x12, 0x80}}
	header := dot11.Header{Receiver: self, Transmitter: peer, BSSID: peer, Sequence: 7}
	for setup := range byte(6) {
		f.Add(setup, script(
			beacon.Build(nil, dot11.Header{Receiver: everyone, Transmitter: peer, BSSID: peer}),
			dataFrame(third, self, 1, dot11.PowerManagement, "body"), dataFrame(third, self, 1, dot11.Retry, "body"),
			dot11.ACK(nil, self), dataFrame(peer, everyone, 2, dot11.FromDS, "all"), dot11.BurstData(nil, header, 5, []byte("burst")),
		))
	}
	f.Fuzz(func(t *testing.T, setup byte, data []byte) {
		role := station.Role(setup % 3)
		mac := newZC(t, zcmac.Config{Role: []zcmac.Role{zcmac.Peer, zcmac.AccessPoint, zcmac.PowerSaver}[role]})
		b := newBench(t, station.Config{Role: role, MAC: mac, BSSID: peer, Burst: time.Duration(setup/3%2) * time.Millisecond})
		for frames := 0; len(data) >= 2 && frames < 50; frames++ {
			length := min(int(data[1]), len(data)-2)
			b.send(t, third, "busy")
			b.wait(time.Duration(data[0]) * time.Duration(data[0]) * µs)
			b.hear(dsss.AppendFCS(slices.Clone(data[2 : 2+length])))
			data = data[2+length:]
		}
		b.send(t, everyone, "last")
		// A beacon may have announced the longest interval there is.
		for giveUp := b.now + 5*dot11.MaxInterval; !slices.Contains(b.outcomes, station.Broadcast); b.wait(b.Deadline() - b.now) {
			if b.Deadline() > giveUp {
				t.Fatalf("the station has fallen silent: %+v", b.Stats())
			}
		}
		for i, sent := range b.sent {
			frame, ok := dot11.Parse(sent.Frames[0].PSDU)
			if !ok || !dsss.ValidFCS(frame) || i > 0 && sent.Start < b.sent[i-1].End || sent.Reply && sent.To.IsGroup() {
				t.Fatalf("transmission %d is unsound, early or an answer to a group: %+v", i, sent)
			}
		}
	})
}
