// The network experiment: what it measures of each run.

package sweep

import (
	"fmt"
	"time"

	"github.com/zcradio/zcradio/internal/sim"
	"github.com/zcradio/zcradio/internal/sim/options"
)

// Network measures any network that sim can run.
var Network = &Experiment{
	Name: "network", DefaultAxis: "snr=5:12:0.5", Trials: "runs", DefaultTrials: 4,
	Defaults: NetworkSetup(options.Defaults()),

	title:        "Network",
	trialsPerJob: 1,
	ofNetworks:   true,
	metrics: []metric{
		{
			name: "goodput_mbps", label: "Goodput (Mb/s)", of: func(o outcome) tally { return o.Goodput },
			idealName: "ZC's air-time limit", ideal: airtimeGoodput,
		},
		{name: "collisions_per_s", label: "Collisions per second", of: func(o outcome) tally { return o.Collisions }},
		{name: "converged", label: "Share of runs that converged", share: true, needsSchedule: true, of: func(o outcome) tally { return o.Converged }},

		{name: "convergence_s", label: "Convergence time (s)", time: true, perRun: true, needsSchedule: true, of: func(o outcome) tally { return o.Convergence }},
		{name: "steady_goodput_mbps", label: "Goodput since convergence (Mb/s)", perRun: true, needsSchedule: true, of: func(o outcome) tally { return o.SteadyGoodput }},
		{name: "fairness", label: "Fairness (Jain's index)", perRun: true, atMostOne: true, of: func(o outcome) tally { return o.Fairness }},

		{name: "delay_p50_s", label: "Median delay of delivered packets (s)", time: true, perRun: true, of: func(o outcome) tally { return o.DelayP50 }},
		{name: "delay_p90_s", label: "90th percentile of delay (s)", time: true, perRun: true, of: func(o outcome) tally { return o.DelayP90 }},
		{name: "delay_p99_s", label: "99th percentile of delay (s)", time: true, perRun: true, of: func(o outcome) tally { return o.DelayP99 }},

		{name: "dropped_share", label: "Share of offered packets dropped", perRun: true, atMostOne: true, of: func(o outcome) tally { return o.Dropped }},
		{name: "starved", label: "Senders that delivered nothing", perRun: true, of: func(o outcome) tally { return o.Starved }},
	},
	airtime: func(s Setup) time.Duration {
		return time.Duration(len(s.Network.built.Stations)) * s.Network.built.Duration
	},
	run: runNetwork,
}

// networkOutcome is one run. A figure that the run does not define is a tally of nothing.
type networkOutcome struct {
	Goodput    tally `json:"goodput_mbps,omitzero"`
	Collisions tally `json:"collisions_per_s,omitzero"`
	Converged  tally `json:"converged,omitzero"`

	// Journals of earlier releases lack these.
	Convergence   tally `json:"convergence_s,omitzero"`
	SteadyGoodput tally `json:"steady_goodput_mbps,omitzero"`
	Fairness      tally `json:"fairness,omitzero"`
	DelayP50      tally `json:"delay_p50_s,omitzero"`
	DelayP90      tally `json:"delay_p90_s,omitzero"`
	DelayP99      tally `json:"delay_p99_s,omitzero"`
	Dropped       tally `json:"dropped_share,omitzero"`
	Starved       tally `json:"starved,omitzero"`
}

func valueIf(defined bool, value float64) tally {
	if !defined {
		return tally{}
	}
	return tally{value, 1}
}

// network returns the network of one run.
func (s Setup) network(seed uint64) (sim.Config, error) {
	n := s.Network.Network
	n.Config.Seed, n.Config.Workers = seed, 1 // The jobs fill the cores.
	n.Give("seed")
	return n.Build()
}

func runNetwork(j job) (o outcome, err error) {
	config, err := j.network(j.seed)
	if err != nil {
		return o, err
	}
	collisions := 0.0
	config.Observer.Collision = func(at time.Duration) {
		if at >= config.Warmup {
			collisions++
		}
	}
	r, err := sim.Run(j.ctx, config)
	if err != nil {
		return o, err
	}
	delay := func(d time.Duration) tally { return valueIf(r.Delay.Count > 0, d.Seconds()) }
	o.networkOutcome = networkOutcome{
		Goodput: tally{r.GoodputMbps, 1}, Collisions: tally{collisions / (config.Duration - config.Warmup).Seconds(), 1},
		Convergence: valueIf(r.Converged, r.Convergence.Seconds()), SteadyGoodput: valueIf(r.HasSteadyGoodput, r.SteadyGoodputMbps),
		Fairness: valueIf(r.HasFairness, r.Fairness), DelayP50: delay(r.Delay.P50), DelayP90: delay(r.Delay.P90), DelayP99: delay(r.Delay.P99),
		Dropped: valueIf(r.Offered > 0, float64(r.Dropped())/float64(r.Offered)), Starved: tally{float64(r.Starved), 1},
	}
	o.Converged.count(r.Converged)
	for _, w := range sim.ResultWarnings(config, r) {
		o.Warnings = append(o.Warnings, warning(w))
	}
	if config.Converges() && r.Converged && r.Convergence > config.Warmup && !j.Network.asSim {
		o.Warnings = append(o.Warnings, warning{"converged after the warm-up", fmt.Sprintf(
			"a run converged after %v, and the warm-up is %v, so its figures include part of its start", r.Convergence.Round(time.Millisecond), config.Warmup)})
	}
	return o, nil
}

// missingFigures says which runs of a point are left out of some of its means.
func (n *NetworkSettings) missingFigures(runs []outcome) (warnings []warning) {
	var earlier, unconverged int
	for _, o := range runs {
		if o.Starved.Of == 0 {
			earlier++
		}
		if o.Converged.Sum == 0 && n.built.Converges() {
			unconverged++
		}
	}
	if earlier > 0 {
		warnings = append(warnings, warning{"earlier release", fmt.Sprintf(
			"%d of %d runs are from a release that measured only goodput_mbps, collisions_per_s and converged: use a new directory for the rest", earlier, len(runs))})
	}
	if unconverged > 0 {
		warnings = append(warnings, warning{"not converged", fmt.Sprintf(
			"%d of %d runs did not converge, and are left out of convergence_s and steady_goodput_mbps", unconverged, len(runs))})
	}
	return warnings
}

// warningsOfRuns gives each topic once, in the words of the first run that has it, and says how many do.
func warningsOfRuns(runs []outcome) (warnings []warning) {
	counts := map[string]int{}
	for _, o := range runs {
		for _, w := range o.Warnings {
			if counts[w.Topic]++; counts[w.Topic] == 1 {
				warnings = append(warnings, w)
			}
		}
	}
	for i, w := range warnings {
		if len(runs) > 1 {
			warnings[i].Text += fmt.Sprintf(" (one run's figures; %d of %d have this warning)", counts[w.Topic], len(runs))
		}
	}
	return warnings
}
