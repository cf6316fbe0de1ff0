package capture

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"strings"
	"testing"
	"unicode"

	"github.com/zcradio/zcradio/dsss"
)

func FuzzHex(f *testing.F) {
	for _, seed := range []string{"d4000102\n", "0xD4, 0x0,\r\n\r\nd4:00 # ack", `"\xd4\x00"`, "\xff\xfed\x004\x00\n\x00", "0000  d4 00 00\n", "d4 0"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		packets, _ := collect(ReadHex(bytes.NewReader(text)))
		total, previous := 0, 0
		for _, packet := range packets {
			if total += len(packet.Bytes); len(packet.Bytes) == 0 || total > len(text)/2 || packet.Number <= previous {
				t.Fatalf("line %d gave %x", packet.Number, packet.Bytes)
			}
			previous = packet.Number
		}
		// Any bytes at all come back from their own hex.
		if len(text) > 0 && len(text) <= dsss.MaxPSDUBytes {
			for _, layout := range []string{"%x", "% X", "%# x"} {
				packets, err := collect(ReadHex(strings.NewReader(fmt.Sprintf(layout, text))))
				if err != nil || len(packets) != 1 || !bytes.Equal(packets[0].Bytes, text) {
					t.Fatalf("%s of %x gave %v, %v", layout, text, packets, err)
				}
			}
		}
	})
}

func FuzzPcap(f *testing.F) {
	f.Add(pcapOf(binary.LittleEndian, LinkTypeRadiotap, withRadiotap(0x12, 22, ack), withRadiotap(0x20, 108, beacon("x"))))
	f.Add(pcapOf(binary.BigEndian, linkTypeBare, ack))
	f.Add(pcapngOf(record{data: withRadiotap(0, 2, ack), link: LinkTypeRadiotap}, record{data: ack, link: ethernet}))
	f.Fuzz(func(t *testing.T, file []byte) {
		packets, _ := collect(ReadPcap(bytes.NewReader(file), func(string) {}))
		for _, packet := range packets {
			if len(packet.Bytes) == 0 || len(packet.Bytes) > dsss.MaxPSDUBytes || packet.Mode != (dsss.Mode{}) && packet.Mode.Validate() != nil {
				t.Fatalf("packet %+v cannot be sent", packet)
			}
		}
	})
}

func FuzzSummarize(f *testing.F) {
	f.Add(ack)
	f.Add(beacon("\x1b]0;title\a\u202e\xc2\x9b"))
	f.Add([]byte("\x40\x80\x00\x00" + addresses + "HTC!\x00\xff"))
	f.Fuzz(func(t *testing.T, psdu []byte) {
		summary := Summarize(psdu)
		if strings.ContainsFunc(summary.SSID, func(r rune) bool { return !unicode.IsPrint(r) }) || strings.ToValidUTF8(summary.SSID, "") != summary.SSID {
			t.Fatalf("the SSID %q is not harmless", summary.SSID)
		}
		if label := annotation(dsss.Frame{PSDU: psdu, FCSOK: dsss.ValidFCS(psdu)}, 0).Label; label == "" || len(label) > 20 {
			t.Fatalf("the label %q does not suit SigMF", label)
		}
	})
}
