package capture

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/parse/decompress"
)

const pcapngMagic = "\x0a\x0d\x0d\x0a"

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

	open := openPcap
	if string(magic) == pcapngMagic {
		open = openPcapng
	}
	next, err := open(buffered)
	if err != nil {
		return nil, fmt.Errorf("not a pcap or pcapng file: %w", err)
	}
	return next, nil
}

// unwrap returns a record's frame, or the reason why it has none to send.
func unwrap(stored record) (packet Packet, reason string) {
	header := radioHeader{frame: stored.data, link: stored.link}
	for header.link != linkTypeBare { // PPI may hold another header.
		name, parse := headerParser(header.link)
		if parse == nil {
			return packet, fmt.Sprintf("not 802.11 but link type %d", header.link)
		}
		var whole bool
		if header, whole = parse(header.frame); !whole && int64(len(stored.data)) >= stored.length {
			return packet, "damaged in the " + name + " header"
		} else if !whole {
			break
		}
	}
	if int64(len(stored.data)) < stored.length {
		return packet, "cut short when captured"
	}
	header.describe(&packet)
	packet.Time = stored.time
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
