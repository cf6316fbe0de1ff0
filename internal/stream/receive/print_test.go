package receive

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
	"pgregory.net/rapid"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/stream/capture"
	"github.com/zcradio/zcradio/sdr"
)

// threeAddresses is a good frame whose addresses end in 1, 2 and 3.
func threeAddresses(control string, body []byte) dsss.Frame {
	frame := ackFrame
	header := control + "\x00\x00" + "\x02\x00\x00\x00\x00\x01" + "\x02\x00\x00\x00\x00\x02" + "\x02\x00\x00\x00\x00\x03" + "\x00\x00"
	frame.PSDU = dsss.AppendFCS(append([]byte(header), body...))
	return frame
}

func TestJSONNamesAddressesOnlyUnderAGoodFCS(t *testing.T) {
	const addresses = `"from":"02:00:00:00:00:02","to":"02:00:00:00:00:01",`
	for control, want := range map[string]string{
		"\x08\x00": `"type":"Data",` + addresses + `"bssid":"02:00:00:00:00:03","psdu"`,
		"\x08\x01": `"type":"Data",` + addresses + `"bssid":"02:00:00:00:00:01","psdu"`,
		"\x88\x02": `"type":"QoS Data",` + addresses + `"bssid":"02:00:00:00:00:02","psdu"`,
		"\x08\x03": `"type":"Data",` + addresses + `"psdu"`,
		"\xb4\x00": `"type":"RTS",` + addresses + `"psdu"`,
	} {
		frame := threeAddresses(control, nil)
		if line := string(AppendJSON(nil, frame, 20e6)); !strings.Contains(line, want) {
			t.Errorf("frame control %x gave %s", control, line)
		}
		frame.FCSOK = false
		if line := string(AppendJSON(nil, frame, 20e6)); !strings.Contains(line, `"evm":0.2500,"psdu"`) {
			t.Errorf("a bad frame gave %s", line)
		}
	}
}

func TestAnySSIDIsSafeAndWholeInJSON(t *testing.T) {
	pieces := rapid.OneOf(rapid.SliceOfN(rapid.Byte(), 1, 1), rapid.SampledFrom([][]byte{[]byte(`"`), []byte(`\`), []byte("é"), []byte("\u202e"), []byte("\u2028")}))
	rapid.Check(t, func(t *rapid.T) {
		ssid := slices.Concat(rapid.SliceOfN(pieces, 0, 32).Draw(t, "ssid")...)
		line := AppendJSON(nil, threeAddresses("\x40\x00", append([]byte{0, byte(len(ssid))}, ssid...)), 20e6)
		var got struct {
			SSID *string `json:"ssid"`
			Hex  string  `json:"ssid_hex"`
		}
		if err := json.Unmarshal(line, &got); err != nil || got.SSID == nil || got.Hex != hex.EncodeToString(ssid) {
			t.Fatalf("%v in %s", err, line)
		}
		unsafe := func(r rune) bool { return !unicode.IsPrint(r) || r == unicode.ReplacementChar }
		if !bytes.ContainsFunc(ssid, unsafe) && *got.SSID != string(ssid) || strings.ContainsFunc(*got.SSID, func(r rune) bool { return !unicode.IsPrint(r) }) {
			t.Fatalf("%q became %q", ssid, *got.SSID)
		}
	})
}

func TestLinesSayWhoCollided(t *testing.T) {
	frame, data, bad := ackFrame, threeAddresses("\x08\x00", nil), threeAddresses("\x08\x00", nil)
	frame.End, data.Start, data.End, bad.Start, bad.End, bad.FCSOK = 32_000, 20_000, 31_000, 31_500, 40_000, false
	frame.Recovered, frame.Collisions = true, []dsss.Frame{data, bad}
	const wantText = "  [recovered; collided with 02:00:00:00:00:02 at 0.001000 s, a bad frame at 0.001575 s]\n"
	if got := string(AppendText(nil, frame, 20e6)); !strings.HasSuffix(got, wantText) {
		t.Errorf("got %q", got)
	}
	const wantJSON = `"recovered":true,"collided_with":[{"sample":20000,"overlap_us":50.0,"level_dbfs":-20.00,"fcs_ok":true,"type":"Data",` +
		`"from":"02:00:00:00:00:02","to":"02:00:00:00:00:01","bssid":"02:00:00:00:00:03"},` +
		`{"sample":31500,"overlap_us":25.0,"level_dbfs":-20.00,"fcs_ok":false}],"psdu"`
	if got := string(AppendJSON(nil, frame, 20e6)); !strings.Contains(got, wantJSON) {
		t.Errorf("got %s", got)
	}
	frame.Collisions = slices.Repeat([]dsss.Frame{ackFrame}, 40)
	if got := string(AppendText(nil, frame, 20e6)); !strings.HasSuffix(got, ", ACK at 0.001500 s and 37 more]\n") {
		t.Errorf("got %q", got)
	}
}

func TestCSIKeepsFiveDigitsAtAnyScale(t *testing.T) {
	for scale, want := range map[complex64]string{1: "[[0.01000,-0.02000],[0.50000,0.00000]]", 1e-4: "[[0.000001000,-0.000002000],[0.000050000,0.000000000]]", 1e5: "[[1000,-2000],[50000,0]]"} {
		frame := ackFrame
		frame.CSI = &dsss.ImpulseResponse{Taps: []complex64{scale * (0.01 - 0.02i), scale * 0.5}, TapRate: 22e6, FirstDelay: -45 * time.Nanosecond}
		if got := string(AppendJSON(nil, frame, 20e6)); !strings.Contains(got, `"csi":{"tap_rate_hz":22000000,"first_delay_ns":-45,"taps":`+want+`},`) {
			t.Errorf("got %s", got)
		}
	}
}

func TestANeighboursFrameHasItsOwnChannel(t *testing.T) {
	frame := ackFrame
	frame.ChannelOffset = 10e6
	if got := string(AppendJSON(AppendText(nil, frame, 20e6), frame, 20e6)); !strings.Contains(got, " B  [neighbouring channel, +10 MHz] ACK") || !strings.Contains(got, `"channel_offset_hz":10000000,`) {
		t.Errorf("got %s", got)
	}
	for tuned, want := range map[sdr.Frequency]layers.RadioTapChannelFrequency{2437e6: 2447, 0: 0} {
		var file bytes.Buffer
		pcap, _ := capture.NewWriter(&file, 20e6, capture.Origin{Frequency: tuned})
		if err := (&Output{Pcap: pcap, Live: true}).Write(frame); err != nil {
			t.Fatal(err)
		}
		reader, _ := pcapgo.NewReader(&file)
		data, _, _ := reader.ReadPacketData()
		var header layers.RadioTap
		if err := header.DecodeFromBytes(data, gopacket.NilDecodeFeedback); err != nil || header.RadioTapValues[0].ChannelFrequency != want {
			t.Errorf("tuned to %v: %+v, %v", tuned, header.RadioTapValues, err)
		}
	}
}
