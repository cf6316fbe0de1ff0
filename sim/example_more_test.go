package sim_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/zcradio/zcradio/examples"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/loopback"
	"github.com/zcradio/zcradio/sim"
)

func ExampleRun() {
	result, err := sim.Run(context.Background(), sim.Config{Engine: sim.SlotEngine, Stations: 16, Duration: 5 * time.Second})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("converged: %v, and then %.1f Mb/s\n", result.Converged, result.SteadyGoodputMbps)
	// Output: converged: true, and then 8.4 Mb/s
}

func ExampleConfig_scenario() {
	office, err := examples.Scenarios.ReadFile("office.toml")
	if err != nil {
		log.Fatal(err)
	}
	result, err := sim.Run(context.Background(), sim.Config{Scenario: string(office), Duration: time.Second})
	if err != nil {
		log.Fatal(err)
	}
	phone := result.Stations[1]
	fmt.Println(phone.Name, "lost", phone.Dropped, "packets")
	// Output: phone-1 lost 0 packets
}

// Add noise of your own to what the hub receives, and give each station's clock an error.
func ExampleConfig_impairment() {
	noisyHub := func(config *sim.Config, rms float64) {
		config.Impairment = func(s sim.Station) func(sdr.Block) {
			if s.ID != 0 {
				return nil
			}
			return func(block sdr.Block) {
				for i := range block.Samples {
					block.Samples[i] += complex64(complex(rms*s.Random.NormFloat64(), rms*s.Random.NormFloat64()))
				}
			}
		}
	}
	table, err := sim.Grid{
		Config: sim.Config{
			Stations: 2, Bytes: 500, Duration: 20 * time.Millisecond,
			EditRadio: func(s sim.Station, radio *loopback.Radio) { radio.Clock = 20 * sdr.PPM(s.ID-1) },
		},
		Axes: []sim.Axis{sim.VaryFunc("noise", noisyHub, 0.001, 0.5)},
		Runs: 2,
	}.Run(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	for _, row := range table.Rows {
		fmt.Printf("noise %s: %.0f senders starved\n", row.Values[0], row.Starved.Mean)
	}
	// Output:
	// noise 0.001: 0 senders starved
	// noise 0.5: 2 senders starved
}
