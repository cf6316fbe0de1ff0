package tap

import (
	"bytes"
	"encoding/binary"
	"errors"
	"slices"
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"pgregory.net/rapid"

	_ "github.com/zcradio/zcradio/internal/testkit"
	"github.com/zcradio/zcradio/internal/wlan/dot11"
	"github.com/zcradio/zcradio/station"
)

var (
	here  = station.Address{2, 0, 0, 0, 0, 1}
	there = station.Address{2, 0, 0, 0, 0, 2}
)

func ethernet(to, from station.Address, typeOrLength uint16, payload []byte) []byte {
	return slices.Concat(to[:], from[:], binary.BigEndian.AppendUint16(nil, typeOrLength), payload)
}

func TestAnotherDecoderFindsTheARPRequestInOurFrame(t *testing.T) {
	arp := slices.Concat([]byte{0, 1, 8, 0, 6, 4, 0, 1}, here[:], []byte{192, 0, 2, 1}, make([]byte, 6), []byte{192, 0, 2, 2})
	packet, err := encapsulate(ethernet(dot11.Broadcast(), here, 0x0806, arp))
	if err != nil {
		t.Fatal(err)
	}
	psdu := dot11.Data(nil, dot11.Header{Receiver: packet.To, Transmitter: packet.From}, packet.Payload)
	decoded := gopacket.NewPacket(psdu, layers.LayerTypeDot11, gopacket.Default)
	request, ok := decoded.Layer(layers.LayerTypeARP).(*layers.ARP)
	if !ok || decoded.Layer(layers.LayerTypeSNAP) == nil || !bytes.Equal(request.DstProtAddress, []byte{192, 0, 2, 2}) {
		t.Errorf("decoded as %v", decoded)
	}
}

func TestEthernetFramesSurviveTheRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		etherType := rapid.OneOf(rapid.Uint16Min(minEtherType), rapid.SampledFrom([]uint16{etherTypeIPX, etherTypeAppleTalkARP})).Draw(t, "type")
		payload := bytes.Repeat([]byte{rapid.Byte().Draw(t, "fill")}, rapid.IntRange(0, MaxMTU).Draw(t, "length"))
		frame := ethernet(there, here, etherType, payload)
		packet, err := encapsulate(frame)
		if err != nil || len(packet.Payload) != len(payload)+snapBytes {
			t.Fatalf("%d bytes became %d: %v", len(payload), len(packet.Payload), err)
		}
		if back, err := decapsulate(packet); err != nil || !bytes.Equal(back, frame) {
			t.Fatalf("came back as %x: %v", back, err)
		}
	})
}

func TestLLCFramesKeepTheirOwnHeader(t *testing.T) {
	for name, llc := range map[string][]byte{
		"spanning tree": {0x42, 0x42, 0x03, 0, 0, 0, 0},
		"IPX in SNAP":   {0xaa, 0xaa, 0x03, 0, 0, 0, 0x81, 0x37, 0xff, 0xff},
	} {
		frame := ethernet(there, here, uint16(len(llc)), llc)
		packet, err := encapsulate(append(slices.Clone(frame), 0, 0, 0))
		if err != nil || !bytes.Equal(packet.Payload, llc) {
			t.Errorf("%s: sent as %x: %v", name, packet.Payload, err)
		}
		if back, err := decapsulate(packet); err != nil || !bytes.Equal(back, frame) {
			t.Errorf("%s: came back as %x: %v", name, back, err)
		}
	}
}

func TestFramesWithNoFormOnTheAirAreRefused(t *testing.T) {
	for name, c := range map[string]struct {
		frame []byte
		want  error
	}{
		"short":            {make([]byte, ethernetHeaderBytes-1), errMalformed},
		"length too great": {ethernet(there, here, 10, make([]byte, 9)), errMalformed},
		"over the MTU":     {ethernet(there, here, 0x0800, make([]byte, MaxMTU+1)), errTooLong},
	} {
		if _, err := encapsulate(c.frame); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", name, err, c.want)
		}
	}
}

func TestAnyPayloadFromTheAirIsSafeToConvert(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		prefix := rapid.SampledFrom([][]byte{nil, rfc1042Prefix, bridgeTunnelPrefix}).Draw(t, "prefix")
		payload := slices.Concat(prefix, rapid.SliceOfN(rapid.Byte(), 0, 12).Draw(t, "rest"))
		frame, err := decapsulate(station.Packet{To: here, From: there, Payload: payload})
		if err != nil {
			return
		}
		if again, err := encapsulate(frame); err != nil || !bytes.Equal(again.Payload, payload) {
			t.Fatalf("%x became %x: %v", payload, again.Payload, err)
		}
	})
}
