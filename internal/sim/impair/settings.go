// Package impair names every impairment of the simulated channel once, for the flags of sim
// and net and for sweep to vary, and draws each station's radio from them.
package impair

import (
	"cmp"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/loopback"
)

// Off is the value of a ratio of signal to distortion, or to a tone, when there is none.
const Off sdr.Decibels = 200

// Automatic is the value of a level that the channel sets as an operator would.
const Automatic sdr.Decibels = -200

// The choices of fading, of pulse and of interference.
const (
	NoFading = "none"
	Rayleigh = "rayleigh"

	OwnPulse    = "own"
	RRCPulse    = "rrc"
	SquarePulse = "square"

	NoInterferer = "none"
	Bluetooth    = "bluetooth"
	OFDM         = "ofdm"
)

// Settings describe a channel. Start from [Defaults]. See [Settings.Parameters] for what each means.
type Settings struct {
	SNR   sdr.Decibels
	Level sdr.Decibels
	Float bool

	// These are bounds, within which each radio draws its own.
	PPM        sdr.PPM
	CFO        sdr.Frequency
	GainSpread sdr.Decibels
	Delay      time.Duration

	DelaySpread   time.Duration
	Fading        string
	Pulse         string
	RollOff       float64
	PulseCutoff   sdr.Frequency
	Distortion    sdr.Decibels
	PhaseSettling loopback.Degrees

	Bandwidth     sdr.Frequency
	Offset        sdr.Frequency
	DC, DCDrift   float64
	IQGain        sdr.Decibels
	IQPhase       loopback.Degrees
	SwapIQ        bool
	Tone          sdr.Decibels
	ToneFrequency sdr.Frequency

	Interferer     string
	InterfererGain sdr.Decibels
	InterfererDuty float64

	ForeignAPs    int
	ForeignAPGain sdr.Decibels
}

// Defaults returns a room of ordinary 8-bit radios, within 30 m of each other.
func Defaults() Settings {
	return Settings{
		SNR: 20, Level: Automatic, PPM: 25, Delay: 100 * time.Nanosecond, DC: 0.02,
		Fading: NoFading, Pulse: OwnPulse, Distortion: Off, Tone: Off, ToneFrequency: 2e6,
		Interferer: NoInterferer, InterfererDuty: 0.1,
	}
}

// Nothing returns the settings in which every impairment is absent or zero.
func Nothing() Settings {
	return Settings{Level: Automatic, Fading: NoFading, Distortion: Off, Tone: Off}
}

// Validate says why the settings cannot be simulated at a sample rate, or returns nil.
func (s Settings) Validate(rate sdr.SampleRate) error {
	if s.CFO < 0 {
		return fmt.Errorf("the cfo is a bound on both signs, so it cannot be negative as %v is", s.CFO)
	}
	radio := loopback.Radio{Signal: s.signal(1, 1, 1, 1), FrontEnd: s.frontEnd(0)}
	return cmp.Or(radio.Validate(rate), s.pulse().Validate(), s.interference().Validate())
}

// AsSimulated names the pulse that a roll-off or a cutoff implies, and fills in its default.
func (s Settings) AsSimulated() Settings {
	switch {
	case s.Pulse == SquarePulse, s.Pulse == OwnPulse && s.PulseCutoff != 0:
		s.Pulse, s.PulseCutoff = SquarePulse, cmp.Or(s.PulseCutoff, 8e6)
	case s.Pulse == RRCPulse, s.RollOff != 0:
		s.Pulse, s.RollOff = RRCPulse, cmp.Or(s.RollOff, 0.5)
	}
	return s
}

// WhyUnused says why the named parameter has no effect with the other settings, or returns "".
func (s Settings) WhyUnused(name string) string {
	switch pulse := s.AsSimulated().Pulse; {
	case name == "roll-off" && pulse == SquarePulse:
		return "square chips have no roll-off"
	case name == "pulse-cutoff" && s.Pulse == RRCPulse:
		return "the cutoff is that of square chips"
	case name == "pulse" && pulse != s.Pulse:
		return "a roll-off or a cutoff makes the pulse " + pulse
	case (name == "interferer" || name == "interferer-gain") && s.Interferer != NoInterferer && s.InterfererDuty == 0:
		return "the interferer's duty is 0"
	case strings.HasPrefix(name, "interferer-") && s.Interferer == NoInterferer:
		return "there is no --interferer"
	case name == "foreign-ap-gain" && s.ForeignAPs == 0:
		return "there are no --foreign-aps"
	case name == "tone-frequency" && s.Tone == Off:
		return "there is no --tone"
	}
	return ""
}

// Radio draws one station's radio: its clock, carrier, gain and delay evenly within their
// bounds, and the angle of its DC.
func (s Settings) Radio(random *rand.Rand) loopback.Radio {
	even := func() float64 { return 2*random.Float64() - 1 }
	return loopback.Radio{Signal: s.signal(even(), even(), even(), random.Float64()), FrontEnd: s.FrontEnd(random)}
}

// WorstSignal draws one frame's way over a single link. Its clock and carrier are at their
// bounds, with unrelated signs.
func (s Settings) WorstSignal(random *rand.Rand) loopback.Signal {
	sign := func() float64 { return float64(2*random.IntN(2) - 1) }
	return s.signal(sign(), sign(), 2*random.Float64()-1, random.Float64())
}

// FrontEnd draws a receiver.
func (s Settings) FrontEnd(random *rand.Rand) loopback.FrontEnd {
	return s.frontEnd(2 * math.Pi * random.Float64())
}

// signal takes each bounded quantity as a share of its bound.
func (s Settings) signal(clock, carrier, gain, delay float64) loopback.Signal {
	signal := loopback.Signal{
		Clock:         s.PPM * sdr.PPM(clock),
		Carrier:       s.CFO * sdr.Frequency(carrier),
		Gain:          s.GainSpread * sdr.Decibels(gain),
		Delay:         time.Duration(float64(s.Delay) * delay),
		DelaySpread:   s.DelaySpread,
		PhaseSettling: s.PhaseSettling,
	}
	if s.Fading == Rayleigh {
		signal.Fading = loopback.Rayleigh
	}
	if s.Distortion < Off {
		signal.Distortion = (-s.Distortion).Amplitude()
	}
	return signal
}

func (s Settings) frontEnd(dcAngle float64) loopback.FrontEnd {
	frontEnd := loopback.FrontEnd{
		SNR: s.SNR, Float: s.Float, Offset: s.Offset, Bandwidth: s.Bandwidth,
		DC: complex64(cmplx.Rect(s.DC, dcAngle)), DCDrift: s.DCDrift,
		IQGain: s.IQGain, IQPhase: s.IQPhase, SwapIQ: s.SwapIQ,
	}
	if s.Level != Automatic {
		frontEnd.Level = cmp.Or(s.Level, math.SmallestNonzeroFloat64) // zero would mean automatic
	}
	if s.Tone < Off {
		frontEnd.Tone = loopback.Tone{Frequency: s.ToneFrequency, Gain: -s.Tone}
	}
	return frontEnd
}

// Bits returns the resolution of the samples that a radio delivers.
func (s Settings) Bits() int {
	if s.Float {
		return 24
	}
	return 8
}

func (s Settings) interference() loopback.Interference {
	kinds := map[string]loopback.InterferenceKind{Bluetooth: loopback.Bluetooth, OFDM: loopback.OFDM}
	return loopback.Interference{Kind: kinds[s.Interferer], Gain: s.InterfererGain, Duty: s.InterfererDuty}
}

// Modulator turns frames into samples, as a [dsss.Transmitter] does.
type Modulator interface {
	Modulate(dst []complex64, mode dsss.Mode, psdu []byte) ([]complex64, error)
	Ramp() sdr.SampleCount
}

// Modulator returns a modulator with the chosen pulse, which stations may share. It returns
// nil when they are to use their own transmitter.
func (s Settings) Modulator(rate sdr.SampleRate) (Modulator, error) {
	if pulse := s.pulse(); s.Pulse == RRCPulse || pulse != (loopback.Pulse{}) {
		return loopback.NewModulator(rate, pulse)
	}
	return nil, nil
}

// pulse lets a roll-off or a cutoff choose its pulse, so that neither is ignored in silence.
func (s Settings) pulse() loopback.Pulse {
	square := s.Pulse == SquarePulse || s.Pulse != RRCPulse && s.PulseCutoff != 0
	return loopback.Pulse{Square: square, RollOff: s.RollOff, Cutoff: s.PulseCutoff}
}
