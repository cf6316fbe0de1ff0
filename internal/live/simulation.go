package live

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/zcradio/zcradio/internal/live/monitor"
	"github.com/zcradio/zcradio/internal/live/web"
	"github.com/zcradio/zcradio/internal/sim"
)

const (
	// Steps are stream time, and shrink in slow motion. A packet from an interface waits
	// for the next one to begin, so a network that carries IP takes short ones.
	watchedStep = 5 * time.Millisecond
	carrierStep = 500 * time.Microsecond

	// lagWarningGap keeps a host that is always too slow from filling the terminal.
	lagWarningGap = time.Minute
	// reportRows is the height of the waterfall, which a report fills with the whole run.
	reportRows = 96
)

// Options say how a simulated network is run and watched.
type Options struct {
	// Monitor may be nil if nobody watches.
	Monitor *monitor.Monitor
	// Speed is stream time over wall time. With zero the run goes as fast as it can.
	Speed float64
	// Endless runs until the context ends, whatever the duration.
	Endless bool
	// Interfaces are the hosts of the first stations.
	Interfaces []Interface
	// Newcomer is what the page's control adds.
	Newcomer sim.StationSpec
	// OnStep, if set, is told the time after each step. An error from it ends the run.
	OnStep func(now time.Duration) error
	Warn   func(message string)
}

// Simulation is a simulated network that is paced, watched and open to the page's controls.
type Simulation struct {
	config  sim.Config
	options Options
	network *sim.Network
	watcher *watcher

	pacer          *pacer
	speed          float64
	paused         bool
	lost, warnedOf time.Duration
	warnedAt       time.Time

	requests chan request
	ended    chan struct{}
	settings atomic.Pointer[web.Settings]
}

// NewSimulation returns a network at time zero.
func NewSimulation(config sim.Config, options Options) (s *Simulation, err error) {
	s = &Simulation{options: options, speed: options.Speed, requests: make(chan request), ended: make(chan struct{})}
	if options.Monitor != nil {
		if s.watcher, err = watch(&config, options.Monitor, options.Interfaces); err != nil {
			return nil, err
		}
		s.watcher.setRefresh(config.Duration / reportRows)
	}
	s.config = config
	if s.network, err = sim.New(config); err != nil {
		return nil, err
	}
	s.publishSettings()
	return s, nil
}

// Run runs the network to its end. If ctx ends before a run's
// duration does, it returns the run so far with the context's error.
func (s *Simulation) Run(ctx context.Context) (sim.Result, error) {
	defer close(s.ended)
	defer s.warnOfLag()
	err := s.run(ctx)
	result := s.network.Result()
	if s.watcher != nil {
		s.watcher.poll(s.network)
		s.watcher.monitor.SetWarnings(s.closingWarnings(result))
	}
	return result, err
}

func (s *Simulation) run(ctx context.Context) error {
	if s.speed > 0 {
		s.pacer = newPacer(s.speed, s.noteReading)
		s.setSpeed(s.speed)
	}
	for !s.done() && ctx.Err() == nil {
		s.network.Advance(s.step())
		if s.watcher != nil && s.watcher.poll(s.network) {
			s.publishSettings()
		}
		if s.options.OnStep != nil {
			if err := s.options.OnStep(s.network.Now()); err != nil {
				return err
			}
		}
		if s.pacer != nil {
			s.pacer.Wait(ctx, s.network.Now())
		}
		s.serveRequests(ctx)
	}
	if s.done() || s.options.Endless {
		return s.network.Err()
	}
	return ctx.Err()
}

func (s *Simulation) done() bool {
	return s.network.Err() != nil || !s.options.Endless && s.network.Done()
}

func (s *Simulation) step() time.Duration {
	step := min(watchedStep, s.network.Step())
	if len(s.options.Interfaces) > 0 {
		step = min(step, carrierStep)
	}
	if s.speed > 0 {
		step = scaled(step, min(s.speed, 1))
	}
	if s.options.Endless {
		return step
	}
	return min(step, s.config.Duration-s.network.Now())
}

func (s *Simulation) setSpeed(speed float64) {
	if s.paused = speed == 0; s.paused {
		return
	}
	s.speed = speed
	s.pacer.SetSpeed(speed)
	if s.watcher != nil {
		s.watcher.setRefresh(scaled(monitor.DefaultRefresh, speed))
	}
}

func (s *Simulation) noteReading(reading paceReading) {
	if s.watcher != nil {
		s.watcher.monitor.SetMargin(reading.Margin)
		s.watcher.setRefresh(scaled(monitor.DefaultRefresh, reading.Speed))
	}
	if s.lost += reading.Lost; time.Since(s.warnedAt) > lagWarningGap {
		s.warnOfLag()
	}
}

func (s *Simulation) warnOfLag() {
	if s.lost == s.warnedOf {
		return
	}
	s.warnedAt, s.warnedOf = time.Now(), s.lost
	advice := "stop other work, or use fewer stations or --sample-rate 11M"
	if len(s.options.Interfaces) == 0 {
		advice = "the result is the same, and a lower --speed runs evenly"
	} else if s.config.Radio != nil || s.config.Pipelined != nil {
		advice = "stop other work, or use fewer stations" // A lower sample rate would add to the radios' latency.
	}
	s.options.Warn(fmt.Sprintf("this host cannot keep up: the network has lost %v against the wall clock; %s", s.lost.Round(time.Millisecond), advice))
}
