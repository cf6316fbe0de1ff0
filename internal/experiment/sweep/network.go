package sweep

import (
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/cli/flagvalue"
	"github.com/zcradio/zcradio/internal/sim"
	"github.com/zcradio/zcradio/internal/sim/impair"
	"github.com/zcradio/zcradio/internal/wlan/dot11"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/zcmac"
)

// Network measures saturated stations on the sample engine.
var Network = &Experiment{
	Name: "network", DefaultAxis: "snr=5:12:0.5", Trials: "runs", DefaultTrials: 4,
	Defaults: Setup{
		Channel: impair.Defaults(), SampleRate: sdr.NativeRate, Rate: dsss.Rate11, Bytes: sim.DefaultBytes,
		Stations: 8, MAC: sim.ZC, Slots: automatic, Duration: automatic, Warmup: automatic,
	},

	title:        "Network",
	trialsPerJob: 1,
	metrics: []metric{
		{
			name: "goodput_mbps", label: "Goodput (Mb/s)", of: func(o outcome) tally { return o.Goodput },
			idealName: "ZC's air-time limit", ideal: airtimeGoodput,
		},
		{name: "collisions_per_s", label: "Collisions per second", of: func(o outcome) tally { return o.Collisions }},
		{name: "converged", label: "Share of runs that converged", share: true, zcOnly: true, of: func(o outcome) tally { return o.Converged }},
	},
	extra:   networkParameters,
	airtime: func(s Setup) time.Duration { return time.Duration(s.Stations+1) * s.Duration },
	run:     runNetwork,
}

func networkParameters(s *Setup) []impair.Parameter {
	return []impair.Parameter{
		impair.Numeric("stations", "senders", "Stations", flagvalue.Count(&s.Stations, 1, sim.MaxStations), &s.Stations, 1),
		impair.Numeric("slots", "slots in a round of ZC or TDMA; auto is one for each station", "Slots in a round",
			orAuto[int]{flagvalue.Count(&s.Slots, 1, zcmac.MaxSlots), &s.Slots}, &s.Slots, 1),
		impair.Numeric("duration", "simulated time of a run; auto is the warm-up and 500ms, or 4 rounds if longer", "Duration (s)",
			orAuto[time.Duration]{flagvalue.Duration(&s.Duration), &s.Duration}, &s.Duration, 1e9),
		{Name: "mac", Help: "medium access", Value: flagvalue.Choice(&s.MAC, sim.ZC, sim.DCF, sim.TDMA)},
		impair.Numeric("warmup", "first part of a run, which is not measured; auto is enough for ZC to converge", "Warm-up (s)",
			orAuto[time.Duration]{flagvalue.Duration(&s.Warmup), &s.Warmup}, &s.Warmup, 1e9),
	}
}

// automatic is the value of a setting that is chosen for each point.
const automatic = -1

// orAuto is a flag that also takes the word auto.
type orAuto[T int | time.Duration] struct {
	pflag.Value
	target *T
}

func (a orAuto[T]) Set(text string) error {
	if strings.EqualFold(text, "auto") {
		*a.target = automatic
		return nil
	}
	return a.Value.Set(text)
}

func (a orAuto[T]) String() string {
	if *a.target == automatic {
		return "auto"
	}
	return a.Value.String()
}

// choose fills in the automatic settings, and names them. They are the same for every MAC: a slot
// for each station, so that neither ZC nor TDMA has too few or pays for spare ones, and a warm-up
// that leaves out ZC's convergence and the start of DCF's backoff.
func (s *Setup) choose() (chosen []string) {
	if s.Slots == automatic {
		s.Slots, chosen = s.Stations, append(chosen, "slots")
	}
	if s.Warmup == automatic {
		if s.Warmup, chosen = s.convergenceTime(), append(chosen, "warmup"); s.Duration != automatic {
			s.Warmup = min(s.Warmup, s.Duration/2)
		}
	}
	if s.Duration == automatic {
		s.Duration, chosen = s.Warmup+max(500*time.Millisecond, roundUp(4*s.round())), append(chosen, "duration")
	}
	return chosen
}

// withVersion1Defaults returns the settings that zcradio took before it chose any.
func (s Setup) withVersion1Defaults() Setup {
	if s.Slots == automatic {
		s.Slots = 16
	}
	if s.Duration == automatic {
		s.Duration = 500 * time.Millisecond
	}
	if s.Warmup == automatic {
		s.Warmup = 0
	}
	return s
}

// convergenceTime is enough for about 999 of 1000 starts of ZC on a good channel. A full round is
// the slowest case. Its mean is under 1 + 1.5 log2 M rounds, and each further round halves the
// chance that the last two stations still collide.
func (s Setup) convergenceTime() time.Duration {
	const tailRounds = 10
	return roundUp(time.Duration((1 + 1.5*math.Log2(float64(s.Stations)) + tailRounds) * float64(s.round())))
}

func roundUp(d time.Duration) time.Duration {
	const step = 10 * time.Millisecond
	return (d + step - 1).Truncate(step)
}

// round returns how long ZC takes to give each station a turn, with no loss and no collision.
func (s Setup) round() time.Duration {
	config := sim.Defaults()
	turn := s.mode().Airtime(s.Bytes) + config.Timing.SIFS + config.ACKMode.Airtime(dot11.ACKBytes) + config.Timing.Gap
	return time.Duration(s.Stations)*turn + time.Duration(max(s.Slots-s.Stations, 0))*config.Timing.Slot
}

func (s Setup) network(seed uint64) sim.Config {
	config := sim.Defaults()
	config.Seed, config.Duration, config.Warmup, config.Workers = seed, s.Duration, s.Warmup, 1 // the jobs fill the cores
	config.Channel, config.SampleRate, config.MAC, config.ZC.Slots = s.Channel, s.SampleRate, s.MAC, s.Slots
	config.Stations = sim.Star(s.Stations, sim.StationSpec{Traffic: sim.Saturated(), Bytes: s.Bytes, Mode: s.mode()})
	return config
}

func runNetwork(j job) (outcome, error) {
	config, collisions := j.network(j.seed), 0.0
	config.Observer.Collision = func(at time.Duration) {
		if at >= j.Warmup {
			collisions++
		}
	}
	result, err := sim.Run(j.ctx, config)
	if err != nil {
		return outcome{}, err
	}
	o := outcome{Goodput: tally{result.GoodputMbps, 1}, Collisions: tally{collisions / (j.Duration - j.Warmup).Seconds(), 1}}
	o.Converged.count(result.Converged)
	for _, w := range sim.ResultWarnings(config, result) {
		o.Warnings = append(o.Warnings, warning(w))
	}
	if j.MAC == sim.ZC && result.Converged && result.Convergence > j.Warmup {
		o.Warnings = append(o.Warnings, warning{"converged after the warm-up", fmt.Sprintf(
			"ZC converged after %v, and the warm-up is %v, so its figures include part of its start", result.Convergence.Round(time.Millisecond), j.Warmup)})
	}
	return o, nil
}
