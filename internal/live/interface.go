package live

import (
	"context"
	"fmt"
	"io"
	"sync"

	"github.com/zcradio/zcradio/internal/live/monitor"
	"github.com/zcradio/zcradio/internal/live/tap"
	"github.com/zcradio/zcradio/station"
)

// Interface is a TAP interface as the host of a station.
type Interface struct {
	*tap.Bridge
	// Name says which it is in a message, as in "zc0 in namespace a".
	Name string
}

// NewInterface takes over a TAP device. It counts drops in m, which may be
// nil, and warns once of each kind of drop that the user can put an end to.
func NewInterface(name string, device io.ReadWriteCloser, address station.Address, queueFrames int, m *monitor.Monitor, warn func(string)) Interface {
	bridge := tap.NewBridge(device, address, queueFrames)
	advice := map[tap.DropReason]func(){
		tap.TooLong: sync.OnceFunc(func() {
			warn(fmt.Sprintf("%s: dropping frames too long for this network: set its MTU to %d or less", name, bridge.MTU))
		}),
		tap.ForeignSource: sync.OnceFunc(func() {
			warn(fmt.Sprintf("%s: dropping frames that are not from %v: keep that address, and route rather than bridge", name, address))
		}),
	}
	bridge.OnDrop = func(reason tap.DropReason) {
		if m != nil {
			m.Metrics().Dropped(tapDrops[reason], 1)
		}
		if advise := advice[reason]; advise != nil {
			advise()
		}
	}
	return Interface{bridge, name}
}

// Carry runs the interfaces for as long as work does, and then removes them.
// If one of them fails, work's context ends.
func Carry(ctx context.Context, interfaces []Interface, work func(context.Context) error) error {
	ctx, stop := context.WithCancel(ctx)
	failures := make(chan error, len(interfaces)+1)
	var group sync.WaitGroup
	for _, each := range interfaces {
		group.Go(func() {
			if err := each.Run(ctx); err != nil {
				failures <- fmt.Errorf("%s: %w", each.Name, err)
				stop()
			}
		})
	}
	err := work(ctx)
	stop()
	group.Wait()
	failures <- err
	return <-failures
}
