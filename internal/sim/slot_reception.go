// Reception on the slot engine: a signal-to-interference threshold for capture, and a curve of
// frame error rate against SNR for noise.

package sim

import (
	"math"
	"slices"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/station"
)

type signalFrame struct {
	station.IncomingFrame
	mode dsss.Mode
}

// findGains works out the hearing graph, unless all stations hear each other alike.
func (e *slotEngine) findGains() {
	n := e.network
	e.snrPower, e.capturePower = n.config.Channel.SNR.Power(), n.config.Capture.Power()
	if e.pathsStale = false; len(n.links) == 0 && n.config.Hears == nil {
		return
	}
	senders := slices.Clone(e.radios)
	for _, s := range e.onAir { // a station that has left may still be on the air
		senders = append(senders, s.radio)
		for _, r := range s.interferers {
			senders = append(senders, r.radio)
		}
	}
	for _, from := range senders {
		from.gains = from.gains[:0]
		for _, to := range e.radios {
			gain := float32(0)
			if from != to {
				if link := n.path(from.member.id, to.member.id); !link.Blocked {
					gain = float32(link.Gain.Power())
				}
			}
			from.gains = append(from.gains, gain)
		}
	}
}

func (r *slotRadio) gainAt(other *slotRadio) float32 {
	if r.gains == nil {
		return 1
	}
	return r.gains[other.index]
}

// reception decides the fate of one frame at each station that senses it.
type reception struct {
	engine *slotEngine
	signal *signal
	frame  *signalFrame
	// loss is the chance that noise spoils the frame on a path of the given gain.
	gain float32
	loss float64
}

// decode sets the frame's OK for a station, and reports whether the station gets it at all.
func (r *reception) decode(h receiver) bool {
	if h.gain == 0 {
		return false
	}
	var interference float32
	for _, other := range r.signal.interferers {
		switch {
		case other.start >= r.frame.End || other.end <= r.frame.Start:
		case other.radio == h.radio:
			return false
		default:
			interference += other.radio.gainAt(h.radio)
		}
	}
	if interference > 0 && float64(h.gain) < r.engine.capturePower*float64(interference) {
		r.frame.OK = false
		return true
	}
	if h.gain != r.gain {
		r.gain, r.loss = h.gain, r.lossAt(h.gain)
	}
	r.frame.OK = r.loss == 0 || r.engine.random.Float64() >= r.loss
	return true
}

func (r *reception) lossAt(gain float32) float64 {
	kept := 1 - noiseLoss(r.frame.mode.Rate, len(r.frame.PSDU), r.engine.snrPower*float64(gain))
	if !r.signal.reply && !r.signal.beacon {
		kept *= 1 - r.engine.network.config.FrameLoss
	}
	return 1 - kept
}

// noiseLoss is the share of frames lost at an Ec/N0, given as a ratio. It models a receiver
// 1 dB from the ideal: 8% of 1024-byte frames at the levels below, with errors that fall off
// as a coherent receiver's do near a bit error rate of 1e-5.
func noiseLoss(rate dsss.Rate, bytes int, snr float64) float64 {
	sensitivity := 6.35 // 8.03 dB
	switch rate {
	case dsss.Rate1:
		sensitivity = 1.04 // 0.16 dB
	case dsss.Rate2:
		sensitivity = 2.07 // 3.17 dB
	case dsss.Rate5p5:
		sensitivity = 3.22 // 5.08 dB
	}
	const errorsPerByte, steepness, lossless = 0.0834 / 1024, 10, 4
	margin := snr / sensitivity
	if margin > lossless {
		return 0
	}
	return -math.Expm1(-errorsPerByte * float64(bytes) * math.Exp(steepness*(1-margin)))
}

// observeFrame gives the observer a frame as it was sent, with its FCS spoilt if it was overlapped.
func (e *slotEngine) observeFrame(s *signal, frame *signalFrame) {
	config := &e.network.config
	if config.Observer.Frame == nil {
		return
	}
	alone := !slices.ContainsFunc(s.interferers, func(r interferer) bool { return r.start < frame.End && frame.Start < r.end })
	if !alone {
		frame.PSDU[len(frame.PSDU)-1] ^= 0xff
	}
	config.Observer.Frame(dsss.Frame{
		Start: config.SampleRate.Samples(frame.Start), End: config.SampleRate.Samples(frame.End),
		Mode: frame.mode, PSDU: frame.PSDU, FCSOK: alone, SNR: config.Channel.SNR,
	})
}
