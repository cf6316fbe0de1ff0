package sweep

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/cli"
	"github.com/zcradio/zcradio/internal/driver"
	"github.com/zcradio/zcradio/internal/stream"
	"github.com/zcradio/zcradio/internal/stream/transmit"
	"github.com/zcradio/zcradio/internal/wlan/dot11"
	"github.com/zcradio/zcradio/sdr"
)

// This file sends one job's frames from one radio to another. Each stands between two pilots:
// short numbered frames at 1 Mb/s, by whose spacing pilots.go finds the shortfalls.

var pilotMode = dsss.Mode{Rate: dsss.Rate1}

const (
	// radioSettling is the silence before the first pilot.
	radioSettling = 2 * time.Millisecond
	// radioLatency is how long a receiver goes on if it has missed the last pilot.
	radioLatency = 30 * time.Millisecond
)

// linkLog is what each end knows of an exchange.
type linkLog struct {
	// sent alternates between pilots and test frames, and ends with a pilot. The positions are the sender's.
	sent []dsss.Frame
	// pilots holds those that were heard, by number, and others every other frame with a header.
	pilots map[int]dsss.Frame
	others []dsss.Frame
	// overran tells that the receiver reported a gap, and clipped counts its samples at full scale.
	overran bool
	clipped int64
}

// loggedDest notes where each frame lies in the stream.
type loggedDest struct {
	stream.Dest
	log *linkLog
}

func (d loggedDest) Mark(frame dsss.Frame) { d.log.sent = append(d.log.sent, frame) }

func exchange(j job) (log *linkLog, err error) {
	group, ctx := errgroup.WithContext(j.ctx)
	source, dest, err := openRadios(ctx, j.Setup)
	if err != nil {
		return nil, err
	}
	defer func() { err = cmp.Or(err, source.Close()) }()
	// The table states the rate, so a radio may not choose its own.
	for _, granted := range []sdr.SampleRate{source.Metadata.SampleRate, stream.GrantedRate(dest, j.SampleRate)} {
		if !stream.SameRate(granted, j.SampleRate) {
			_ = dest.Close() // It has sent nothing.
			return nil, fmt.Errorf("a radio grants %v in place of %v: give a --sample-rate that both have", granted, j.SampleRate)
		}
	}

	// The sender's address is not seeded, so that another sweep in range is never taken for this one.
	sender := dot11.Address{0x02, 'Z', 'C', byte(rand.Uint32()), byte(rand.Uint32()), byte(rand.Uint32())}
	log, opened, sent := &linkLog{pilots: map[int]dsss.Frame{}}, driver.HostTime(), make(chan time.Duration, 1)
	group.Go(func() error {
		if err := dest.Write(make([]complex64, j.SampleRate.Samples(radioSettling))); err != nil {
			return cmp.Or(err, dest.Close())
		}
		err := transmit.Run(ctx, transmit.Job{
			Frames: testFrames(j, sender), Repeat: 1, Rate: j.SampleRate, Gap: framePause,
			Open: func() (stream.Dest, error) { return loggedDest{dest, log}, nil },
		})
		sent <- driver.HostTime() - opened
		return err
	})
	group.Go(func() error { return log.receive(source.Samples, sender, j.trials, sent) })
	return log, group.Wait()
}

// openRadios opens a radio that is named before one that may be any. What the drivers say is
// dropped, since the sweep says once that it transmits, and counts the shortfalls itself.
func openRadios(ctx context.Context, s Setup) (source *stream.Source, dest stream.Dest, err error) {
	console, settings := cli.Console{Out: io.Discard, Err: io.Discard}, s.streamSettings()
	if tx, _ := stream.ParseDevice(s.Radios.TX); tx.Args != "" {
		if dest, err = stream.OpenDest(ctx, console, s.Radios.TX, settings); err != nil {
			return nil, nil, err
		}
	}
	if source, err = stream.OpenSource(ctx, console, s.Radios.RX, settings); err != nil {
		if dest != nil {
			_ = dest.Close() // It has sent nothing.
		}
		return nil, nil, err
	}
	if dest == nil {
		if dest, err = stream.OpenDest(ctx, console, s.Radios.TX, settings); err != nil {
			return nil, nil, cmp.Or(err, source.Close())
		}
	}
	return source, dest, nil
}

// testFrames are data frames from a station to itself, so that no Wi-Fi device in range acts on them.
func testFrames(j job, sender dot11.Address) transmit.Frames {
	return func(yield func(transmit.Frame, error) bool) {
		body := make([]byte, j.Bytes-dot11.DataOverheadBytes)
		for number := 0; ; number++ {
			header := dot11.Header{Receiver: sender, Transmitter: sender, BSSID: sender, Sequence: uint16(2 * number)}
			if !yield(transmit.Frame{Mode: pilotMode, PSDU: dot11.Data(nil, header, nil)}, nil) || number == j.trials {
				return
			}
			for i := range body {
				body[i] = byte(j.random.Uint32())
			}
			if header.Sequence++; !yield(transmit.Frame{Mode: j.mode(), PSDU: dot11.Data(nil, header, body)}, nil) {
				return
			}
		}
	}
}

// receive decodes until the last pilot, or until the stream has passed the time that comes on sent.
// Its positions count the samples that it was given, so any gap shows as a shift.
func (l *linkLog) receive(source sdr.Reader, sender dot11.Address, lastPilot int, sent <-chan time.Duration) error {
	rate := source.SampleRate()
	receiver, err := dsss.NewReceiver(dsss.ReceiverConfig{SampleRate: rate})
	if err != nil {
		return err
	}
	buffer := make([]complex64, 1<<15)
	for position, until := sdr.SampleCount(0), sdr.SampleCount(math.MaxInt64); position < until; {
		block, err := readBlock(source, buffer)
		if err != nil {
			return err
		}
		if block.Deaf { // These zeros would hide the gap from the pilots.
			l.overran = true
			continue
		}
		position += sdr.SampleCount(len(block.Samples))
		l.overran, l.clipped = l.overran || block.AfterLoss, l.clipped+int64(stream.CountClipped(block.Samples))
		for _, frame := range receiver.Receive(block.Samples) {
			frame.PSDU = bytes.Clone(frame.PSDU)
			mac, ok := dot11.Parse(frame.PSDU)
			if !ok || !frame.FCSOK || mac.Transmitter() != sender || mac.Sequence()%2 != 0 {
				l.others = append(l.others, frame)
			} else if l.pilots[int(mac.Sequence()/2)] = frame; int(mac.Sequence()/2) == lastPilot {
				return nil
			}
		}
		select {
		case elapsed := <-sent:
			until = rate.Samples(elapsed + radioLatency)
		default:
		}
	}
	return nil
}

// readBlock reads from a source that may or may not mark its gaps.
func readBlock(source sdr.Reader, buffer []complex64) (sdr.Block, error) {
	if marking, ok := source.(interface {
		ReadBlock([]complex64) (sdr.Block, error)
	}); ok {
		return marking.ReadBlock(buffer)
	}
	n, err := source.Read(buffer)
	return sdr.Block{Samples: buffer[:n]}, err
}
