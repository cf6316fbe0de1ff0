// The guard around a caller's own MAC or impairment. A link would correct some breaches of the MAC's
// contract in silence, and a panic on one of the sample engine's goroutines would end the program.
// Here each ends the run with an error that names it.

package sim

import (
	"cmp"
	"fmt"
	"path"
	"reflect"
	"runtime"
	"strings"
	"time"

	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/station"
)

const (
	// farthestPlan tells a time from station.Never with something subtracted, or from the wall clock's.
	farthestPlan = 365 * 24 * time.Hour
	// loudestSample is 120 dB above full scale. Far beyond it, sums of powers overflow.
	loudestSample = 1e6
)

// breach is the first fault of the caller's code at one station, at about a time on its clock.
type breach struct {
	at  time.Duration
	err error
}

// noteBreaches fails the run with the earliest breach. Stations run in parallel, so each keeps its
// own until the step has ended.
func (n *Network) noteBreaches() {
	if n.err != nil || n.config.NewMAC == nil && n.config.NewImpairment == nil {
		return
	}
	earliest := station.Never
	for _, m := range n.members {
		if at := m.breach.at; m.breach.err != nil && (n.err == nil || at < earliest) {
			earliest, n.err = at, fmt.Errorf("station %s: %w", m.spec.Name, m.breach.err)
		}
	}
}

// describePanic must be called from a deferred function. It adds the line outside the runtime that panicked.
func describePanic(value any) string {
	callers := make([]uintptr, 32)
	frames, panicking := runtime.CallersFrames(callers[:runtime.Callers(0, callers)]), false
	for {
		frame, more := frames.Next()
		inRuntime := strings.HasPrefix(frame.Function, "runtime.") || strings.HasPrefix(frame.Function, "internal/")
		if panicking && !inRuntime || !more {
			return fmt.Sprintf("panicked at %s:%d: %v", path.Base(frame.File), frame.Line, value)
		}
		panicking = panicking || frame.Function == "runtime.gopanic"
	}
}

// catch returns a panic of the caller's function as an error.
func catch(name string, call func()) (err error) {
	defer func() {
		if value := recover(); value != nil {
			err = fmt.Errorf("%s %s", name, describePanic(value))
		}
	}()
	call()
	return nil
}

// newGuardedMAC calls the caller's factory.
func (n *Network) newGuardedMAC(m *member, setup Setup) (station.MAC, error) {
	name := fmt.Sprintf("MAC %q", n.config.MAC)
	var mac station.MAC
	var refusal error
	if err := catch(name+": New", func() { mac, refusal = n.config.NewMAC(setup) }); err != nil {
		return nil, err
	}
	switch value := reflect.ValueOf(mac); {
	case refusal != nil:
		return nil, fmt.Errorf("%s: New: %w", name, refusal)
	case mac == nil || value.Kind() == reflect.Pointer && value.IsNil():
		return nil, fmt.Errorf("%s: New returned nil", name)
	case value.Kind() == reflect.Pointer && value.Type().Elem().Size() > 0:
		if other, taken := n.macOwners[mac]; taken {
			return nil, fmt.Errorf("%s: New returned the MAC of station %s again, and each station needs its own", name, other)
		}
		n.macOwners[mac] = m.spec.Name
	}
	if zc, ours := mac.(*station.ZC); ours { // A link checks its settings, which a guard would hide.
		m.zc = zc
		return zc, nil
	}
	guard := &guardedMAC{mac: mac, name: name, breach: &m.breach}
	if forecaster, ok := mac.(station.Forecaster); ok {
		return guardedForecaster{guard, forecaster}, nil
	}
	return guard, nil
}

// guardedMAC passes calls on until the first breach. From then on its station is silent.
type guardedMAC struct {
	mac    station.MAC
	name   string
	breach *breach
	// now is the latest time that the MAC was told of.
	now time.Duration
	// heard is a copy, so that the MAC cannot change what the link acts on.
	heard   station.Heard
	promise promise
}

// promise is the latest forecast: no turn before until, given this demand and the medium up to from.
type promise struct {
	from, until time.Duration
	demand      station.Demand
}

func (g *guardedMAC) fail(method, format string, args ...any) {
	*g.breach = breach{g.now, fmt.Errorf("%s at %v: %s %s", g.name, g.now, method, fmt.Sprintf(format, args...))}
}

// call runs one of the MAC's methods, and reports whether it returned.
func (g *guardedMAC) call(method string, now time.Duration, run func()) (returned bool) {
	if g.breach.err != nil {
		return false
	}
	defer func() {
		if !returned {
			g.fail(method, "%s", describePanic(recover()))
		}
	}()
	g.now = now
	run()
	return true
}

// voidPromise ends a forecast that was made without knowledge of an event at the given time.
func (g *guardedMAC) voidPromise(at time.Duration) {
	if at < g.promise.from {
		g.promise = promise{}
	}
}

func (g *guardedMAC) Busy(at time.Duration) {
	g.voidPromise(at)
	g.call("Busy", at, func() { g.mac.Busy(at) })
}

func (g *guardedMAC) Idle(at time.Duration) {
	g.voidPromise(at)
	g.call("Idle", at, func() { g.mac.Idle(at) })
}

func (g *guardedMAC) Hear(frame *station.Heard) {
	if g.heard = *frame; frame.OK {
		g.promise = promise{}
	}
	g.voidPromise(frame.End)
	g.call("Hear", frame.End, func() { g.mac.Hear(&g.heard) })
}

func (g *guardedMAC) Plan(from time.Duration, demand station.Demand) (at time.Duration) {
	switch {
	case !g.call("Plan", from, func() { at = g.mac.Plan(from, demand) }) || at == station.Never:
	case at < from:
		g.fail("Plan", "returned %v, a time in the past: it must return its argument from, a later time, or station.Never", at)
	case at-from > farthestPlan:
		g.fail("Plan", "returned %v, which is over a year ahead: for no turn it must return station.Never itself", at)
	case at < g.promise.until && demand == g.promise.demand:
		g.fail("Plan", "returned %v, after NotBefore had promised no turn before %v", at, g.promise.until)
	default:
		return at
	}
	return station.Never
}

func (g *guardedMAC) Begin(at time.Duration, demand station.Demand) (turn station.Turn) {
	g.promise = promise{}
	if g.call("Begin", at, func() { turn = g.mac.Begin(at, demand) }) && turn.Beacon && !turn.Data && !demand.Beacon {
		g.fail("Begin", "asked for a beacon, and none is due")
	}
	return turn
}

func (g *guardedMAC) End(now time.Duration, outcome station.Outcome) {
	g.promise = promise{}
	g.call("End", now, func() { g.mac.End(now, outcome) })
}

func (g *guardedMAC) Reset(now time.Duration, cause station.Cause) {
	g.promise = promise{}
	g.call("Reset", now, func() { g.mac.Reset(now, cause) })
}

type guardedForecaster struct {
	*guardedMAC
	forecaster station.Forecaster
}

func (g guardedForecaster) NotBefore(from time.Duration, demand station.Demand) (until time.Duration) {
	g.call("NotBefore", from, func() { until = g.forecaster.NotBefore(from, demand) })
	until = max(until, 0) // An earlier time promises no less, and the link subtracts from it.
	g.promise = promise{from, until, demand}
	return until
}

// newGuardedImpairment returns what changes each block before a station has it, or nil.
func (n *Network) newGuardedImpairment(m *member) (guarded func(sdr.Block), err error) {
	if n.config.NewImpairment == nil {
		return nil, nil
	}
	var impair func(sdr.Block)
	if err = catch("the impairment's factory", func() { impair = n.config.NewImpairment(n.setup(m, forImpairment)) }); impair == nil {
		return nil, err
	}
	return func(block sdr.Block) {
		if block.Deaf || m.breach.err != nil {
			return
		}
		if err := cmp.Or(catch("it", func() { impair(block) }), checkSamples(block.Samples)); err != nil {
			at := n.config.SampleRate.Duration(block.Start)
			m.breach = breach{at, fmt.Errorf("the impairment at %v: %w", at, err)}
			clear(block.Samples)
		}
	}, nil
}

func checkSamples(samples []complex64) error {
	for _, x := range samples {
		if power := real(x)*real(x) + imag(x)*imag(x); !(power <= loudestSample*loudestSample) { // NaN too
			return fmt.Errorf("it left a sample of %v, where full scale is 1", x)
		}
	}
	return nil
}
