// Package sweep measures the PHY, the detector or a whole network while settings vary, and
// writes what it finds as a table with confidence intervals and as plots.
//
// A sweep is a list of small seeded jobs, so it can be resumed, or split between machines,
// and still give the table of a single run.
package sweep

import (
	"cmp"
	"time"

	"github.com/spf13/pflag"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/cli/flagvalue"
	"github.com/zcradio/zcradio/internal/sim"
	"github.com/zcradio/zcradio/internal/sim/impair"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/zcmac"
)

// Setup is all the settings of one point of a sweep.
type Setup struct {
	Channel       impair.Settings
	SampleRate    sdr.SampleRate
	Rate          dsss.Rate
	ShortPreamble bool
	Bytes         int

	// These are a network's.
	Stations, Slots int
	MAC             sim.Protocol
	Duration        time.Duration
}

// Experiment is one kind of sweep.
type Experiment struct {
	Name     string
	Defaults Setup
	// DefaultAxis is what varies if nothing else is asked for, as [ParseAxis] reads it.
	DefaultAxis string
	// Trials names what a point repeats, and DefaultTrials says how often.
	Trials        string
	DefaultTrials int

	title        string
	trialsPerJob int
	metrics      []metric
	// extra returns the experiment's own parameters, if it has any.
	extra func(*Setup) []impair.Parameter
	// airtime returns the rough cost of one trial.
	airtime func(Setup) time.Duration
	run     func(job) (outcome, error)
}

// metric is one thing that an experiment measures.
type metric struct {
	name, label string
	// share marks hits among trials, as opposed to a mean over runs.
	share bool
	log   bool
	// ideal, if set, gives the best that theory allows, which idealName names.
	ideal     func(Setup) float64
	idealName string
}

// Parameters returns what can be set and varied. Setting one's Value changes s.
func (e *Experiment) Parameters(s *Setup) []impair.Parameter {
	parameters := append(s.Channel.Parameters(),
		impair.Numeric("sample-rate", "sample rate", "Sample rate (Msps)", flagvalue.SampleRate(&s.SampleRate), &s.SampleRate, 1e6),
		impair.Numeric("bytes", "size of a frame, FCS included", "Frame size (bytes)", flagvalue.Count(&s.Bytes, 14, dsss.MaxPSDUBytes), &s.Bytes, 1),
		impair.Numeric("rate", "data rate", "Data rate (Mb/s)", flagvalue.Rate(&s.Rate), &s.Rate, 10),
		impair.Toggle("short-preamble", "send data with the short preamble", &s.ShortPreamble),
	)
	if e.extra != nil {
		parameters = append(parameters, e.extra(s)...)
	}
	return parameters
}

// Bind adds a flag for every parameter.
func (e *Experiment) Bind(flags *pflag.FlagSet, s *Setup) { impair.Bind(flags, e.Parameters(s)) }

func networkParameters(s *Setup) []impair.Parameter {
	return []impair.Parameter{
		impair.Numeric("stations", "senders", "Stations", flagvalue.Count(&s.Stations, 1, sim.MaxStations), &s.Stations, 1),
		impair.Numeric("slots", "virtual slots in a round", "Slots in a round", flagvalue.Count(&s.Slots, 1, zcmac.MaxSlots), &s.Slots, 1),
		impair.Numeric("duration", "simulated time of a run", "Duration (s)", flagvalue.Duration(&s.Duration), &s.Duration, 1e9),
		{Name: "mac", Help: "medium access", Value: flagvalue.Choice(&s.MAC, sim.ZC, sim.DCF, sim.TDMA)},
	}
}

func (s Setup) mode() dsss.Mode {
	if s.ShortPreamble {
		return dsss.Mode{Rate: s.Rate, Preamble: dsss.ShortPreamble}
	}
	return dsss.Mode{Rate: s.Rate}
}

func (s Setup) validate() error {
	if err := cmp.Or(s.Channel.Validate(s.SampleRate), s.mode().Validate()); err != nil || s.Stations == 0 {
		return err
	}
	config := s.network(0)
	return config.Validate()
}
