// This file reads the records of pcap and pcapng files. gopacket could, but its tables of protocols
// would take a twelfth of every command's start-up.

package capture

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/bits"
	"time"
)

// linkType says what a capture's packets start with.
type linkType uint16

// LinkTypeRadiotap is that of the captures that a [Writer] writes.
const LinkTypeRadiotap = 127

const (
	linkTypeBare  linkType = 105
	linkTypePrism linkType = 119
	linkTypeAVS   linkType = 163
	linkTypePPI   linkType = 192
)

const (
	microsecondMagic, nanosecondMagic  = 0xa1b2c3d4, 0xa1b23c4d
	fileHeaderBytes, recordHeaderBytes = 24, 16
	// maxRecordBytes bounds what is held of one packet or block.
	maxRecordBytes = 16 << 20
)

var errDamaged = errors.New("the capture is damaged")

// record is a packet as the file holds it.
type record struct {
	data []byte
	// length is that on the air, which is more than that of data if the capture cut it short.
	length int64
	time   time.Time
	link   linkType
}

// readPart reads what a header has announced, so the file may not end here.
func readPart(r io.Reader, length uint32) ([]byte, error) {
	if length > maxRecordBytes {
		return nil, fmt.Errorf("it is over the limit of %d MiB", maxRecordBytes>>20)
	}
	part := make([]byte, length)
	_, err := io.ReadFull(r, part)
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	return part, err
}

// orderOf returns the byte order in which a field holds one of some numbers, or nil.
func orderOf(field []byte, numbers ...uint32) binary.ByteOrder {
	for _, number := range numbers {
		switch number {
		case binary.LittleEndian.Uint32(field):
			return binary.LittleEndian
		case binary.BigEndian.Uint32(field):
			return binary.BigEndian
		}
	}
	return nil
}

func openPcap(r io.Reader) (func() (record, error), error) {
	header, err := readPart(r, fileHeaderBytes)
	if err != nil {
		return nil, err
	}
	order, unit := orderOf(header, microsecondMagic, nanosecondMagic), time.Microsecond
	switch {
	case order == nil:
		return nil, fmt.Errorf("it starts with %x", header[:4])
	case order.Uint16(header[4:]) != 2:
		return nil, fmt.Errorf("its version is %d", order.Uint16(header[4:]))
	case order.Uint32(header) == nanosecondMagic:
		unit = time.Nanosecond
	}
	link := linkType(order.Uint32(header[20:])) // The upper bits are flags.
	return func() (record, error) {
		if _, err := io.ReadFull(r, header[:recordHeaderBytes]); err != nil {
			return record{}, err
		}
		field := func(i int) int64 { return int64(order.Uint32(header[4*i:])) }
		if field(2) > field(3) {
			return record{}, errDamaged
		}
		data, err := readPart(r, uint32(field(2)))
		return record{data, field(3), time.Unix(field(0), field(1)*int64(unit)).UTC(), link}, err
	}, nil
}

// The blocks and options of pcapng that matter here.
const (
	sectionBlock, byteOrderMagic                                   = 0x0a0d0d0a, 0x1a2b3c4d
	interfaceBlock, oldPacketBlock, simplePacketBlock, packetBlock = 1, 2, 3, 6
	resolutionOption, offsetOption                                 = 9, 14
)

// pcapngReader holds what the present section has declared.
type pcapngReader struct {
	source     io.Reader
	order      binary.ByteOrder
	interfaces []pcapngInterface
}

type pcapngInterface struct {
	link           linkType
	snapshotBytes  uint32
	ticksPerSecond uint64
	offsetSeconds  int64
}

// openPcapng needs a file that starts with a section's block type.
func openPcapng(source io.Reader) (func() (record, error), error) {
	r := &pcapngReader{source: source}
	_, _, err := r.readBlock()
	return r.next, err
}

// readBlock returns a block's type and body. It starts a section by itself.
func (r *pcapngReader) readBlock() (kind uint32, body []byte, err error) {
	const frameBytes = 12 // the type, and the length before and after the body
	start := make([]byte, frameBytes)
	if _, err := io.ReadFull(r.source, start); err != nil {
		return 0, nil, err
	}
	if orderOf(start, sectionBlock) != nil {
		r.order, r.interfaces = orderOf(start[8:], byteOrderMagic), nil
	}
	if r.order == nil || r.order.Uint32(start[4:]) < frameBytes {
		return 0, nil, errDamaged
	}
	rest, err := readPart(r.source, r.order.Uint32(start[4:])-frameBytes)
	return r.order.Uint32(start), append(start[8:], rest...)[:len(rest)], err
}

func (r *pcapngReader) next() (record, error) {
	for {
		kind, body, err := r.readBlock()
		switch {
		case err != nil:
			return record{}, err
		case kind == packetBlock, kind == oldPacketBlock:
			return r.packet(kind, body)
		case kind == simplePacketBlock:
			return r.simplePacket(body)
		case kind == interfaceBlock && !r.addInterface(body):
			return record{}, errDamaged
		}
	}
}

// addInterface reports whether the block is sound.
func (r *pcapngReader) addInterface(body []byte) bool {
	const fixedBytes, maxInterfaces = 8, 1 << 16
	if len(body) < fixedBytes || len(r.interfaces) == maxInterfaces {
		return false
	}
	added := pcapngInterface{link: linkType(r.order.Uint16(body)), snapshotBytes: r.order.Uint32(body[4:]), ticksPerSecond: 1e6}
	for options := body[fixedBytes:]; len(options) >= 4; {
		code, length, value := r.order.Uint16(options), int(r.order.Uint16(options[2:])), options[4:]
		switch {
		case length > len(value):
			return false
		case code == resolutionOption && length == 1:
			added.ticksPerSecond = ticksPerSecond(value[0])
		case code == offsetOption && length == 8:
			added.offsetSeconds = int64(r.order.Uint64(value))
		}
		options = value[min((length+3)&^3, len(value)):]
	}
	r.interfaces = append(r.interfaces, added)
	return added.ticksPerSecond != 0
}

// ticksPerSecond takes a power of ten, or with the top bit set of two. It returns zero beyond 64 bits.
func ticksPerSecond(resolution byte) uint64 {
	ticks, base := uint64(1), [2]uint64{10, 2}[resolution>>7]
	for range resolution & 0x7f {
		var overflow uint64
		if overflow, ticks = bits.Mul64(ticks, base); overflow != 0 {
			return 0
		}
	}
	return ticks
}

func (r *pcapngReader) packet(kind uint32, body []byte) (record, error) {
	const fixedBytes = 20
	if len(body) < fixedBytes {
		return record{}, errDamaged
	}
	field := func(i int) uint64 { return uint64(r.order.Uint32(body[4*i:])) }
	index, ticks, stored := field(0), field(1)<<32|field(2), field(3)
	if kind == oldPacketBlock {
		index = uint64(r.order.Uint16(body))
	}
	if index >= uint64(len(r.interfaces)) || stored > uint64(len(body)-fixedBytes) {
		return record{}, errDamaged
	}
	from := r.interfaces[index]
	high, low := bits.Mul64(ticks%from.ticksPerSecond, uint64(time.Second))
	nanoseconds, _ := bits.Div64(high, low, from.ticksPerSecond)
	at := time.Unix(int64(ticks/from.ticksPerSecond)+from.offsetSeconds, int64(nanoseconds)).UTC()
	return record{body[fixedBytes:][:stored], int64(field(4)), at, from.link}, nil
}

// simplePacket is from the first interface, and has no time.
func (r *pcapngReader) simplePacket(body []byte) (record, error) {
	if len(body) < 4 || len(r.interfaces) == 0 {
		return record{}, errDamaged
	}
	length, from := int64(r.order.Uint32(body)), r.interfaces[0]
	stored := min(length, int64(len(body)-4))
	if from.snapshotBytes != 0 {
		stored = min(stored, int64(from.snapshotBytes))
	}
	return record{data: body[4:][:stored], length: length, link: from.link}, nil
}
