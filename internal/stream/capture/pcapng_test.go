package capture

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"slices"
	"testing"
	"time"

	"github.com/gopacket/gopacket/pcapgo"
)

func blockOf(order binary.AppendByteOrder, kind uint32, words []uint32, data string) []byte {
	var body []byte
	for _, word := range words {
		body = order.AppendUint32(body, word)
	}
	body = append(append(body, data...), make([]byte, -len(data)&3)...)
	length := order.AppendUint32(nil, uint32(len(body)+12))
	return slices.Concat(order.AppendUint32(nil, kind), length, body, length)
}

// everyBlock has two sections of unlike byte order, three kinds of clock and each kind of packet.
func everyBlock() []byte {
	little, big := binary.LittleEndian, binary.BigEndian
	return slices.Concat(
		blockOf(little, sectionBlock, []uint32{byteOrderMagic, 1, 0, 0}, ""),
		blockOf(little, interfaceBlock, []uint32{105, 6}, ""),
		blockOf(little, interfaceBlock, []uint32{127, 0, 1<<16 | resolutionOption, 0x83, 8<<16 | offsetOption, 100, 0, 0}, ""),
		blockOf(little, 0x0bad, nil, ""),
		blockOf(little, packetBlock, []uint32{0, 400_000, 123, 5, 9}, "first"),
		blockOf(little, oldPacketBlock, []uint32{7<<16 | 1, 0, 21, 6, 6}, "second"),
		blockOf(little, simplePacketBlock, []uint32{5}, "third"),
		blockOf(little, simplePacketBlock, []uint32{20}, "fourth"),
		blockOf(big, sectionBlock, []uint32{byteOrderMagic, 1 << 16, 0, 0}, ""),
		blockOf(big, interfaceBlock, []uint32{119 << 16, 0, resolutionOption<<16 | 1, 9 << 24, 0}, ""),
		blockOf(big, packetBlock, []uint32{0, 400_000_000, 1, 5, 5}, "fifth"),
	)
}

func TestPcapngIsReadAsGopacketReadsIt(t *testing.T) {
	next, err := openRecords(bytes.NewReader(everyBlock()))
	other, otherErr := pcapgo.NewNgReader(bytes.NewReader(everyBlock()), pcapgo.NgReaderOptions{WantMixedLinkType: true})
	if err != nil || otherErr != nil {
		t.Fatal(err, otherErr)
	}
	for _, link := range []linkType{linkTypeBare, LinkTypeRadiotap, linkTypeBare, linkTypeBare, linkTypePrism} {
		got, err := next()
		data, info, otherErr := other.ReadPacketData()
		if err != nil || otherErr != nil || !bytes.Equal(got.data, data) || got.length != int64(info.Length) || !got.time.Equal(info.Timestamp) || got.link != link {
			t.Errorf("got %q of %d at %s, %v; want %q, %+v, %v", got.data, got.length, got.time.Format(time.RFC3339Nano), err, data, info, otherErr)
		}
	}
	if _, err := next(); !errors.Is(err, io.EOF) {
		t.Errorf("it ends with %v", err)
	}
}

func TestNoWrongByteOfAPcapngPanics(*testing.T) {
	for i := range everyBlock() {
		for _, wrong := range []byte{0, 4, 0x7f, 0xff} {
			file := everyBlock()
			file[i] = wrong
			for next, err := openRecords(bytes.NewReader(file)); err == nil; {
				_, err = next()
			}
		}
	}
}
