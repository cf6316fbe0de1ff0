package tap

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/zcradio/zcradio/station"
)

const (
	// DefaultQueueFrames full-size frames are about 70 ms of air at 11 Mb/s: room for
	// TCP's first window, and little delay for a ping that shares the link.
	DefaultQueueFrames = 32

	// The host takes frames far faster than the air brings them, so this queue only
	// has to cover a pause of the goroutine that writes them.
	toHostFrames = 256
	// Longer than any frame that fits an MSDU, so that a cut frame is still too long.
	readBytes = 4096
	// The host may send at any time, so an empty queue is looked at this often.
	pollInterval = 200 * time.Microsecond
)

// DropReason is why a bridge discarded a frame.
type DropReason uint8

// The reasons for a drop.
const (
	// QueueFull means that the host sent faster than the air carries.
	QueueFull DropReason = iota
	// TooLong means that the frame exceeds the bridge's MTU.
	TooLong
	// ForeignSource means that the frame came from an address other than the station's,
	// which a three-address 802.11 frame cannot express.
	ForeignSource
	// Malformed means that the frame has no form on the other side.
	Malformed
	// HostRefused means that the interface was down or did not take the frame in time.
	HostRefused
)

// Bridge carries frames between a TAP interface and a station. The station's side, which
// is a [station.Host], never blocks and never makes a system call.
type Bridge struct {
	// OnDrop, if set before Run, is told of each dropped frame, from any goroutine.
	OnDrop func(DropReason)
	// MTU is [MaxMTU], unless it is lowered before Run for a station that carries less.
	MTU int

	device  io.ReadWriteCloser
	address station.Address
	toAir   chan station.Packet
	toHost  chan []byte

	outboundDrops, inboundDrops atomic.Int64
}

// NewBridge takes over a device that reads and writes one Ethernet frame a call.
// At most queueFrames wait for the air.
func NewBridge(device io.ReadWriteCloser, address station.Address, queueFrames int) *Bridge {
	return &Bridge{
		MTU:     MaxMTU,
		device:  device,
		address: address,
		toAir:   make(chan station.Packet, queueFrames),
		toHost:  make(chan []byte, toHostFrames),
	}
}

// Run moves frames until ctx ends or the device fails, and then closes the device.
func (b *Bridge) Run(ctx context.Context) error {
	group, running := errgroup.WithContext(ctx)
	group.Go(func() error {
		err := b.readHost()
		if ctx.Err() != nil {
			return nil //nolint:nilerr // Closing the device is what ends the read.
		}
		return fmt.Errorf("the interface was removed or failed: %w", err)
	})
	group.Go(func() error {
		b.writeHost(running)
		return b.device.Close()
	})
	return group.Wait()
}

// Take returns the oldest packet that waits for the air, if there is one.
func (b *Bridge) Take(time.Duration) (station.Packet, bool) {
	select {
	case packet := <-b.toAir:
		return packet, true
	default:
		return station.Packet{}, false
	}
}

// NextArrival returns when to call Take next.
func (b *Bridge) NextArrival(now time.Duration) time.Duration {
	if b.Queued() > 0 {
		return now
	}
	return now + pollInterval
}

// Deliver passes a packet from the air to the host. It does not keep the payload.
func (b *Bridge) Deliver(_ time.Duration, packet station.Packet) {
	frame, err := decapsulate(packet)
	if err != nil {
		b.drop(&b.inboundDrops, Malformed)
		return
	}
	select {
	case b.toHost <- frame:
	default:
		b.drop(&b.inboundDrops, HostRefused)
	}
}

// Queued returns the number of packets that wait for the air.
func (b *Bridge) Queued() int { return len(b.toAir) }

// DroppedOutbound returns the number of the host's frames that were not queued for the air.
func (b *Bridge) DroppedOutbound() int64 { return b.outboundDrops.Load() }

// DroppedInbound returns the number of packets from the air that did not reach the host.
func (b *Bridge) DroppedInbound() int64 { return b.inboundDrops.Load() }

// readHost reads even when the queue is full. Otherwise the kernel's own queue of a
// thousand frames would fill behind ours, and hide both the delay and the drops.
func (b *Bridge) readHost() error {
	frame := make([]byte, readBytes)
	for {
		n, err := b.device.Read(frame)
		if err != nil {
			return err
		}
		switch packet, err := encapsulate(frame[:n]); {
		case errors.Is(err, errTooLong), len(packet.Payload) > MSDUBytes(b.MTU):
			b.drop(&b.outboundDrops, TooLong)
		case err != nil:
			b.drop(&b.outboundDrops, Malformed)
		case packet.From != b.address:
			b.drop(&b.outboundDrops, ForeignSource)
		default:
			b.enqueue(packet)
		}
	}
}

func (b *Bridge) enqueue(packet station.Packet) {
	select {
	case b.toAir <- packet:
	default:
		b.drop(&b.outboundDrops, QueueFull)
	}
}

func (b *Bridge) writeHost(ctx context.Context) {
	for {
		select {
		case frame := <-b.toHost:
			// An interface that is down refuses writes, and may come up again.
			if _, err := b.device.Write(frame); err != nil {
				b.drop(&b.inboundDrops, HostRefused)
			}
		case <-ctx.Done():
			return
		}
	}
}

func (b *Bridge) drop(count *atomic.Int64, reason DropReason) {
	count.Add(1)
	if b.OnDrop != nil {
		b.OnDrop(reason)
	}
}
