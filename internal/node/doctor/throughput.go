package doctor

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/zcradio/zcradio/internal/driver"
	"github.com/zcradio/zcradio/internal/wlan/calibration"
	"github.com/zcradio/zcradio/internal/wlan/profile"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/hackrf"
)

const (
	usbAdvice = "use a short cable, no hub and a USB bus for this radio alone"
	// Down to cheapRate, a lower rate costs at most 0.2 dB of sensitivity (tools/hackrfrates).
	cheapRate sdr.SampleRate = 14e6
)

// ratesFrom returns a rate and the usual ones below it.
func ratesFrom(highest sdr.SampleRate) []sdr.SampleRate {
	lower := slices.DeleteFunc([]sdr.SampleRate{18e6, 16e6, 14e6, 12e6, 11e6}, func(rate sdr.SampleRate) bool { return rate >= highest })
	return slices.Insert(lower, 0, highest)
}

// throughput is how well USB carried one direction's stream.
type throughput struct {
	rate, wantedRate sdr.SampleRate
	calibration.Shortfalls
}

// newThroughput takes the stream's pace by the host's clock. Where the firmware has measured the
// shortfalls, their number times the longest bounds the loss, and a late reading of the clock cannot add to it.
func newThroughput(info hackrf.Info, wanted sdr.SampleRate, pace float64, s calibration.Shortfalls) throughput {
	if info.CountsShortfalls && (s.Count == 0 || s.Longest > 0) {
		pace = max(pace, s.Within.Seconds()/(s.Within+time.Duration(s.Count)*s.Longest).Seconds())
	}
	return throughput{wanted * sdr.SampleRate(min(pace, 1)), wanted, s}
}

// holds tells whether the shortfalls, if any, are too brief and few to cost a node its slot count.
func (t throughput) holds() bool {
	tolerance := profile.HackRF().Timing.Jitter
	lostEachSecond := float64(t.Count) * t.Longest.Seconds() / t.Within.Seconds()
	brief := t.Longest > 0 && t.Longest < tolerance && lostEachSecond <= tolerance.Seconds()
	return (t.Count == 0 || brief) && t.rate > 0.95*t.wantedRate
}

func (t throughput) clean() bool { return t.Count == 0 && t.holds() }

func (t throughput) briefAdvice(remedy string) string {
	return fmt.Sprintf("each lost up to %v, which breaks a frame but not a node's slot count; %s", t.Longest.Round(time.Microsecond), remedy)
}

// finding is at worst a warning, since a lower rate may hold.
func (t throughput) finding(check, shortfalls string) Finding {
	fault := "this rate does not hold"
	if t.Longest > 0 {
		fault += ", and the longest took " + milliseconds(t.Longest)
	}
	return found(check, Good, "at %v, %.1f MB/s with %d %s in %.1f s", t.wantedRate, 2*t.rate/1e6, t.Count, shortfalls, t.Within.Seconds()).
		measuring(float64(t.rate), "sps").
		unless(t.holds(), Warning, fault).
		unless(t.Count == 0, Warning, t.briefAdvice(usbAdvice))
}

// chooseRate picks from falling rates the first with no shortfall that costs next to nothing,
// or else the first that holds. It returns -1 if none does.
func chooseRate(tried []throughput) int {
	if i := slices.IndexFunc(tried, throughput.clean); i >= 0 && tried[i].wantedRate >= cheapRate {
		return i
	}
	return slices.IndexFunc(tried, throughput.holds)
}

// pauses tells that a rate failed below one that held, which throughput cannot explain.
func pauses(tried []throughput) bool {
	first := slices.IndexFunc(tried, throughput.holds)
	return first >= 0 && slices.ContainsFunc(tried[first:], func(t throughput) bool { return !t.holds() })
}

// measureTransmission sends zeros, which load USB as frames do and put only the carrier leak on the air.
func measureTransmission(ctx context.Context, radio *hackrf.Radio, length time.Duration) (throughput, error) {
	transmitter, err := radio.Transmit(ctx)
	if err != nil {
		return throughput{}, err
	}
	zeros := make([]complex64, transferSamples)
	timeToSend := func(samples sdr.SampleCount) (time.Duration, error) {
		start := driver.HostTime()
		for ; samples > 0; samples -= transferSamples {
			if err := transmitter.Write(zeros); err != nil {
				return 0, err
			}
		}
		err := transmitter.Flush()
		return driver.HostTime() - start, err
	}
	// Without counters only the clock tells the pace, so the time to start and stop is taken off.
	rate, overhead := radio.TransmitRate(), time.Duration(0)
	if !radio.Info().CountsShortfalls {
		overhead, err = timeToSend(transferSamples)
		overhead -= rate.Duration(transferSamples)
	}
	samples := (rate.Samples(length) + transferSamples - 1) / transferSamples * transferSamples
	elapsed, sendErr := timeToSend(samples)
	stats := radio.Stats()
	return newThroughput(radio.Info(), rate, rate.Duration(samples).Seconds()/max(elapsed-overhead, 1).Seconds(),
		calibration.Shortfalls{Count: stats.Underruns, Longest: stats.LongestShortfall, Within: rate.Duration(samples)}), cmp.Or(err, sendErr)
}

// sustains tells whether shorter transfers added no underruns to those of full ones, within two
// standard deviations of a Poisson count.
func (t throughput) sustains(full throughput) bool {
	return t.holds() && float64(t.Count) <= float64(full.Count)+2*math.Sqrt(float64(full.Count))
}
