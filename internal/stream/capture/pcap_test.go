package capture

import (
	"bytes"
	"compress/gzip"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"reflect"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
	"github.com/klauspost/compress/zstd"

	"github.com/zcradio/zcradio/dsss"
)

const (
	radiotap = LinkTypeRadiotap
	bare     = linkTypeBare
)

func readPcap(file []byte) (packets []Packet, warnings string, err error) {
	packets, err = collect(ReadPcap(bytes.NewReader(file), func(message string) { warnings += message + "\n" }))
	return packets, warnings, err
}

func TestReadsEveryKindOfCapture(t *testing.T) {
	qos := []byte("\x88\x00\x00\x00" + addresses + "\x00\x00")
	noFields := slices.Concat([]byte{0, 0, 8, 0, 0, 0, 0, 0}, ack)
	stored := [][]byte{
		withRadiotap(0x12, 11, ack), withRadiotap(0x02, 2, withoutFCS(ack)), withRadiotap(0x10, 108, ack),
		withRadiotap(0x20, 22, slices.Concat(qos, []byte("..body"))), noFields,
	}
	at := time.Unix(1, 0).UTC()
	want := []Packet{
		{1, ack, FCSIncluded, dsss.Mode{Rate: dsss.Rate5p5, Preamble: dsss.ShortPreamble}, false, at},
		{2, withoutFCS(ack), FCSOmitted, dsss.Mode{Rate: dsss.Rate1}, false, at},
		{3, ack, FCSIncluded, dsss.Mode{}, true, at},
		{4, slices.Concat(qos, []byte("body")), FCSOmitted, dsss.Mode{Rate: dsss.Rate11}, false, at},
		{5, ack, FCSUnstated, dsss.Mode{}, false, at},
	}
	var records []record
	for _, data := range stored {
		records = append(records, record{data: data, link: radiotap})
	}
	records[4] = record{data: ack, link: bare}
	var compressed bytes.Buffer
	compressor := gzip.NewWriter(&compressed)
	if _, err := compressor.Write(pcapngOf(records...)); err != nil || compressor.Close() != nil {
		t.Fatal(err)
	}

	for name, file := range map[string][]byte{
		"little-endian": pcapOf(binary.LittleEndian, radiotap, stored...), "big-endian": pcapOf(binary.BigEndian, radiotap, stored...),
		"pcapng": pcapngOf(records...), "gzip": compressed.Bytes(), "zstd": zstd.EncodeTo(nil, pcapngOf(records...)),
	} {
		if got, warnings, err := readPcap(file); !reflect.DeepEqual(got, want) || warnings != "" || err != nil {
			t.Errorf("%s gives %v, %q, %v", name, got, warnings, err)
		}
	}
}

func TestPacketsThatCannotBeSentAreCounted(t *testing.T) {
	packets, warnings, err := readPcap(pcapngOf(
		record{data: ack, link: ethernet},
		record{data: ack, link: bare, length: 99},
		record{data: make([]byte, dsss.MaxPSDUBytes-3), link: bare},
		record{data: []byte{0, 0, 99}, link: radiotap},
		record{data: withRadiotap(0, 2, nil), link: radiotap},
		record{data: ack, link: bare},
	))
	if len(packets) != 1 || packets[0].Number != 6 || err != nil || strings.Count(warnings, "left out 1 of 6 packets") != 5 {
		t.Errorf("got %v, %q, %v", packets, warnings, err)
	}
}

func TestCaptureCutAnywhereKeepsThePacketsBefore(t *testing.T) {
	one, two := record{data: ack, link: bare}, record{data: beacon("x"), link: bare}
	for _, files := range [][2][]byte{
		{pcapOf(binary.LittleEndian, bare, one.data), pcapOf(binary.LittleEndian, bare, one.data, two.data)},
		{pcapngOf(one), pcapngOf(one, two)},
	} {
		// The last 40 bytes are of the second packet in either format.
		for cut := len(files[0]) + 1; cut < len(files[1]); cut++ {
			packets, warnings, err := readPcap(files[1][:cut])
			if len(packets) != 1 || err != nil || cut > len(files[1])-40 && !strings.Contains(warnings, "cut short in packet 2") {
				t.Fatalf("cut at %d of %d: %d packets, %q, %v", cut, len(files[1]), len(packets), warnings, err)
			}
		}
	}
}

func TestFilesThatAreNoUse(t *testing.T) {
	for words, file := range map[string][]byte{
		"empty":            nil,
		"not a pcap":       []byte("d4000000020000000001d8d6bf8f\n"),
		"link type 1":      pcapOf(binary.LittleEndian, ethernet, ack),
		"its first packet": pcapOf(binary.LittleEndian, bare, ack)[:45],
		"packet 1: ":       append(pcapOf(binary.LittleEndian, bare), bytes.Repeat([]byte{0x7f}, 16)...),
	} {
		if _, _, err := readPcap(file); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("got %v, want an error with %q", err, words)
		}
	}
}

func TestWriterFillsRadiotap(t *testing.T) {
	var file bytes.Buffer
	start := time.Date(2024, 1, 2, 3, 4, 5, 0, time.UTC)
	w, err := NewWriter(&file, 20e6, Origin{Position: 2000, Time: start, Frequency: 2437e6})
	if err != nil || file.Len() != 24 {
		t.Fatalf("%d bytes before the first frame, %v", file.Len(), err)
	}
	frame := dsss.Frame{Start: 22_000, Mode: dsss.Mode{Rate: dsss.Rate5p5, Preamble: dsss.ShortPreamble}, PSDU: ack, Level: -20.4, SNR: 15}
	if err := w.Write(frame); err != nil || w.Flush() != nil {
		t.Fatal(err)
	}

	reader, err := pcapgo.NewReader(&file)
	if err != nil {
		t.Fatal(err)
	}
	data, info, _ := reader.ReadPacketData()
	var header layers.RadioTap
	if err := header.DecodeFromBytes(data, gopacket.NilDecodeFeedback); err != nil {
		t.Fatal(err)
	}
	want := layers.RadioTapNamespace{
		TSFT: 1100 + 96, Flags: 0x52, Rate: 11, ChannelFrequency: 2437, ChannelFlags: 0xa0, DBMAntennaSignal: -20, DBMAntennaNoise: -35,
	}
	if got := header.RadioTapValues[0]; !reflect.DeepEqual(got, want) || !bytes.Equal(header.Payload, ack) || !info.Timestamp.Equal(start.Add(time.Millisecond)) {
		t.Errorf("got %+v at %v", got, info.Timestamp)
	}
	if allocations := testing.AllocsPerRun(100, func() { _ = w.Write(frame) }); allocations > 0 {
		t.Errorf("%v allocations a frame", allocations)
	}
}

func TestSummarize(t *testing.T) {
	for _, c := range []struct {
		psdu []byte
		want string
	}{
		{ack, "ACK||02:00:00:00:00:01|"},
		{beacon("café"), "Beacon|02:00:00:00:00:02|ff:ff:ff:ff:ff:ff|café"},
		{beacon("\x1b[2J\r\n\u009b\u202e\xff"), `Beacon|02:00:00:00:00:02|ff:ff:ff:ff:ff:ff|\x1b[2J\r\n\u009b\u202e\xff`},
		{[]byte("\x40\x80\x00\x00" + addresses + "HTC!\x01\x01\x82\x00\x02hiFCS!"), "Probe request|02:00:00:00:00:02|ff:ff:ff:ff:ff:ff|hi"},
		{[]byte("\x08\x00\x00\x00" + addresses + "\x00\x02hiFCS!"), "Data|02:00:00:00:00:02|ff:ff:ff:ff:ff:ff|"},
		{ack[:13], "Unknown|||"},
	} {
		s := Summarize(c.psdu)
		if got := strings.Join([]string{s.Type, s.From.String(), s.To.String(), s.SSID}, "|"); got != c.want {
			t.Errorf("got %s, want %s", got, c.want)
		}
	}
}

func TestAnInterruptedPipeStillCountsWhatWasLeftOut(t *testing.T) {
	file := pcapngOf(record{data: ack, link: ethernet}, record{data: ack, link: linkTypeBare})
	var warnings string
	_, err := collect(ReadPcap(io.MultiReader(bytes.NewReader(file), iotest.ErrReader(context.Canceled)), func(message string) { warnings += message }))
	if !errors.Is(err, context.Canceled) || !strings.Contains(warnings, "left out 1 of 2 packets") {
		t.Errorf("%v, %q", err, warnings)
	}
}

func TestWriterPassesOnOnlyWholePackets(t *testing.T) {
	var file bytes.Buffer
	w, _ := NewWriter(&file, 20e6, Origin{})
	for file.Len() < 2*bufferBytes {
		if err := w.Write(dsss.Frame{Mode: dsss.Mode{Rate: dsss.Rate11}, PSDU: make([]byte, 999)}); err != nil {
			t.Fatal(err)
		}
	}
	if _, warnings, err := readPcap(file.Bytes()); warnings != "" || err != nil {
		t.Errorf("%q, %v", warnings, err)
	}
}
