// Package capture moves frames to and from the files that other tools keep them in:
// pcap with radiotap out, and pcap, pcapng and hex in.
package capture

import (
	"bufio"
	"encoding/binary"
	"io"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/sdr"
)

const (
	snapshotBytes = 65535
	bufferBytes   = 64 << 10
)

// Origin gives the time and the frequency of a stream's samples.
type Origin struct {
	// Position is the sample that was taken at Time. A zero Time stands for 1970.
	Position sdr.SampleCount
	Time     time.Time
	// Frequency is the channel's centre. When it is zero the capture names no channel.
	Frequency sdr.Frequency
}

// Writer writes frames as pcap with radiotap. It buffers them until Flush.
type Writer struct {
	buffer *bufio.Writer
	rate   sdr.SampleRate
	origin Origin
	packet []byte
}

// NewWriter starts a capture of frames whose positions count samples at the given rate.
// The file's header is written at once, since Wireshark waits for it.
func NewWriter(w io.Writer, rate sdr.SampleRate, origin Origin) (*Writer, error) {
	buffer := bufio.NewWriterSize(w, bufferBytes)
	const version2p4 = 2 | 4<<16
	writer := &Writer{buffer: buffer, rate: rate, origin: origin}
	writer.writeHeader(microsecondMagic, version2p4, 0, 0, snapshotBytes, LinkTypeRadiotap)
	return writer, writer.Flush()
}

func (w *Writer) writeHeader(fields ...uint32) {
	header := w.buffer.AvailableBuffer()
	for _, field := range fields {
		header = binary.LittleEndian.AppendUint32(header, field)
	}
	_, _ = w.buffer.Write(header) // The buffer keeps an error for the next call.
}

// Origin returns the origin in force.
func (w *Writer) Origin() Origin { return w.origin }

// SetOrigin changes the time and channel for the frames that follow.
func (w *Writer) SetOrigin(origin Origin) { w.origin = origin }

// Write adds a frame, dated by the start of its preamble.
func (w *Writer) Write(frame dsss.Frame) error {
	epoch := w.origin.Time
	if epoch.Unix() < 0 {
		epoch = time.Unix(0, 0)
	}
	w.packet = appendRadiotap(w.packet[:0], frame, w.rate, w.origin.Frequency)
	w.packet = append(w.packet, frame.PSDU...)
	at, length := epoch.Add(w.rate.Duration(max(frame.Start-w.origin.Position, 0))), len(w.packet)
	if frame.Truncated {
		// Wireshark then shows the frame as cut short in capture, not as malformed.
		length += dsss.MaxPSDUBytes - len(frame.PSDU)
	}
	// Only whole packets leave the buffer, so that a crash does not cut one in two.
	if w.buffer.Available() < recordHeaderBytes+len(w.packet) {
		if err := w.Flush(); err != nil {
			return err
		}
	}
	w.writeHeader(uint32(at.Unix()), uint32(at.Nanosecond()/1000), uint32(len(w.packet)), uint32(length))
	_, err := w.buffer.Write(w.packet)
	return err
}

// Flush passes on all frames written so far.
func (w *Writer) Flush() error { return w.buffer.Flush() }
