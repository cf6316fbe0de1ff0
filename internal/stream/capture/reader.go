package capture

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/parse/decompress"
)

const (
	pcapngMagic = "\x0a\x0d\x0d\x0a"
	// maxRecordBytes bounds what is read for one packet, with the blocks that come before it.
	maxRecordBytes = 16 << 20
)

// record is a packet as the file holds it.
type record struct {
	data []byte
	info gopacket.CaptureInfo
	link layers.LinkType
}

// ReadPcap reads the 802.11 packets, with or without a radio header, of a pcap or pcapng file,
// which may be compressed. It tells warn what it had to leave out.
func ReadPcap(r io.Reader, warn func(message string)) Packets {
	return func(yield func(Packet, error) bool) {
		next, err := openRecords(r)
		if err != nil {
			yield(Packet{}, err)
			return
		}
		var skipped skippedPackets
		for number, taken := 1, 0; ; number++ {
			stored, err := next()
			if err != nil {
				if err = skipped.conclude(err, number, taken, warn); err != nil {
					yield(Packet{}, err)
				}
				return
			}
			packet, reason := unwrap(stored)
			if packet.Number = number; reason != "" {
				skipped.add(reason)
			} else if taken++; !yield(packet, nil) {
				skipped.report(number, warn)
				return
			}
		}
	}
}

// openRecords returns a function that reads the next record.
func openRecords(r io.Reader) (func() (record, error), error) {
	buffered := bufio.NewReader(r)
	if start, _ := buffered.Peek(decompress.SignatureBytes); decompress.Detect(start) != "" {
		expanded, err := decompress.Detect(start).NewReader(buffered)
		if err != nil {
			return nil, err
		}
		buffered = bufio.NewReader(expanded)
	}
	magic, err := buffered.Peek(len(pcapngMagic))
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	} else if len(magic) == 0 {
		return nil, errors.New("the capture is empty")
	}

	bounded := &io.LimitedReader{R: buffered, N: maxRecordBytes}
	open := openPcap
	if string(magic) == pcapngMagic {
		open = openPcapng
	}
	var next func() (record, error)
	if err := recovering(func() error { next, err = open(bounded); return err }); err != nil {
		return nil, fmt.Errorf("not a pcap or pcapng file: %w", err)
	}
	return func() (stored record, err error) {
		bounded.N = maxRecordBytes
		err = recovering(func() error { stored, err = next(); return err })
		if err != nil && bounded.N == 0 {
			err = fmt.Errorf("it is over the limit of %d MiB", maxRecordBytes>>20)
		}
		return stored, err
	}, nil
}

// recovering turns a panic of pcapgo, which trusts some of a file's fields, into an error.
func recovering(read func() error) (err error) {
	defer func() {
		if recover() != nil {
			err = errors.New("the capture is damaged")
		}
	}()
	return read()
}

func openPcap(r io.Reader) (func() (record, error), error) {
	reader, err := pcapgo.NewReader(r)
	return func() (record, error) {
		data, info, err := reader.ReadPacketData()
		if errors.Is(err, io.EOF) && info.CaptureLength > 0 {
			err = io.ErrUnexpectedEOF
		}
		return record{data, info, reader.LinkType()}, err
	}, err
}

func openPcapng(r io.Reader) (func() (record, error), error) {
	reader, err := pcapgo.NewNgReader(r, pcapgo.NgReaderOptions{WantMixedLinkType: true})
	return func() (record, error) {
		data, info, err := reader.ReadPacketData()
		if errors.Is(err, io.EOF) && info.CaptureLength > 0 {
			err = io.ErrUnexpectedEOF
		}
		if err != nil {
			return record{}, err
		}
		link, _ := info.AncillaryData[0].(layers.LinkType)
		return record{data, info, link}, nil
	}, err
}

// unwrap returns a record's frame, or the reason why it has none to send.
func unwrap(stored record) (packet Packet, reason string) {
	header := radioHeader{frame: stored.data, link: stored.link}
	for header.link != layers.LinkTypeIEEE802_11 { // PPI may hold another header.
		name, parse := headerParser(header.link)
		if parse == nil {
			return packet, fmt.Sprintf("not 802.11 but link type %d", header.link)
		}
		var whole bool
		if header, whole = parse(header.frame); !whole && stored.info.CaptureLength >= stored.info.Length {
			return packet, "damaged in the " + name + " header"
		} else if !whole {
			break
		}
	}
	if stored.info.CaptureLength < stored.info.Length {
		return packet, "cut short when captured"
	}
	header.describe(&packet)
	packet.Time = stored.info.Timestamp
	psduBytes := len(packet.Bytes)
	if packet.FCS == FCSOmitted || packet.FCS == FCSUnstated && !dsss.ValidFCS(packet.Bytes) {
		psduBytes += fcsBytes
	}
	switch {
	case psduBytes <= fcsBytes:
		return packet, "empty"
	case psduBytes > dsss.MaxPSDUBytes:
		return packet, fmt.Sprintf("longer than 802.11b's %d bytes", dsss.MaxPSDUBytes)
	}
	return packet, ""
}

// skippedPackets counts the packets that were left out, by reason, in order of appearance.
type skippedPackets struct {
	reasons []string
	counts  map[string]int
}

func (s *skippedPackets) add(reason string) {
	if s.counts == nil {
		s.counts = map[string]int{}
	}
	if s.counts[reason]++; s.counts[reason] == 1 {
		s.reasons = append(s.reasons, reason)
	}
}

// conclude turns the error that ended the file at a packet into a failure, a warning or nothing.
func (s *skippedPackets) conclude(end error, number, taken int, warn func(string)) error {
	cut := errors.Is(end, io.ErrUnexpectedEOF)
	switch {
	case errors.Is(end, context.Canceled):
		s.report(number-1, warn)
		return end
	case !cut && !errors.Is(end, io.EOF):
		return fmt.Errorf("packet %d: %w", number, end)
	case taken == 0 && len(s.reasons) > 0:
		return fmt.Errorf("no packet can be sent: the first is %s", s.reasons[0])
	case taken == 0 && cut:
		return errors.New("the capture is cut short in its first packet")
	case cut:
		warn(fmt.Sprintf("the capture is cut short in packet %d: reading up to there", number))
	}
	s.report(number-1, warn)
	return nil
}

func (s *skippedPackets) report(total int, warn func(string)) {
	for _, reason := range s.reasons {
		warn(fmt.Sprintf("left out %d of %d packets: %s", s.counts[reason], total, reason))
	}
}
