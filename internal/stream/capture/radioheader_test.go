package capture

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/zcradio/zcradio/dsss"
)

// radiotapOf joins presence words and their fields, which the caller aligns.
func radiotapOf(words []uint32, fields string, frame []byte) []byte {
	header, _ := binary.Append([]byte{0, 0, byte(4 + 4*len(words) + len(fields)), 0}, binary.LittleEndian, words)
	return slices.Concat(header, []byte(fields), frame)
}

func prismOf(order binary.ByteOrder, message, rateID, halfMegabits uint32, frame []byte) []byte {
	header := make([]byte, 144)
	order.PutUint32(header, message)
	order.PutUint32(header[4:], 144)
	for item := range slices.Chunk(header[24:], 12) {
		order.PutUint16(item[4:], 1) // not supplied
	}
	order.PutUint32(header[108:], rateID)
	order.PutUint16(header[112:], 0)
	order.PutUint16(header[114:], 4)
	order.PutUint32(header[116:], halfMegabits)
	return append(header, frame...)
}

func avsOf(version, hundredKilobits, preamble, encoding uint32, frame []byte) []byte {
	words := make([]uint32, 12+4*version)
	words[0], words[1], words[6], words[8], words[14], words[15] = 0x80211000+version, uint32(4*len(words)), 4, hundredKilobits, preamble, encoding
	header, _ := binary.Append(nil, binary.BigEndian, words)
	return append(header, frame...)
}

func ppiOf(flags byte, link linkType, fields string, frame []byte) []byte {
	return slices.Concat([]byte{0, flags, byte(8 + len(fields)), 0, byte(link), 0, 0, 0}, []byte(fields), frame)
}

func ppiCommon(flags, halfMegabits byte) string {
	return "\x02\x00\x14\x00timestmp" + string([]byte{flags, 0, halfMegabits, 0}) + "\x85\x09\xa0\x00\x00\x00\xd8\xa6"
}

// headerCase is a captured ACK and what its header says. A rate of zero is one that 802.11b lacks.
type headerCase struct {
	name string
	link linkType
	data []byte
	fcs  FCSPresence
	mode dsss.Mode
}

func headerCases() []headerCase {
	const more, vendor, again, flagsAndRate = 1 << 31, 1 << 30, 1 << 29, 0b110
	const prism, vendorData = linkTypePrism, "\x00\x11\x22\x00\x03\x00abc"
	slow, other := dsss.Mode{Rate: dsss.Rate1}, dsss.Mode{}
	fast, short := dsss.Mode{Rate: dsss.Rate11}, dsss.Mode{Rate: dsss.Rate5p5, Preamble: dsss.ShortPreamble}
	zeros := func(n int) string { return strings.Repeat("\x00", n) }
	return []headerCase{
		{"a vendor last", radiotap, radiotapOf([]uint32{flagsAndRate | vendor | more, 1}, "\x10\x02"+vendorData, ack), FCSIncluded, slow},
		{"a vendor first", radiotap, radiotapOf([]uint32{vendor | more, 0xff | again | more, flagsAndRate}, vendorData+"\x12\x0b", ack), FCSIncluded, short},
		{"two vendors", radiotap, radiotapOf([]uint32{vendor | more, 1 | vendor | more, 1 | again | more, flagsAndRate}, vendorData+"."+vendorData+"\x10\x16", ack), FCSIncluded, fast},
		{"a vendor with two words", radiotap, radiotapOf([]uint32{vendor | more, 1 | more, 1 | again | more, flagsAndRate}, vendorData+"\x10\x16", ack), FCSIncluded, fast},
		{"a timer after two words", radiotap, radiotapOf([]uint32{1 | flagsAndRate | again | more, 0x820}, "....8 bytes.\x10\x16\xd0\x01", ack), FCSIncluded, fast},
		{"an empty second word", radiotap, radiotapOf([]uint32{flagsAndRate | more, 0}, "\x00\x02", withoutFCS(ack)), FCSOmitted, slow},
		{"an unknown field", radiotap, radiotapOf([]uint32{flagsAndRate | more, 1 << 20}, "\x10\x02??", ack), FCSIncluded, slow},
		{"an MCS field with nothing known", radiotap, radiotapOf([]uint32{flagsAndRate | 1<<19}, "\x10\x02"+zeros(3), ack), FCSIncluded, slow},
		{"HT", radiotap, radiotapOf([]uint32{2 | 1<<19}, "\x10\x07\x00\x07", ack), FCSIncluded, other},
		{"VHT", radiotap, radiotapOf([]uint32{2 | 1<<21}, "\x10"+zeros(13), ack), FCSIncluded, other},
		{"HE beside a rate", radiotap, radiotapOf([]uint32{flagsAndRate | 1<<23}, "\x10\x02"+zeros(12), ack), FCSIncluded, other},
		{"HE after a vendor", radiotap, radiotapOf([]uint32{2 | vendor | more, again | more, 1 << 23}, "\x10."+vendorData+zeros(13), ack), FCSIncluded, other},
		{"EHT", radiotap, radiotapOf([]uint32{2 | 1<<28}, "\x10...\x63\x00\x01\x00x...\x21\x00\x0c\x00"+zeros(12), ack), FCSIncluded, other},
		{"5 GHz", radiotap, radiotapOf([]uint32{0b1010}, "\x10.\x3c\x14\x40\x01", ack), FCSIncluded, other},
		{"Prism", prism, prismOf(binary.LittleEndian, 0x44, 0x80044, 22, ack), FCSUnstated, fast},
		{"big-endian Prism", prism, prismOf(binary.BigEndian, 0x44, 0x80044, 2, ack), FCSUnstated, slow},
		{"Prism's other numbers", prism, prismOf(binary.BigEndian, 0x41, 0x8041, 22, ack), FCSUnstated, fast},
		{"OFDM under Prism", prism, prismOf(binary.LittleEndian, 0x44, 0x80044, 108, ack), FCSUnstated, other},
		{"AVS as Prism", prism, avsOf(1, 110, 2, 1, ack), FCSUnstated, fast},
		{"AVS 2", linkTypeAVS, avsOf(2, 55, 1, 1, ack), FCSUnstated, short},
		{"AVS without FCS", linkTypeAVS, avsOf(1, 10, 0, 0, append(withoutFCS(ack), 255, 255, 255, 255)), FCSOmitted, slow},
		{"PBCC under AVS", linkTypeAVS, avsOf(1, 110, 2, 2, ack), FCSUnstated, other},
		{"PPI", linkTypePPI, ppiOf(0, bare, "\x30\x75\x01\x00x"+ppiCommon(1, 22), ack), FCSIncluded, fast},
		{"aligned PPI", linkTypePPI, ppiOf(1, bare, "\x30\x75\x01\x00x..."+ppiCommon(0, 2), withoutFCS(ack)), FCSOmitted, slow},
		{"HT under PPI", linkTypePPI, ppiOf(0, bare, ppiCommon(1, 0)+"\x04\x00\x30\x00"+zeros(48), ack), FCSIncluded, other},
		{"radiotap under PPI", linkTypePPI, ppiOf(0, radiotap, "", withRadiotap(0x12, 11, ack)), FCSIncluded, short},
	}
}

func TestEveryRadioHeader(t *testing.T) {
	for _, c := range headerCases() {
		want := ack
		if c.fcs == FCSOmitted {
			want = withoutFCS(ack)
		}
		got, reason := unwrap(record{data: c.data, link: c.link})
		if reason != "" || !bytes.Equal(got.Bytes, want) || got.FCS != c.fcs || got.Mode != c.mode || got.OtherRate != (c.mode == dsss.Mode{}) {
			t.Errorf("%s gives %+v %s", c.name, got, reason)
		}
	}
}

// paddedFrames returns a frame of each length of header, with and without its padding.
func paddedFrames(body string) (frames [][2][]byte) {
	for control, size := range map[string]int{
		"\xd4\x00": 10, "\xc4\x00": 10, "\xb4\x00": 16, "\xe4\x00": 16, "\x80\x00": 24, "\x80\x80": 28, "\x08\x01": 24, "\x08\x81": 24,
		"\x08\x03": 30, "\x48\x03": 30, "\x88\x01": 26, "\xc8\x01": 26, "\x88\x81": 30, "\x88\x03": 32, "\x88\x83": 36,
	} {
		header := append([]byte(control), make([]byte, size-2)...)
		psdu := dsss.AppendFCS(slices.Concat(header, []byte(body)))
		frames = append(frames, [2][]byte{slices.Concat(header, []byte("pp")[:size%4], psdu[size:]), psdu})
	}
	return frames
}

func TestPaddingIsRemovedFromAnyFrame(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		for _, pair := range paddedFrames(string(rapid.SliceOfN(rapid.Byte(), 0, 9).Draw(t, "body"))) {
			padded, psdu := pair[0], pair[1]
			for _, c := range []struct {
				flags      byte
				data, want []byte
			}{{0x30, padded, psdu}, {0x20, withoutFCS(padded), withoutFCS(psdu)}, {0x30, psdu, psdu}} {
				if got, _ := unwrap(record{data: withRadiotap(c.flags, 2, c.data), link: radiotap}); !bytes.Equal(got.Bytes, c.want) {
					t.Fatalf("%x with flags %#x gives %x", c.data, c.flags, got.Bytes)
				}
			}
		}
	})
}

// The cases are built by hand, so Wireshark must find in them what they are meant to hold.
func TestTsharkAgreesWithTheCases(t *testing.T) {
	if _, err := exec.LookPath("tshark"); err != nil && os.Getenv("CI") != "true" {
		t.Skip("tshark is not installed")
	}
	cases, padded := headerCases(), paddedFrames("body")
	var records []record
	for _, c := range cases {
		records = append(records, record{data: c.data, link: c.link})
	}
	for _, pair := range padded {
		records = append(records, record{data: withRadiotap(0x30, 2, pair[0]), link: radiotap})
	}
	tshark := exec.CommandContext(t.Context(), "tshark", "-n", "-r", "-", "-o", "wlan.check_checksum:TRUE", "-T", "fields",
		"-e", "wlan.ra", "-e", "wlan_radio.data_rate", "-e", "wlan.fcs.status")
	tshark.Stdin, tshark.Env = bytes.NewReader(pcapngOf(records...)), append(os.Environ(), "HOME="+t.TempDir(), "XDG_CONFIG_HOME=")
	printed, err := tshark.Output()
	lines := strings.Split(strings.TrimSuffix(string(printed), "\n"), "\n")
	if err != nil || len(lines) != len(records) {
		t.Fatalf("tshark gives %d lines and %v", len(lines), err)
	}
	for i, c := range cases {
		if slices.Contains([]string{"a vendor with two words", "EHT", "aligned PPI"}, c.name) {
			continue // tshark 4.0 loses its place in these. It pads a PPI field that is already aligned, for one.
		}
		fields := strings.Split(lines[i], "\t")
		if fields[0] != "02:00:00:00:00:01" || c.mode != (dsss.Mode{}) && fields[1] != fmt.Sprint(c.mode.Rate.Mbps()) || c.fcs == FCSIncluded && fields[2] != "1" {
			t.Errorf("%s: tshark finds %q", c.name, fields)
		}
	}
	for i, line := range lines[len(cases):] {
		if !strings.HasSuffix(line, "\t1") {
			t.Errorf("%x: tshark finds no good FCS: %q", padded[i][0], line)
		}
	}
}

// fuzzHeader checks that whatever a header holds, its frame can be sent and is no longer than the rest.
func fuzzHeader(f *testing.F, link linkType) {
	for _, c := range headerCases() {
		if c.link == link {
			f.Add(c.data)
		}
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		packet, reason := unwrap(record{data: slices.Clone(data), link: link})
		if reason != "" {
			return
		}
		known := packet.Mode != dsss.Mode{}
		if n := len(packet.Bytes); n == 0 || n > min(len(data), dsss.MaxPSDUBytes) || known && (packet.OtherRate || packet.Mode.Validate() != nil) {
			t.Fatalf("packet %+v cannot be sent", packet)
		}
	})
}

func FuzzRadiotap(f *testing.F) { fuzzHeader(f, radiotap) }
func FuzzPrism(f *testing.F)    { fuzzHeader(f, linkTypePrism) }
func FuzzAVS(f *testing.F)      { fuzzHeader(f, linkTypeAVS) }
func FuzzPPI(f *testing.F)      { fuzzHeader(f, linkTypePPI) }
