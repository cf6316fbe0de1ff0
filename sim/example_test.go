package sim_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"time"

	"github.com/zcradio/zcradio/sim"
	"github.com/zcradio/zcradio/station"
)

// persistent is p-persistent CSMA: it sends in each idle slot with the chance p.
type persistent struct {
	sim.Station
	p    float64
	next time.Duration // its next turn, if the medium stays idle
}

func (m *persistent) Idle(at time.Duration) {
	difs := m.Timing.SIFS + 2*m.Timing.Slot
	skipped := m.Random.ExpFloat64() / -math.Log1p(-m.p) // Its whole part is geometric.
	m.next = at + difs + time.Duration(skipped)*m.Timing.Slot
}
func (m *persistent) Busy(time.Duration)                       { m.next = station.Never }
func (m *persistent) Reset(now time.Duration, _ station.Cause) { m.Idle(now) }
func (m *persistent) Hear(*station.Heard)                      {}
func (m *persistent) End(time.Duration, station.Outcome)       {}
func (m *persistent) Plan(from time.Duration, _ station.Demand) time.Duration {
	return max(from, m.next)
}
func (m *persistent) Begin(time.Duration, station.Demand) station.Turn {
	return station.Turn{Data: true}
}

// Plot the goodput of a MAC of your own against ZC's and DCF's, in macs/goodput_mbps.png.
func Example() {
	mine := sim.MAC{Name: "p-persistent", New: func(s sim.Station) (station.MAC, error) {
		return &persistent{Station: s, p: 1 / float64(8*s.Senders)}, nil
	}}
	table, err := sim.Grid{
		Config: sim.Config{Engine: sim.SlotEngine},
		Axes:   []sim.Axis{sim.Vary("stations", 2, 4, 8, 16, 32, 64), sim.VaryMAC(mine, sim.ZC(), sim.DCF())},
		Runs:   5,
	}.Run(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(table)
	if err := table.Save("macs"); err != nil {
		log.Fatal(err)
	}
}
