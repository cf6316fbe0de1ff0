package dot11

import (
	"bytes"
	"net"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"pgregory.net/rapid"
)

var alice, bob, cell = Address{2, 0, 0, 0, 0, 1}, Address{2, 0, 0, 0, 1, 2}, Address{2, 9, 9, 9, 9, 9}

// decodeElsewhere reads a frame with gopacket, which shares no code with this package.
func decodeElsewhere(t *testing.T, psdu []byte) (gopacket.Packet, *layers.Dot11) {
	t.Helper()
	packet := gopacket.NewPacket(psdu, layers.LayerTypeDot11, gopacket.Default)
	header, ok := packet.Layer(layers.LayerTypeDot11).(*layers.Dot11)
	if !ok || !header.ChecksumValid() {
		t.Fatalf("gopacket finds no good frame in %x", psdu)
	}
	return packet, header
}

func TestDataAndACKAreWhatGopacketReads(t *testing.T) {
	sent := Header{Flags: Retry, Duration: 313500, Receiver: bob, Transmitter: alice, BSSID: cell, Sequence: 4095}
	_, data := decodeElsewhere(t, Data(nil, sent, []byte("some body")))
	if data.Type != layers.Dot11TypeData || !data.Flags.Retry() || data.DurationID != 314 || data.SequenceNumber != 4095 ||
		!bytes.Equal(data.Address1, bob[:]) || !bytes.Equal(data.Address2, alice[:]) || !bytes.Equal(data.Address3, cell[:]) ||
		string(data.Payload) != "some body" {
		t.Errorf("data frame read as %+v", data)
	}
	psdu := ACK(nil, alice)
	if _, ack := decodeElsewhere(t, psdu); ack.Type != layers.Dot11TypeCtrlAck || len(psdu) != ACKBytes ||
		ack.Address1.String() != net.HardwareAddr(alice[:]).String() {
		t.Errorf("ACK read as %+v", ack)
	}
}

func TestBeaconIsWhatGopacketReads(t *testing.T) {
	beacon := Beacon{Timestamp: 3 * time.Second, Interval: 100 * TimeUnit, SSID: []byte("zc"), Vendor: []byte{16, 0, 5}}
	beacon.Traffic.Set(alice)
	beacon.Traffic.Set(Broadcast())
	packet, _ := decodeElsewhere(t, beacon.Build(nil, Header{Receiver: Broadcast(), Transmitter: cell, BSSID: cell}))
	body, ok := packet.Layer(layers.LayerTypeDot11MgmtBeacon).(*layers.Dot11MgmtBeacon)
	if !ok || body.Timestamp != 3e6 || body.Interval != 100 || packet.ErrorLayer() != nil {
		t.Fatalf("beacon read as %v", packet)
	}
	elements := map[layers.Dot11InformationElementID]string{}
	for _, layer := range packet.Layers() {
		if element, ok := layer.(*layers.Dot11InformationElement); ok {
			elements[element.ID] = string(element.Info)
		}
	}
	if elements[elementSSID] != "zc" || elements[elementTIM] != "\x00\x01\x01\x04" || elements[elementVendor] != "\x10\x00\x05" {
		t.Errorf("elements read as %q", elements)
	}
}

func TestBeaconSurvivesARoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		sent := Beacon{
			Timestamp: time.Duration(rapid.Int64Range(0, 1e15).Draw(t, "µs")) * time.Microsecond,
			Interval:  time.Duration(rapid.IntRange(1, 65535).Draw(t, "units")) * TimeUnit,
			SSID:      rapid.SliceOfN(rapid.Byte(), 0, MaxSSIDBytes).Draw(t, "ssid"),
			Vendor:    rapid.SliceOfN(rapid.Byte(), 0, MaxVendorBytes).Draw(t, "vendor"),
		}
		for _, address := range rapid.SliceOf(rapid.Make[Address]()).Draw(t, "sleepers") {
			sent.Traffic.Set(address)
		}
		got, ok := ParseBeacon(sent.Build(nil, Header{}))
		if !ok || got.Timestamp != sent.Timestamp || got.Interval != sent.Interval || got.Traffic != sent.Traffic ||
			!bytes.Equal(got.SSID, sent.SSID) || !bytes.Equal(got.Vendor, sent.Vendor) {
			t.Fatalf("got %+v, %v", got, ok)
		}
	})
}

func TestEveryFrameThatParsesCanBeRead(t *testing.T) {
	for kind := range 256 {
		for length := range 44 {
			frame, ok := Parse(append([]byte{byte(kind)}, bytes.Repeat([]byte{0xff}, length)...))
			if !ok {
				continue
			}
			frame.Receiver()
			frame.Transmitter()
			frame.BSSID()
			frame.Sequence()
			if _, isBeacon := ParseBeacon(frame); isBeacon || frame.IsPlain() || frame.Duration() != 0 {
				t.Errorf("%x is taken for a beacon, a plain frame or one with a duration", frame)
			}
		}
	}
}
