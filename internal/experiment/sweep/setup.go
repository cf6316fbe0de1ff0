// Package sweep measures the PHY, the detector, a whole network or a real link while settings vary, and
// writes what it finds as a table with confidence intervals and as plots.
//
// A sweep is a list of small seeded jobs, so it can be resumed, or split between machines,
// and still give the table of a single run.
package sweep

import (
	"cmp"
	"fmt"
	"time"

	"github.com/spf13/pflag"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/cli/flagvalue"
	"github.com/zcradio/zcradio/internal/sim/impair"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/iqfile"
)

// Setup is all the settings of one point of a sweep.
type Setup struct {
	Channel       impair.Settings
	SampleRate    sdr.SampleRate
	Rate          dsss.Rate
	ShortPreamble bool
	Bytes         int
	// ColdStart also starts a new detector near each frame of a detector sweep.
	ColdStart bool

	// Receiver, if set, is scored beside ours.
	Receiver Receiver
	// Network takes the place of all the above in a network experiment.
	Network NetworkSettings
	// Radios are a real link's.
	Radios Radios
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
	// onRadios marks an experiment with real radios in place of the simulated channel.
	onRadios bool
	// ofNetworks marks the experiment whose settings are [Setup.Network].
	ofNetworks bool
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
	// correlated marks a share whose hits can come in bursts.
	correlated bool
	// sparse marks what a job may have no sample of, and signed a mean that can be negative.
	sparse, signed bool
	log            bool
	drawn          drawing
	// of picks the metric from a job's outcome.
	of func(outcome) tally
	// perRun marks what a run may leave undefined, so that the table counts the runs that define it.
	perRun bool
	// time marks a duration, whose plot is logarithmic if its values lie far apart.
	time bool
	// atMostOne marks a mean whose interval ends at 1.
	atMostOne bool
	// needsSchedule marks what has no meaning under a MAC that holds no slots.
	needsSchedule bool
	// crossing, if set, names the column for where the metric's curves cross 8%.
	crossing string
	// only, if set, leaves the metric out of a sweep in which it holds at no point.
	only func(Setup) bool
	// ideal, if set, gives the best that theory allows, which idealName names.
	ideal     func(Setup) float64
	idealName string
}

// drawing says where a metric is plotted.
type drawing uint8

const (
	onOwnPlot drawing = iota
	besidePrevious
	// rival is drawn as a measurement on the plot of the metric before it.
	rival
	notDrawn
)

// Parameters returns what can be set and varied. Setting one's Value changes s.
func (e *Experiment) Parameters(s *Setup) []impair.Parameter {
	if e.ofNetworks {
		return s.Network.parameters()
	}
	var parameters []impair.Parameter
	if !e.onRadios {
		parameters = s.Channel.Parameters()
	}
	parameters = append(parameters,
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

func (s Setup) mode() dsss.Mode {
	if s.ShortPreamble {
		return dsss.Mode{Rate: s.Rate, Preamble: dsss.ShortPreamble}
	}
	return dsss.Mode{Rate: s.Rate}
}

// complete checks a point's settings, fills in those that are automatic, and names them.
func (e *Experiment) complete(s *Setup) (chosen []string, err error) {
	switch {
	case e.ofNetworks:
		return s.Network.complete()
	case e.onRadios:
		err = s.validateRadios()
	case s.Channel.Float && s.Receiver.Format != "" && s.Receiver.Format != iqfile.CF32:
		err = fmt.Errorf("%s cannot hold the samples of --float, which our receiver gets: give --receiver-format cf32", s.Receiver.Format)
	}
	return nil, cmp.Or(s.mode().Validate(), err, s.Channel.Validate(s.SampleRate))
}
