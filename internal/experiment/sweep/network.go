package sweep

import (
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/sim"
	"github.com/zcradio/zcradio/internal/sim/impair"
	"github.com/zcradio/zcradio/sdr"
)

// Network measures saturated stations on the sample engine.
var Network = &Experiment{
	Name: "network", DefaultAxis: "snr=5:12:0.5", Trials: "runs", DefaultTrials: 4,
	Defaults: Setup{
		Channel: impair.Defaults(), SampleRate: sdr.NativeRate, Rate: dsss.Rate11, Bytes: sim.DefaultBytes,
		Stations: 8, Slots: 16, MAC: sim.ZC, Duration: 500 * time.Millisecond,
	},

	title:        "Network",
	trialsPerJob: 1,
	metrics: []metric{
		{name: "goodput_mbps", label: "Goodput (Mb/s)", idealName: "air-time limit", ideal: airtimeGoodput},
		{name: "collisions_per_s", label: "Collisions per second"},
		{name: "converged", label: "Share of runs that converged", share: true},
	},
	extra:   networkParameters,
	airtime: func(s Setup) time.Duration { return time.Duration(s.Stations+1) * s.Duration },
	run:     runNetwork,
}

func (s Setup) network(seed uint64) sim.Config {
	config := sim.Defaults()
	config.Seed, config.Duration, config.Workers = seed, s.Duration, 1 // the jobs fill the cores
	config.Channel, config.SampleRate, config.MAC, config.ZC.Slots = s.Channel, s.SampleRate, s.MAC, s.Slots
	config.Stations = sim.Star(s.Stations, sim.StationSpec{Traffic: sim.Saturated(), Bytes: s.Bytes, Mode: s.mode()})
	return config
}

func runNetwork(j job) (outcome, error) {
	result, err := sim.Run(j.ctx, j.network(j.seed))
	if err != nil {
		return nil, err
	}
	var converged tally
	converged.count(result.Converged)
	return outcome{
		"goodput_mbps":     {result.GoodputMbps, 1},
		"collisions_per_s": {float64(result.Collisions) / result.Duration.Seconds(), 1},
		"converged":        converged,
	}, nil
}
