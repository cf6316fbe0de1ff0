package doctor

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/stream/radios"
	"github.com/zcradio/zcradio/internal/wlan/profile"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/soapy"
)

// SoapySelfTest has one SoapySDR device send probes, which another hears, or which it hears itself.
type SoapySelfTest struct {
	// Config sets both directions and names the receiver. It must give the sample rate.
	Config soapy.Config
	// Transmitter holds the other device's arguments. If they choose only the receiver, that does both.
	Transmitter string
	// Duration is how long the receiver is tried. There is a probe for each 100 ms of it.
	Duration time.Duration
	// Announce is called before anything is sent.
	Announce func(soapy.Info)
}

// Run reports each finding as it is made. The error is only ever that of ctx.
func (t SoapySelfTest) Run(ctx context.Context, report func(Finding)) error {
	cpu, ok := prepareSoapy(t.Config, report)
	if !ok {
		return nil
	}
	receivers, rxErr := soapy.List(t.Config.Args)
	transmitters, txErr := soapy.List(t.Transmitter)
	err := cmp.Or(rxErr, txErr)
	switch {
	case err != nil:
	case len(receivers) == 1 && slices.Equal(receivers, transmitters):
		err = withSoapy(t.Config, func(radio *soapy.Radio) error { return t.testAlone(ctx, radio, cpu, report) })
	default:
		configs := []soapy.Config{t.Config, t.Config}
		configs[0].Transmit, configs[1].Args, configs[1].Receive = nil, t.Transmitter, nil
		// A radio that is named is opened first, so that the other is any that is left.
		first := 0
		if len(transmitters) < len(receivers) {
			first = 1
		}
		var open [2]*soapy.Radio
		err = withSoapy(configs[first], func(one *soapy.Radio) error {
			return withSoapy(configs[1-first], func(other *soapy.Radio) error {
				open[first], open[1-first] = one, other
				return t.testPair(ctx, open[0], open[1], report)
			})
		})
	}
	if err != nil && ctx.Err() == nil {
		report(found("radio", Failure, "%v", err))
	}
	return ctx.Err()
}

// prepare examines the receiver, and says that the transmitter is about to send.
func (t SoapySelfTest) prepare(ctx context.Context, rx, tx *soapy.Radio, report func(Finding)) (stream, prober, error) {
	s, err := examineSoapyReceiver(ctx, rx, t.Duration, report)
	if err != nil {
		return s, prober{}, err
	}
	report(describeSoapy(tx.Info(), "transmits", tx.Info().Transmit))
	t.Announce(tx.Info())
	p, err := newProber(tx.TransmitRate(), min(max(int(t.Duration/(100*time.Millisecond)), 5), 1000))
	return s, p, err
}

// probeFinder finds the probes in a stream whose blocks leave no hole.
type probeFinder struct {
	observation
	body    []byte
	decoder *dsss.Receiver
	latest  *heardProbe
}

func newProbeFinder(p prober, rate sdr.SampleRate) (*probeFinder, error) {
	decoder, err := dsss.NewReceiver(dsss.ReceiverConfig{SampleRate: rate})
	return &probeFinder{observation: observation{rate: rate, probes: map[int]*heardProbe{}}, body: p.body, decoder: decoder}, err
}

func (e *probeFinder) hear(block sdr.Block) {
	if block.Deaf {
		e.decoder.Reset(block.End())
	} else {
		e.latest = e.findProbes(e.decoder, block, e.body, e.latest)
	}
}

// reportSignal tells whether any probe was heard.
func (e *probeFinder) reportSignal(sent int, s stream, tx soapy.Granted, report func(Finding)) bool {
	heard := len(e.probes)
	report(found("probes", Good, "%d of %d heard", heard, sent).measuring(float64(heard), "frames").
		unless(heard > 0, Failure, fmt.Sprintf("check the cable or the antennas, --tx-antenna and --rx-antenna, then raise --tx-gain from %g by 10 dB at a time", tx.Gain)).
		unless(heard == sent, Warning, "the figures below are of those alone"))
	if heard == 0 {
		return false
	}
	got := measureSignal(&e.observation, s.dc())
	report(found("tx gain", Good, "%g dB gives an SNR of %.1f dB at %.1f dBFS", tx.Gain, got.snr, got.level).measuring(float64(got.snr), "dB").
		unless(got.clipped == 0 && got.level <= highestLevel, Warning, "the receiver clips or nearly so: lower a gain, or add attenuation").
		unless(got.snr >= enoughSNR, Warning, "too low for a safe 11 Mb/s"))
	ppm := got.clockOffset(tx.Frequency)
	report(found("frequency", Good, "the transmitter is %+.1f kHz, or %+.2f ppm, from the receiver", got.offset/1e3, ppm).measuring(float64(ppm), "ppm").
		unless(math.Abs(float64(ppm)) <= 50, Warning, "more than 802.11b allows"))
	return true
}

func (t SoapySelfTest) testPair(ctx context.Context, rx, tx *soapy.Radio, report func(Finding)) error {
	s, p, err := t.prepare(ctx, rx, tx, report)
	if err != nil {
		return err
	}
	finder, err := exchangeProbes(ctx, rx, tx, p)
	if err != nil {
		return err
	}
	stats := tx.Stats()
	report(found("tx rate", Good, "at %v, %d underruns, %d time-outs and %d short writes", tx.TransmitRate(), stats.Underruns, stats.Timeouts, stats.ShortWrites).
		measuring(float64(stats.Underruns), "underruns").unless(stats.Underruns == 0, Warning, usbAdvice+", or lower --sample-rate"))
	if finder.reportSignal(p.count, s, tx.Info().Transmit, report) {
		report(measureSignal(&finder.observation, s.dc()).leakFinding(s.noiseFloor, 0))
	}
	return nil
}

// exchangeProbes sends the probes as one stream, and listens until a quarter of a second after it.
func exchangeProbes(ctx context.Context, rx, tx *soapy.Radio, p prober) (*probeFinder, error) {
	finder, err := newProbeFinder(p, rx.SampleRate())
	if err != nil {
		return nil, err
	}
	group, ctx := errgroup.WithContext(ctx)
	transmitter, txErr := tx.Transmit(ctx)
	receiver, rxErr := rx.Receive(ctx)
	if err := cmp.Or(txErr, rxErr); err != nil {
		return nil, err
	}
	sent := make(chan struct{})
	group.Go(func() (err error) {
		defer close(sent)
		for number := 0; number < p.count && err == nil; number++ {
			err = transmitter.Write(p.burst(number))
		}
		return cmp.Or(err, transmitter.Flush())
	})
	group.Go(func() error {
		buffer, waiting := make([]complex64, transferSamples), sent
		for until := sdr.SampleCount(math.MaxInt64); ; {
			block, err := receiver.ReadBlock(buffer)
			if err != nil || block.Start >= until {
				return cmp.Or(err, receiver.Close())
			}
			finder.hear(block)
			select {
			case <-waiting:
				waiting, until = nil, block.End()+rx.SampleRate().Samples(250*time.Millisecond)
			default:
			}
		}
	})
	return finder, group.Wait()
}

// trialLeads are tried in turn. The longest is that of two HackRFs, whose network a device can join.
var trialLeads = []time.Duration{
	profile.HackRFPair().Lead, 20 * time.Millisecond, 12 * time.Millisecond, 8 * time.Millisecond, 6 * time.Millisecond,
	4 * time.Millisecond, 3 * time.Millisecond, 2 * time.Millisecond, 1500 * time.Microsecond, time.Millisecond,
}

// testAlone finds what a node needs: that the device hears its own timed bursts, and how far ahead it must have them.
func (t SoapySelfTest) testAlone(ctx context.Context, radio *soapy.Radio, cpu processor, report func(Finding)) error {
	info := radio.Info()
	if !info.FullDuplex {
		return fmt.Errorf("%s is half duplex, so it cannot hear itself: --tx must name another", info.Label)
	} else if err := info.CheckDrive(); err != nil {
		report(found("node", Warning, "%v, which pipelined ZC needs: %s", err, radios.SoapyAlternatives(info)))
		return t.testPair(ctx, radio, radio, report)
	}
	s, p, err := t.prepare(ctx, radio, radio, report)
	if err != nil {
		return err
	}
	var held time.Duration
	for _, lead := range trialLeads {
		trial, err := tryLead(ctx, radio, p, lead)
		if err != nil {
			return err
		}
		if held == 0 {
			if !trial.reportSignal(p.count, s, info.Transmit, report) {
				return nil
			}
			report(trial.offsetFinding())
		}
		if len(trial.probes) < p.count {
			break
		}
		held = lead
	}
	report(leadFinding(held, cpu.roundTime(), p.count))
	return nil
}

// leadTrial is an [sdr.Node] that asks for each probe one lead after the oldest sample of a block.
type leadTrial struct {
	*probeFinder
	bursts [][]complex64
	// ramp lies before the first chip of a probe.
	ramp  time.Duration
	lead  sdr.SampleCount
	asked []sdr.SampleCount
	// nextAt is when to ask for the next probe, or after the last to stop.
	nextAt sdr.SampleCount
	stop   context.CancelFunc
}

func tryLead(ctx context.Context, radio *soapy.Radio, p prober, lead time.Duration) (*leadTrial, error) {
	finder, err := newProbeFinder(p, radio.SampleRate())
	if err != nil {
		return nil, err
	}
	driving, stop := context.WithCancel(ctx)
	defer stop()
	trial := &leadTrial{
		probeFinder: finder, ramp: p.rate.Duration(p.transmitter.Ramp()), lead: finder.rate.Samples(lead), nextAt: finder.rate.Samples(probeInterval), stop: stop,
	}
	for number := range p.count {
		trial.bursts = append(trial.bursts, p.burst(number))
	}
	return trial, cmp.Or(radio.Drive(driving, trial), ctx.Err())
}

const probeInterval = 5 * time.Millisecond

func (l *leadTrial) QuietUntil() sdr.SampleCount { return l.nextAt + l.lead }

func (l *leadTrial) Receive(block sdr.Block) []sdr.Burst {
	l.hear(block)
	sent := len(l.asked)
	switch {
	case block.Deaf || block.Start < l.nextAt:
		return nil
	case sent == len(l.bursts):
		l.stop()
		return nil
	}
	l.asked, l.nextAt = append(l.asked, block.Start+l.lead), block.Start+l.rate.Samples(probeInterval)
	if len(l.asked) == len(l.bursts) {
		l.nextAt += l.lead + l.rate.Samples(probeInterval)
	}
	return []sdr.Burst{{Start: l.asked[sent], Samples: l.bursts[sent]}}
}

// offsetFinding needs a probe that was heard.
func (l *leadTrial) offsetFinding() Finding {
	var offsets []time.Duration
	for number, heard := range l.probes {
		offsets = append(offsets, l.rate.Duration(heard.Start-l.asked[number])-probeLead-l.ramp)
	}
	offset, spread := median(offsets), slices.Max(offsets)-slices.Min(offsets)
	return found("tx to rx", Good, "a burst is heard %v after its timestamp, within %v; a node learns this by itself", offset, spread).
		measuring(offset.Seconds(), "s").unless(spread <= time.Microsecond, Warning, "pipelined ZC needs it steady to a microsecond")
}

// leadFinding adds the time to make a turn, since the probes were ready beforehand.
func leadFinding(held, modulate time.Duration, probes int) Finding {
	if held == 0 {
		return found("lead", Failure, "probes were lost even at %v, so no lead can be told", trialLeads[0])
	}
	usual := profile.Duplex().Lead
	needed := time.Duration(headroom*float64(held+modulate)).Truncate(100*time.Microsecond) + 100*time.Microsecond
	return found("lead", Good, "all %d probes left on time down to %v; with a turn to make and headroom a node needs %v, and has %v by default", probes, held, needed, usual).
		measuring(needed.Seconds(), "s").unless(needed <= usual, Warning, fmt.Sprintf("give every node --lead %v", needed))
}
