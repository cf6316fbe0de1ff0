package driver

import (
	"errors"
	"fmt"
	"math"

	"github.com/zcradio/zcradio/sdr"
)

const lastChannel = 14

// ChannelFrequency returns the centre of a 2.4 GHz Wi-Fi channel.
func ChannelFrequency(channel int) (sdr.Frequency, error) {
	switch {
	case channel < 1 || channel > lastChannel:
		return 0, fmt.Errorf("802.11b has no channel %d: use 1 to 14", channel)
	case channel == lastChannel:
		return 2484e6, nil
	}
	return 2407e6 + 5e6*sdr.Frequency(channel), nil
}

// ChannelAt returns the Wi-Fi channel whose centre is within 1 MHz of frequency, if any.
func ChannelAt(frequency sdr.Frequency) (channel int, ok bool) {
	for channel := 1; channel <= lastChannel; channel++ {
		if centre, _ := ChannelFrequency(channel); math.Abs(float64(frequency-centre)) <= 1e6 {
			return channel, true
		}
	}
	return 0, false
}

// Centre returns the frequency that a channel, unless it is zero, and a frequency agree on.
func Centre(channel int, frequency sdr.Frequency) (sdr.Frequency, error) {
	if channel == 0 {
		return frequency, nil
	}
	centre, err := ChannelFrequency(channel)
	if err == nil && frequency != 0 && frequency != centre {
		err = fmt.Errorf("channel %d is at %v, not %v: give one or the other", channel, centre, frequency)
	}
	return centre, err
}

// ErrOutOfBand is the refusal to transmit outside the 2.4 GHz band for licence-free use.
var ErrOutOfBand = errors.New("outside 2400-2483.5 MHz")

// CheckBand returns [ErrOutOfBand] unless all that samples at a rate can hold lies in that band.
func CheckBand(centre sdr.Frequency, rate sdr.SampleRate) error {
	const bandStart, bandEnd sdr.Frequency = 2400e6, 2483.5e6
	halfWidth := sdr.Frequency(rate / 2)
	if low, high := centre-halfWidth, centre+halfWidth; low < bandStart || high > bandEnd {
		return fmt.Errorf("a transmission from %v to %v reaches %w", low, high, ErrOutOfBand)
	}
	return nil
}
