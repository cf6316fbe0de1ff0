package live

import (
	"fmt"
	"io"
	"os"
	"text/tabwriter"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/live/monitor"
	"github.com/zcradio/zcradio/internal/live/tap"
	"github.com/zcradio/zcradio/internal/sim"
	"github.com/zcradio/zcradio/internal/wlan/dot11"
	"github.com/zcradio/zcradio/station"
)

// InterfaceName is that of the interface in each namespace.
const InterfaceName = "zc0"

// OpenNamespaces makes an interface in each network namespace, with the address
// of the station of the same index. If it fails it leaves none behind.
func OpenNamespaces(namespaces []string, mtu, queueFrames int, m *monitor.Monitor, warn func(string)) ([]Interface, error) {
	var devices []*os.File
	var interfaces []Interface
	for id, namespace := range namespaces {
		address := sim.ID(id).Address()
		device, err := tap.OpenIn(namespace, InterfaceName, address, mtu)
		if err != nil {
			for _, opened := range devices {
				_ = opened.Close() // The first error says more.
			}
			return nil, err
		}
		devices = append(devices, device)
		interfaces = append(interfaces, NewInterface(InterfaceName+" in "+namespace, device, address, queueFrames, m, warn))
	}
	return interfaces, nil
}

// FrameBytes returns the size of the longest data frame that an interface with some MTU sends in a burst.
func FrameBytes(mtu int) int { return tap.MSDUBytes(mtu) + dot11.QoSOverheadBytes }

// HostedBy returns a station whose packets are those of an interface.
func HostedBy(host Interface, name string, mode dsss.Mode) sim.StationSpec {
	return sim.StationSpec{Name: name, Mode: mode, Edit: func(config *station.Config) { config.Host = host }}
}

// withInterface adds to a station's counts the frames of its interface, if it has one, that
// the link has not taken. One that the interface refused counts as dropped at the queue.
func withInterface(p sim.Packets, id sim.ID, interfaces []Interface) sim.Packets {
	if int(id) >= len(interfaces) {
		return p
	}
	queued, dropped := int64(interfaces[id].Queued()), interfaces[id].DroppedOutbound()
	return p.Plus(sim.Packets{Offered: queued + dropped, Queued: queued, QueueDrops: dropped})
}

// WriteTotals writes what became of each interface's frames.
func WriteTotals(w io.Writer, result sim.Result, interfaces []Interface) {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', tabwriter.AlignRight)
	fmt.Fprintln(table, "namespace\toffered\tdelivered\tdropped\tqueued\tretries\tcollided\treceived\trefused\t")
	for id, host := range interfaces {
		s, note := result.Stations[id], ""
		if s.Starved {
			note = "  starved"
		}
		p, refused := withInterface(s.Packets, s.ID, interfaces), host.DroppedInbound()
		fmt.Fprintf(table, "%s\t%d\t%d\t%d\t%d\t%d\t%d\t%d\t%d\t%s\n",
			s.Name, p.Offered, p.Delivered, p.Dropped(), p.Queued, s.Link.Retries, s.Collisions, s.Link.Delivered-refused, refused, note)
	}
	_ = table.Flush() // The caller's writer keeps its own error.
}
