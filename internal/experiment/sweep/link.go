package sweep

import (
	"cmp"
	"math/rand/v2"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/sim/impair"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/loopback"
)

// linkDefaults has the largest clock and carrier offsets that the standard allows between two radios.
func linkDefaults(bytes int) Setup {
	channel := impair.Defaults()
	channel.PPM, channel.CFO, channel.DC = 50, 120e3, 0.05
	return Setup{Channel: channel, SampleRate: sdr.NativeRate, Rate: dsss.Rate11, Bytes: bytes}
}

// link sends random frames over a wire.
type link struct {
	channel   impair.Settings
	random    *rand.Rand
	wire      *loopback.Wire
	modulator impair.Modulator

	psdu     []byte // the latest frame
	waveform []complex64
	block    [2048]complex64
}

func newLink(j job) (*link, error) {
	l := &link{channel: j.Channel, random: j.random}
	var err error
	if l.wire, err = loopback.NewWire(j.SampleRate, j.seed, j.Channel.FrontEnd(j.random)); err != nil {
		return nil, err
	}
	if l.modulator, err = j.Channel.Modulator(j.SampleRate); err == nil && l.modulator == nil {
		l.modulator, err = dsss.NewTransmitter(j.SampleRate)
	}
	return l, cmp.Or(err, j.Channel.Interfere(l.wire, j.SampleRate, j.seed))
}

// send has a frame's first chip leave at a position, and returns where it begins and ends
// at the receiver.
func (l *link) send(at sdr.SampleCount, mode dsss.Mode, bytes int) (start, end sdr.SampleCount, err error) {
	return l.sendWithGain(at, mode, bytes, 0)
}

func (l *link) sendWithGain(at sdr.SampleCount, mode dsss.Mode, bytes int, gain sdr.Decibels) (start, end sdr.SampleCount, err error) {
	l.psdu = l.psdu[:0]
	for range bytes - fcsBytes {
		l.psdu = append(l.psdu, byte(l.random.Uint32()))
	}
	l.psdu = dsss.AppendFCS(l.psdu)
	if l.waveform, err = l.modulator.Modulate(l.waveform[:0], mode, l.psdu); err != nil {
		return 0, 0, err
	}
	signal, ramp := l.channel.WorstSignal(l.random), l.modulator.Ramp()
	signal.Gain, signal.GainStep.After = signal.Gain+gain, l.wire.SampleRate().Duration(ramp)+mode.Preamble.Duration()
	start = at + l.wire.SampleRate().Samples(signal.Delay)
	end = start + sdr.SampleCount(float64(len(l.waveform))/(1+signal.Clock.Fraction())) - 2*ramp
	return start, end, l.wire.Send(at-ramp, l.waveform, signal)
}

// sendTrial sends a test frame with all that is aimed at it, from a position on. It returns the
// PSDU, that of the overlapping frame if there is one, and where all is over.
func (l *link) sendTrial(at sdr.SampleCount, mode dsss.Mode, bytes int) (psdus []string, over sdr.SampleCount, err error) {
	rate := l.wire.SampleRate()
	at += rate.Samples(l.channel.Lead())
	start, end, err := l.send(at, mode, bytes)
	if err != nil {
		return nil, 0, err
	}
	psdus = append(psdus, string(l.psdu))
	if over, err = l.channel.Aim(l.wire, l.random, start, start+rate.Samples(mode.Preamble.Duration()), end); err != nil || !l.channel.Overlaps() {
		return psdus, over, err
	}
	// A whole number of microseconds would line up the two frames' Barker symbols every time.
	delay := l.channel.OverlapDelay + time.Duration(l.random.Int64N(int64(time.Microsecond)))
	_, end, err = l.sendWithGain(at+rate.Samples(delay), mode, bytes, l.channel.OverlapGain)
	return append(psdus, string(l.psdu)), max(over, end), err
}

// listen hands over what is received up to a position.
func (l *link) listen(until sdr.SampleCount, take func([]complex64)) {
	for l.wire.Position() < until {
		block := l.block[:min(sdr.SampleCount(len(l.block)), until-l.wire.Position())]
		_, _ = l.wire.Read(block) // A wire never fails.
		take(block)
	}
}
