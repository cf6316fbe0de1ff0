package doctor

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/zcradio/zcradio/internal/stream/radios"
	"github.com/zcradio/zcradio/internal/wlan/calibration"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/hackrf"
)

// SelfTest measures two radios on one host, of which one transmits and the other receives.
type SelfTest struct {
	// Config sets both radios and names the receiver. It must give both rates, which are the highest
	// to try. Its ClockError corrects the receiver alone, and its TXGain is never exceeded.
	Config hackrf.Config
	// Transmitter is the end of the other radio's serial number.
	Transmitter string
	// Duration is how long each stream is tried. There is a probe for each 100 ms of it.
	Duration time.Duration
}

// errReported ends a self-test whose last finding says why.
var errReported = errors.New("a check has failed")

// selfTestRun is a self-test under way. Each step leaves its settings in Config for the next.
type selfTestRun struct {
	SelfTest
	ctx    context.Context
	report func(Finding)

	result calibration.Calibration
	stream stream
	prober prober
}

// Run reports each finding as it is made. It returns nil for the calibration if a failure
// stopped it. The error is only ever that of ctx.
func (t SelfTest) Run(ctx context.Context, report func(Finding)) (*calibration.Calibration, error) {
	r := &selfTestRun{SelfTest: t, ctx: ctx, report: report}
	for _, step := range []func() error{
		r.identify, r.findReceiveRate, r.findReceiveGains, r.findTransmitRate, r.findTransfer, r.probeReplies, r.probeSchedule, r.conclude,
	} {
		if err := step(); ctx.Err() != nil {
			return nil, ctx.Err()
		} else if err != nil {
			if !errors.Is(err, errReported) {
				report(found("radio", Failure, "%v", err))
			}
			return nil, nil
		}
	}
	return &r.result, nil
}

func (r *selfTestRun) fail(check, format string, args ...any) error {
	r.report(found(check, Failure, format, args...))
	return errReported
}

func (r *selfTestRun) transmitterConfig() hackrf.Config {
	config := r.Config
	config.Serial, config.ClockError = r.Transmitter, 0
	if config.Filter == 0 {
		config.TransmitFilter = radios.HackRFTransmitFilter(config.TransmitRate)
	}
	return config
}

// identify finds both whole serial numbers. A radio that is named is opened first, so that the other is any that is left.
func (r *selfTestRun) identify() error {
	if len(findRadios("", r.report)) == 0 {
		return errReported
	}
	serials := []*string{&r.Config.Serial, &r.Transmitter}
	if r.Config.Serial == "" && r.Transmitter != "" {
		slices.Reverse(serials)
	}
	for i, serial := range serials {
		config := r.Config
		config.Serial = *serial
		radio, err := hackrf.Open(config)
		if err != nil && i > 0 {
			return fmt.Errorf("the self-test needs a second radio: %w", err)
		} else if err != nil {
			return err
		}
		defer func() { _ = radio.Close() }() // It never streamed.
		describe(radio, r.report)
		*serial, r.result.Frequency = radio.Info().Serial, radio.Frequency()
	}
	r.result.Receiver, r.result.Transmitter, r.result.Amp = r.Config.Serial, r.Transmitter, r.Config.Amp
	return nil
}

func (r *selfTestRun) listen(length time.Duration) (stream, error) {
	return withRadio(r.Config, func(radio *hackrf.Radio) (stream, error) { return measureStream(r.ctx, radio, length) })
}

func (r *selfTestRun) send(transfer sdr.SampleCount) (throughput, error) {
	config := r.transmitterConfig()
	config.TransmitTransfer = transfer
	return withRadio(config, func(radio *hackrf.Radio) (throughput, error) { return measureTransmission(r.ctx, radio, r.Duration) })
}

func (r *selfTestRun) findReceiveRate() error {
	var streams []stream
	var tried []throughput
	for _, r.Config.SampleRate = range ratesFrom(r.Config.SampleRate) {
		s, err := r.listen(r.Duration)
		if err != nil {
			return err
		}
		r.report(s.finding("rx rate", "overruns"))
		streams, tried = append(streams, s), append(tried, s.throughput)
		if s.clean() || s.wantedRate <= cheapRate && chooseRate(tried) >= 0 {
			break
		}
	}
	best := chooseRate(tried)
	if best < 0 {
		return r.fail("rx rate", "none holds: %s", usbAdvice)
	}
	r.stream = streams[best]
	r.Config.SampleRate, r.result.Overruns = r.stream.wantedRate, r.stream.Shortfalls
	r.result.UsualDelay, r.result.WorstDelay = r.stream.lag.meanDelay(), r.stream.lag.worstDelay()
	return nil
}

// findReceiveGains measures each gain that it moves to, so the last is known to be right or reported as wrong.
func (r *selfTestRun) findReceiveGains() (err error) {
	const mostSteps, listen = 5, 100 * time.Millisecond
	for range mostSteps {
		lna, vga := nextReceiveGains(r.Config.LNAGain, r.Config.VGAGain, r.stream.noiseSteps())
		if lna == r.Config.LNAGain && vga == r.Config.VGAGain {
			break
		}
		r.Config.LNAGain, r.Config.VGAGain = lna, vga
		if r.stream, err = r.listen(listen); err != nil {
			return err
		}
	}
	r.report(found("rx gain", Good, "all that follows is at --lna-gain %g --vga-gain %g", r.Config.LNAGain, r.Config.VGAGain))
	for _, finding := range r.stream.levelFindings() {
		r.report(finding)
	}
	return nil
}

func (r *selfTestRun) findTransmitRate() error {
	var tried []throughput
	for _, r.Config.TransmitRate = range ratesFrom(r.Config.TransmitRate) {
		t, err := r.send(transferSamples)
		if err != nil {
			return err
		}
		r.report(t.finding("tx rate", "underruns"))
		tried = append(tried, t)
	}
	best := chooseRate(tried)
	if best < 0 {
		return r.fail("tx rate", "none holds: %s", usbAdvice)
	}
	if pauses(tried) {
		r.report(found("host", Warning, "a rate failed below one that held, so this computer pauses and a clean rate may be luck: "+
			"stop other programs, or on Linux start with chrt -r 1, and try a longer --duration"))
	}
	r.Config.TransmitRate, r.result.Underruns = tried[best].wantedRate, tried[best].Shortfalls
	return nil
}

// findTransfer halves the transfers while the other radio receives, as it does in a node with two.
func (r *selfTestRun) findTransfer() error {
	const shortest, queued = 8192, 4
	r.result.TransmitTransfer = transferSamples
	var full throughput
	limit := "the shortest there are"
	for transfer := sdr.SampleCount(transferSamples); transfer >= shortest; transfer /= 2 {
		var sent throughput
		heard, err := observe(r.ctx, r.Config, prober{}, func(context.Context, <-chan transferEvent) (err error) {
			sent, err = r.send(transfer)
			return err
		})
		if errors.Is(err, errors.ErrUnsupported) {
			limit = err.Error()
			break
		} else if err != nil {
			return err
		}
		if transfer == transferSamples {
			full = sent
			r.report(togetherFinding(heard, sent))
		}
		if !sent.sustains(full) {
			limit = fmt.Sprintf("%d samples had %d underruns in %v", transfer, sent.Count, r.Duration)
			break
		}
		r.result.TransmitTransfer = transfer
	}
	transfer := r.result.TransmitTransfer
	r.report(found("tx transfer", Good, "use %d samples, which queue %s (%s)", transfer, milliseconds(r.Config.TransmitRate.Duration(queued*transfer)), limit).
		measuring(float64(transfer), "samples"))
	return nil
}

func togetherFinding(heard *observation, sent throughput) Finding {
	received := throughput{heard.rate, heard.rate, calibration.Shortfalls{
		Count: heard.stats.Overruns, Longest: heard.stats.LongestShortfall, Within: heard.rate.Duration(sdr.SampleCount(len(heard.lag)) * transferSamples),
	}}
	return found("both radios", Good, "%d overruns and %d underruns while both stream", received.Count, sent.Count).
		unless(received.holds() && sent.holds(), Warning, "each held its rate alone, so they share a USB bus, or this CPU is too busy for both")
}

// probe has the transmitter work while the receiver observes.
func (r *selfTestRun) probe(send func(context.Context, *hackrf.Radio, <-chan transferEvent) error) (*observation, error) {
	return withRadio(r.transmitterConfig(), func(radio *hackrf.Radio) (*observation, error) {
		return observe(r.ctx, r.Config, r.prober, func(ctx context.Context, events <-chan transferEvent) error { return send(ctx, radio, events) })
	})
}

// failProbes says why no probe could be timed.
func (r *selfTestRun) failProbes(heard *observation) error {
	advice := fmt.Sprintf("check the cable or the antennas, then raise --tx-gain from %g by 10 dB at a time", r.Config.TXGain)
	switch {
	case heard.stats.Overruns > 0 && !heard.timed(0, 1<<62):
		advice = fmt.Sprintf("the receiver had %d overruns meanwhile; %s", heard.stats.Overruns, usbAdvice)
	case len(heard.probes) > 0:
		advice = "raise --tx-gain, or try a quieter channel"
	}
	return r.fail("probes", "%d of %d were heard, too few to time: %s", len(heard.probes), r.prober.count, advice)
}

func (r *selfTestRun) probeReplies() (err error) {
	if r.prober, err = newProber(r.Config.TransmitRate, min(max(int(r.Duration/(100*time.Millisecond)), 5), 1000)); err != nil {
		return err
	}
	var replies []reply
	heard, err := r.probe(func(ctx context.Context, radio *hackrf.Radio, events <-chan transferEvent) (err error) {
		replies, err = r.prober.sendReplies(ctx, radio, events)
		return err
	})
	if err != nil {
		return err
	}
	times := timeReplies(heard, replies, r.Config.TransmitRate)
	if len(times.turnaround) == 0 {
		return r.failProbes(heard)
	}
	s := measureSignal(heard, r.stream.dc())
	gain, gainFinding := s.chooseTXGain(r.Config.TXGain, r.stream)
	for _, finding := range append([]Finding{
		found("probes", Good, "%d of %d heard", len(heard.probes), r.prober.count).measuring(float64(len(heard.probes)), "frames").
			unless(len(heard.probes) == r.prober.count, Warning, "the figures below are of those alone"),
		gainFinding, s.frequencyFinding(r.result.Frequency), s.leakFinding(r.stream.noiseFloor, gain-r.Config.TXGain),
	}, times.findings()...) {
		r.report(finding)
	}
	c := &r.result
	c.TXGain, c.ClockOffset, c.Leak = gain, s.clockOffset(c.Frequency), s.leak
	c.Turnaround, c.ToTransmit, c.ToReceive = times.turnaround.worst(), times.toTransmit.worst(), times.toReceive.worst()
	return nil
}

func (r *selfTestRun) probeSchedule() error {
	var asked []sdr.SampleCount
	heard, err := r.probe(func(ctx context.Context, radio *hackrf.Radio, _ <-chan transferEvent) (err error) {
		asked, err = r.prober.sendOnSchedule(ctx, radio, 2*r.result.Turnaround)
		return err
	})
	if err != nil {
		return err
	}
	jitter := timeSchedule(heard, asked)
	if len(jitter) == 0 {
		return r.failProbes(heard)
	}
	r.result.Jitter = jitter.worst()
	r.report(found("jitter", Good, "%v in the time from one scheduled burst to the next, in %d tries", jitter, len(jitter)).measuring(jitter.worst().Seconds(), "s"))
	return nil
}

func (r *selfTestRun) conclude() error {
	p, err := measureProcessor(r.Config.SampleRate, r.Config.TransmitRate)
	if err != nil {
		return r.fail("cpu", "%v", err)
	}
	r.report(p.finding())
	c := &r.result
	// A probe was ready beforehand, and its cause was an empty transfer. A node decodes a full one and makes a whole burst.
	timing, finding := chooseTiming(c.Turnaround+p.decodeTime()+p.modulate, c.Jitter)
	r.report(finding)
	c.Timing, c.ReceiveRate, c.TransmitRate, c.LNAGain, c.VGAGain = timing, r.Config.SampleRate, r.Config.TransmitRate, r.Config.LNAGain, r.Config.VGAGain
	flags := fmt.Sprintf("--rx-sample-rate %gM --tx-sample-rate %gM --lna-gain %g --vga-gain %g --tx-gain %g",
		c.ReceiveRate/1e6, c.TransmitRate/1e6, c.LNAGain, c.VGAGain, c.TXGain)
	if timing.Name != "" {
		flags += " --timing " + timing.Name
	}
	r.report(found("settings", Good, "%s", flags))
	return nil
}
