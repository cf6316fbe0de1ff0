// Package capture moves frames to and from the files that other tools keep them in:
// pcap with radiotap out, and pcap, pcapng and hex in.
package capture

import (
	"bufio"
	"io"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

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
	pcap   *pcapgo.Writer
	rate   sdr.SampleRate
	origin Origin
	packet []byte
}

// NewWriter starts a capture of frames whose positions count samples at the given rate.
// The file's header is written at once, since Wireshark waits for it.
func NewWriter(w io.Writer, rate sdr.SampleRate, origin Origin) (*Writer, error) {
	buffer := bufio.NewWriterSize(w, bufferBytes)
	writer := &Writer{buffer: buffer, pcap: pcapgo.NewWriter(buffer), rate: rate, origin: origin}
	if err := writer.pcap.WriteFileHeader(snapshotBytes, layers.LinkTypeIEEE80211Radio); err != nil {
		return nil, err
	}
	return writer, writer.Flush()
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
	info := gopacket.CaptureInfo{
		Timestamp:     epoch.Add(w.rate.Duration(max(frame.Start-w.origin.Position, 0))),
		CaptureLength: len(w.packet),
		Length:        len(w.packet),
	}
	if frame.Truncated {
		// Wireshark then shows the frame as cut short in capture, not as malformed.
		info.Length += dsss.MaxPSDUBytes - len(frame.PSDU)
	}
	// Only whole packets leave the buffer, so that a crash does not cut one in two.
	const recordHeaderBytes = 16
	if w.buffer.Available() < recordHeaderBytes+len(w.packet) {
		if err := w.Flush(); err != nil {
			return err
		}
	}
	return w.pcap.WritePacket(info, w.packet)
}

// Flush passes on all frames written so far.
func (w *Writer) Flush() error { return w.buffer.Flush() }
