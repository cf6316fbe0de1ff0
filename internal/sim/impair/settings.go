// Package impair names every impairment of the simulated channel once, for the flags of sim
// and net and for sweep to vary, and draws each station's radio from them.
package impair

import (
	"cmp"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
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

// The choices of fading, of pulse, of interference and of where it is aimed.
const (
	NoFading = "none"
	Rayleigh = "rayleigh"

	OwnPulse    = "own"
	RRCPulse    = "rrc"
	SquarePulse = "square"

	NoInterferer = "none"
	Bluetooth    = "bluetooth"
	OFDM         = "ofdm"
	Oven         = "oven"
	DSSS         = "dsss"

	AtRandom   = "random"
	AtPreamble = "preamble"
	AtPSDU     = "psdu"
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

	DelaySpread     time.Duration
	Fading          string
	Doppler         sdr.Frequency
	Echo            loopback.Echo
	Echoes          int
	Pulse           string
	RollOff         float64
	PulseCutoff     sdr.Frequency
	Distortion      sdr.Decibels
	PhaseSettling   loopback.Degrees
	CarrierSettling loopback.Settling
	CarrierDrift    sdr.Frequency
	PhaseNoise      loopback.PhaseNoise
	GainStep        loopback.GainStep

	Bandwidth     sdr.Frequency
	Offset        sdr.Frequency
	DC, DCDrift   float64
	IQGain        sdr.Decibels
	IQPhase       loopback.Degrees
	SwapIQ        bool
	Tone          sdr.Decibels
	ToneFrequency sdr.Frequency
	Tones         int
	NoiseSwing    loopback.NoiseSwing

	Interferer       string
	InterfererGain   sdr.Decibels
	InterfererDuty   float64
	InterfererOffset sdr.Frequency

	ForeignAPs    int
	ForeignAPGain sdr.Decibels

	// These are timed by a test frame, so only a single link has them.
	InterfererAt string
	OverlapGain  sdr.Decibels
	OverlapDelay time.Duration
}

// Defaults returns a room of ordinary 8-bit radios, within 30 m of each other.
func Defaults() Settings {
	s := Nothing()
	s.SNR, s.PPM, s.Delay, s.DC = 20, 25, 100*time.Nanosecond, 0.02
	s.Pulse, s.ToneFrequency, s.Interferer, s.InterfererDuty = OwnPulse, 2e6, NoInterferer, 0.1
	return s
}

// Nothing returns the settings in which every impairment is absent or zero. A sweep's journal
// names only what differs from these, so the default of a new setting belongs here.
func Nothing() Settings {
	return Settings{
		Level: Automatic, Fading: NoFading, Distortion: Off, Tone: Off, Tones: 1,
		Echo: loopback.Echo{Gain: -6}, Echoes: 1,
		CarrierSettling: loopback.Settling{Time: 20 * time.Microsecond},
		PhaseNoise:      loopback.PhaseNoise{Corner: 10e3},
		GainStep:        loopback.GainStep{After: longPLCP},
		NoiseSwing:      loopback.NoiseSwing{Frequency: 100},
		InterfererAt:    AtRandom, OverlapGain: Off, OverlapDelay: 400 * time.Microsecond,
	}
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
// It also names the fading that a Doppler shift implies.
func (s Settings) AsSimulated() Settings {
	if s.Doppler > 0 {
		s.Fading = Rayleigh
	}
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
	case name == "fading" && s.Fading != s.AsSimulated().Fading:
		return "--doppler makes the fading " + Rayleigh
	case strings.HasPrefix(name, "interferer"):
		return s.whyInterfererUnused(name)
	case name == "foreign-ap-gain" && s.ForeignAPs == 0:
		return "there are no --foreign-aps"
	}
	for _, effect := range []struct {
		flag    string
		absent  bool
		details []string
	}{
		{"tone", s.Tone == Off, []string{"tone-frequency", "tones"}},
		{"echo-delay", s.Echo.Delay == 0, []string{"echo-gain", "echoes"}},
		{"carrier-settling", s.CarrierSettling.Offset == 0, []string{"carrier-settling-time"}},
		{"phase-noise", s.PhaseNoise.RMS == 0, []string{"phase-noise-corner"}},
		{"gain-step", s.GainStep.Gain == 0, []string{"gain-step-signal-only"}},
		{"noise-swing", s.NoiseSwing.Depth == 0, []string{"noise-swing-frequency", "noise-swing-square"}},
		{"overlap-gain", !s.Overlaps(), []string{"overlap-delay"}},
	} {
		if effect.absent && slices.Contains(effect.details, name) {
			return "there is no --" + effect.flag
		}
	}
	return ""
}

func (s Settings) whyInterfererUnused(name string) string {
	switch {
	case s.Interferer == NoInterferer && name != "interferer":
		return "there is no --interferer"
	case name == "interferer-offset" && s.Interferer != DSSS:
		return "it is for --interferer " + DSSS
	case name == "interferer-at" && s.Interferer == Oven:
		return "an oven keeps to the mains"
	case name == "interferer-duty" && s.aims():
		return "--interferer-at sends one burst for each frame"
	case name != "interferer-duty" && s.Interferer != NoInterferer && s.InterfererDuty == 0 && !s.aims():
		return "the interferer's duty is 0"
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
		Clock:           s.PPM * sdr.PPM(clock),
		Carrier:         s.CFO * sdr.Frequency(carrier),
		Gain:            s.GainSpread * sdr.Decibels(gain),
		Delay:           time.Duration(float64(s.Delay) * delay),
		DelaySpread:     s.DelaySpread,
		PhaseSettling:   s.PhaseSettling,
		Doppler:         s.Doppler,
		CarrierSettling: s.CarrierSettling,
		CarrierDrift:    s.CarrierDrift,
		PhaseNoise:      s.PhaseNoise,
		GainStep:        s.GainStep,
	}
	for i := range s.Echoes {
		signal.Echoes[i] = loopback.Echo{Delay: time.Duration(i+1) * s.Echo.Delay, Gain: sdr.Decibels(i+1) * s.Echo.Gain}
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
		IQGain: s.IQGain, IQPhase: s.IQPhase, SwapIQ: s.SwapIQ, NoiseSwing: s.NoiseSwing,
	}
	if s.Level != Automatic {
		frontEnd.Level = cmp.Or(s.Level, math.SmallestNonzeroFloat64) // zero would mean automatic
	}
	if s.Tone < Off {
		frontEnd.Tone = loopback.Tone{Frequency: s.ToneFrequency, Gain: -s.Tone, Others: s.Tones - 1}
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
	kinds := map[string]loopback.InterferenceKind{Bluetooth: loopback.Bluetooth, OFDM: loopback.OFDM, Oven: loopback.Oven, DSSS: loopback.DSSS}
	interference := loopback.Interference{Kind: kinds[s.Interferer], Gain: s.InterfererGain, Duty: s.InterfererDuty}
	if s.Interferer == DSSS {
		interference.Offset = s.InterfererOffset
	}
	return interference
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
