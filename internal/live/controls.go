package live

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/zcradio/zcradio/internal/live/monitor"
	"github.com/zcradio/zcradio/internal/live/web"
	"github.com/zcradio/zcradio/internal/sim"
	"github.com/zcradio/zcradio/sdr"
)

// The ranges of the controls.
const (
	MinSpeed = 0.001
	MaxSpeed = 1000

	minSNR, maxSNR sdr.Decibels = -20, 100
	maxSkew        sdr.PPM      = 200
)

type request struct {
	change web.Change
	reply  chan error
}

// Settings implements [web.Controls].
func (s *Simulation) Settings() web.Settings { return *s.settings.Load() }

// Apply implements [web.Controls]. The change is made between two steps of the run.
func (s *Simulation) Apply(ctx context.Context, change web.Change) error {
	r := request{change, make(chan error, 1)}
	select {
	case s.requests <- r:
		return <-r.reply
	case <-s.ended:
		return errors.New("the run has ended")
	case <-ctx.Done():
		return ctx.Err()
	}
}

// serveRequests makes the changes that are waiting, and in a pause waits for more.
func (s *Simulation) serveRequests(ctx context.Context) {
	for s.paused {
		select {
		case r := <-s.requests:
			s.answer(r)
		case <-ctx.Done():
			return
		}
	}
	select {
	case r := <-s.requests:
		s.answer(r)
	default:
	}
}

func (s *Simulation) answer(r request) {
	err := s.check(r.change)
	if err == nil {
		err = s.change(r.change)
	}
	s.watcher.poll(s.network)
	s.publishSettings()
	r.reply <- err
}

func (s *Simulation) check(c web.Change) error {
	switch offered := s.Settings(); {
	case c.SNR != nil && (*c.SNR < minSNR || *c.SNR > maxSNR):
		return fmt.Errorf("the SNR must be from %g to %g dB", minSNR, maxSNR)
	case c.Skew != nil && offered.Skew == nil:
		return errors.New("the slot engine has no clocks to skew")
	case c.Skew != nil && (*c.Skew < 0 || *c.Skew > maxSkew):
		return fmt.Errorf("the skew must be from 0 to %g ppm", maxSkew)
	case c.Speed != nil && offered.Speed == nil:
		return errors.New("a network that carries IP runs in real time only")
	case c.Speed != nil && *c.Speed != 0 && (*c.Speed < MinSpeed || *c.Speed > MaxSpeed):
		return fmt.Errorf("the speed must be 0, or from %v to %v", MinSpeed, MaxSpeed)
	case c.Remove != nil && !slices.Contains(offered.Removable, *c.Remove):
		return fmt.Errorf("station %d is not one that can be removed", *c.Remove)
	}
	return nil
}

func (s *Simulation) change(c web.Change) error {
	if c.SNR != nil {
		if err := s.network.SetSNR(*c.SNR); err != nil {
			return err
		}
		s.config.Channel.SNR = *c.SNR
	}
	if c.Skew != nil {
		if err := s.network.SetPPM(*c.Skew); err != nil {
			return err
		}
		s.config.Channel.PPM = *c.Skew
	}
	if c.Speed != nil {
		s.setSpeed(*c.Speed)
	}
	if c.Remove != nil {
		if err := s.network.Remove(sim.ID(*c.Remove)); err != nil {
			return err
		}
	}
	if c.Add {
		newcomer := s.options.Newcomer
		newcomer.Join = s.network.Now()
		_, err := s.network.Add(newcomer)
		return err
	}
	return nil
}

func (s *Simulation) publishSettings() {
	settings := web.Settings{SNR: new(s.config.Channel.SNR), Removable: []monitor.StationID{}}
	if s.config.Engine == sim.SampleEngine {
		settings.Skew = new(s.config.Channel.PPM)
	}
	if len(s.options.Interfaces) == 0 {
		settings.Speed = new(s.speed)
		if s.paused {
			settings.Speed = new(0.0)
		}
	}
	for status := range s.network.Statuses() {
		// What is added sends to the newcomer's destination, so that one has to stay.
		if status.Present && len(status.Spec.Traffic) > 0 && status.Spec.Role != sim.AccessPoint && !slices.Contains(s.options.Newcomer.To, status.ID) {
			settings.Removable = append(settings.Removable, monitor.StationID(status.ID))
		}
	}
	s.settings.Store(&settings)
}

// Newcomer returns what the page adds to a network: a peer like its first sender.
func Newcomer(stations []sim.StationSpec) sim.StationSpec {
	for _, spec := range stations {
		if len(spec.Traffic) > 0 && spec.Role != sim.AccessPoint {
			return sim.StationSpec{Traffic: spec.Traffic, To: spec.To, Bytes: spec.Bytes, Mode: spec.Mode}
		}
	}
	return sim.StationSpec{Traffic: sim.Saturated(), To: []sim.ID{0}}
}
