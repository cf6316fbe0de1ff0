// Warnings about a configuration or a result that would mislead. Every command that runs a
// network gives the same ones, and they name settings by the flags of sim.

package sim

import (
	"fmt"
	"slices"
	"time"

	"github.com/zcradio/zcradio/sdr"
)

// Warning is a reason not to take a run's figures at face value.
type Warning struct {
	// Topic is the same for warnings that differ only in their figures, so that a caller
	// with many runs can give each once.
	Topic string
	Text  string
}

// TooFewSlots is the topic of the warning that ends by advising more slots.
const TooFewSlots = "too few slots"

// String returns the text.
func (w Warning) String() string { return w.Text }

type warnings []Warning

func (w *warnings) add(topic, format string, args ...any) {
	*w = append(*w, Warning{topic, fmt.Sprintf(format, args...)})
}

// ConfigWarnings returns what can be said before a run. Given names the flags that the user
// has set or varied, without their dashes. A run with no end has a Duration of zero.
func ConfigWarnings(c Config, given ...string) []Warning {
	var w warnings
	for _, flag := range given {
		if reason := c.WhyUnused(flag); reason != "" {
			w.add("--"+flag, "this run ignores --%s: %s", flag, reason)
		}
	}
	if at := c.LastChange(); c.Duration > 0 && at >= c.Duration {
		w.add("late change", "the run ends at %v, before the join or leave at %v: give a longer --duration", c.Duration, at)
	}
	switch senders := c.peakSenders(); {
	case senders <= c.ZC.Slots || c.NewMAC != nil:
	case c.Pipelined != nil && senders > maxPipelinedSenders: // No --slots would do, and the run is refused.
	case c.Pipelined != nil || c.MAC == ZC && !c.ZC.Adaptive:
		w.add(TooFewSlots, "%d senders cannot each hold one of %d slots: give --slots %d", senders, c.ZC.Slots, senders)
	case c.MAC == TDMA:
		w.add("longer round", "TDMA needs a slot for each sender, so its round is longer than --slots %d", c.ZC.Slots)
	}
	if snr, found := c.pathNearNoise(); found && c.Engine == SlotEngine {
		w.add("weak path", "a path has %g dB SNR, and below %g dB the slot engine does not model how the energy detector "+
			"misses frames: use --engine sample", float64(snr), float64(reliableDetection))
	}
	return w
}

// WhyUnused says why a flag cannot change the run, or returns "".
func (c *Config) WhyUnused(flag string) string {
	isAccessPoint := func(s StationSpec) bool { return s.Role == AccessPoint }
	hasSetSize := func(s StationSpec) bool { return s.Traffic.LongestBytes(0) != s.Traffic.LongestBytes(1<<16) }
	switch {
	case c.Engine == SlotEngine && c.needsWaveforms(flag):
		return "the slot engine has no waveforms"
	case c.Engine == SampleEngine && flag == "capture":
		return "on the sample engine, capture follows from the waveforms"
	case c.Pipelined != nil && slices.Contains([]string{"recycle", "reselect", "adaptive", "lzc", "keep-slot", "gap", "ack-rate", "p1", "p2"}, flag):
		return "pipelined ZC has no such setting"
	case c.MAC != ZC && slices.Contains([]string{"recycle", "reselect", "adaptive", "lzc", "keep-slot"}, flag):
		return "it is for --mac zc"
	case c.MAC == DCF && (flag == "slots" || flag == "hub-slots"):
		return "DCF has no rounds"
	case flag == "beacon-interval" && !slices.ContainsFunc(c.Stations, isAccessPoint):
		return "there is no access point"
	case flag == "bytes" && !slices.ContainsFunc(c.Stations, hasSetSize):
		return "it is for saturated, periodic and poisson traffic"
	}
	return c.Channel.WhyUnused(flag)
}

func (c *Config) needsWaveforms(flag string) bool {
	// Clocks within the standard's bound do not change a slot count, so --ppm is as good as met.
	if flag == "snr" || flag == "ppm" && c.Channel.PPM <= 25 {
		return false
	}
	for _, parameter := range c.Channel.Parameters() {
		if parameter.Name == flag {
			return true
		}
	}
	return flag == "sample-rate"
}

// LastChange returns the time of the last join or leave.
func (c *Config) LastChange() (at time.Duration) {
	for _, s := range c.Stations {
		at = max(at, s.Join, s.Leave)
	}
	return at
}

// peakSenders returns the most stations with traffic that are present at once within the run.
func (c *Config) peakSenders() (peak int) {
	for _, joiner := range c.Stations {
		present := 0
		for i := range c.Stations {
			if s := &c.Stations[i]; len(s.Traffic) > 0 && s.Join <= joiner.Join && (s.Leave == 0 || s.Leave > joiner.Join) {
				present++
			}
		}
		if c.Duration == 0 || joiner.Join < c.Duration {
			peak = max(peak, present)
		}
	}
	return peak
}

// Between these levels the energy detector miscounts or misses frames that the receiver still
// decodes. The slot engine instead senses all that is above the noise, and nothing below it.
const reliableDetection, noReception sdr.Decibels = 3, -6

// pathNearNoise finds a path on which the slot engine's carrier sense is not the detector's.
func (c *Config) pathNearNoise() (snr sdr.Decibels, found bool) {
	for _, link := range c.Links {
		if snr = c.Channel.SNR + link.Gain; !link.Blocked && snr < reliableDetection && snr > noReception {
			return snr, true
		}
	}
	return c.Channel.SNR, c.Channel.SNR < reliableDetection
}

// notableLoss is the share of the offered packets from which their loss gets a warning.
const notableLoss = 0.01

// ResultWarnings returns what must be said beside the figures of a run.
func ResultWarnings(c Config, r Result) []Warning {
	var w warnings
	w.addPipelineWarnings(r)
	if missed := r.Radio.MissedDeadlines; missed > 0 && c.Pipelined != nil {
		w.add("missed deadlines", "%d of %d bursts missed their deadline and were not sent: stations commit them %v ahead, and the "+
			"radio needs %s, or more just after a shortfall", missed, missed+r.Radio.Bursts, c.Pipelined.Lead, c.Pipelined.Radio.DescribeLatency(c.SampleRate))
	} else if missed > 0 {
		w.add("missed deadlines", "%d of %d bursts missed their deadline and were not sent: this timing leaves %v from hearing to "+
			"sending, and wants an ACK after %v, but the radio needs %s; use a slower --timing: hackrf or hackrf-slow",
			missed, missed+r.Radio.Bursts, c.Timing.Turnaround, c.Timing.SIFS, c.Radio.DescribeLatency(c.SampleRate))
	}
	if cause := Impediment(c, r); cause != "" {
		w.add("impediment", "%s", cause)
	}
	enough, advice := minCycles*r.cycle, ": give a longer --duration"
	if r.Duration != c.Duration {
		advice = "" // The run was stopped.
	}
	switch measured, steady := r.Duration-c.Warmup, r.Duration-r.Convergence; {
	case measured < enough:
		w.add("short run", "the figures cover only %v, and a turn for each sender takes %v%s",
			readable(max(measured, 0)), readable(r.cycle), advice)
	case c.Converges() && r.Converged && steady < enough:
		w.add("late convergence", "the steady figures cover only %v, and a turn for each sender takes %v%s",
			readable(steady), readable(r.cycle), advice)
	}
	if lost := r.QueueDrops + r.LinkDrops; lost > 0 && float64(lost) >= notableLoss*float64(r.Offered) {
		w.add("drops", "%d of %d packets were dropped, %d at a full queue and %d on the air; goodput, fairness and delays count only those delivered",
			lost, r.Offered, r.QueueDrops, r.LinkDrops)
	}
	if r.Starved > 0 && c.Warmup > 0 {
		w.add("starvation", "%d of the senders had packets to send and delivered none after the warm-up", r.Starved)
	} else if r.Starved > 0 {
		w.add("starvation", "%d of the senders had packets to send and delivered none", r.Starved)
	}
	return w
}

func readable(d time.Duration) time.Duration { return d.Round(100 * time.Microsecond) }
