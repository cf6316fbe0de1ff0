package capture

import (
	"bytes"
	"encoding/binary"
	"slices"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/zcradio/zcradio/dsss"
)

var (
	ack = dsss.AppendFCS([]byte("\xd4\x00\x00\x00\x02\x00\x00\x00\x00\x01"))[:14:14]
	// addresses is a header after its first four bytes: to everyone, from 02:..:02.
	addresses = "\xff\xff\xff\xff\xff\xff\x02\x00\x00\x00\x00\x02\x02\x00\x00\x00\x00\x02\x00\x00"
)

func beacon(ssid string) []byte {
	fixed := "\x00\x00\x00\x00\x00\x00\x00\x00\x64\x00\x01\x00"
	return dsss.AppendFCS(slices.Concat([]byte("\x80\x00\x00\x00"+addresses+fixed), []byte{0, byte(len(ssid))}, []byte(ssid+"\x01\x01\x82")))
}

func withoutFCS(psdu []byte) []byte { return slices.Clone(psdu[:len(psdu)-4]) }

// withRadiotap puts a header of flags and rate before a frame.
func withRadiotap(flags, halfMegabits byte, frame []byte) []byte {
	return slices.Concat([]byte{0, 0, 10, 0, 0b110, 0, 0, 0, flags, halfMegabits}, frame)
}

// pcapOf builds a classic capture by hand, in either byte order.
func pcapOf(order binary.AppendByteOrder, link linkType, packets ...[]byte) []byte {
	file := order.AppendUint16(order.AppendUint16(order.AppendUint32(nil, 0xa1b2c3d4), 2), 4)
	file = order.AppendUint32(order.AppendUint32(order.AppendUint64(file, 0), 65535), uint32(link))
	for _, packet := range packets {
		size := uint32(len(packet))
		file = append(order.AppendUint32(order.AppendUint32(order.AppendUint32(order.AppendUint32(file, 1), 0), size), size), packet...)
	}
	return file
}

// pcapngOf puts each packet on an interface of its own.
func pcapngOf(records ...record) []byte {
	var file bytes.Buffer
	w, _ := pcapgo.NewNgWriter(&file, ethernet)
	for _, r := range records {
		index, _ := w.AddInterface(pcapgo.NgInterface{LinkType: layers.LinkType(r.link), TimestampResolution: 9})
		info := gopacket.CaptureInfo{Timestamp: time.Unix(1, 0), InterfaceIndex: index, CaptureLength: len(r.data), Length: max(len(r.data), int(r.length))}
		_ = w.WritePacket(info, r.data)
	}
	_ = w.Flush()
	return file.Bytes()
}

func collect(packets Packets) ([]Packet, error) {
	var all []Packet
	for packet, err := range packets {
		if err != nil {
			return all, err
		}
		packet.Bytes = slices.Clone(packet.Bytes)
		all = append(all, packet)
	}
	return all, nil
}

const ethernet = 1
