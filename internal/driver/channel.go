package driver

import (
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
