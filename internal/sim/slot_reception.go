// Reception on the slot engine: a signal-to-interference threshold for capture, and the
// receiver's measured frame error rate for noise.

package sim

import (
	"slices"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/wlan/dot11"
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
	alike := len(n.links) == 0 && n.config.Hears == nil
	if e.allHearAll = alike && e.snrPower >= 1; !e.allHearAll {
		for _, r := range e.radios {
			r.resume()
		}
	}
	if e.pathsStale = false; alike {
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
	if interference > 0 && float64(h.gain) < r.capturePower()*float64(interference) {
		r.frame.OK = false
		return true
	}
	if h.gain != r.gain {
		r.gain, r.loss = h.gain, r.lossAt(h.gain)
	}
	r.frame.OK = r.loss == 0 || r.engine.random.Float64() >= r.loss
	return true
}

// capturePower gives a marker the Barker code's processing gain, on which stretched timing relies.
func (r *reception) capturePower() float64 {
	if dot11.Frame(r.frame.PSDU).Kind() == dot11.KindActionNoACK {
		const chipsPerBit = 11
		return r.engine.capturePower / chipsPerBit
	}
	return r.engine.capturePower
}

func (r *reception) lossAt(gain float32) float64 {
	kept := 1 - noiseLoss(r.frame.mode, len(r.frame.PSDU), r.engine.snrPower*float64(gain))
	if !r.signal.reply && !r.signal.beacon {
		kept *= 1 - r.engine.network.config.FrameLoss
	}
	return 1 - kept
}

// observeFrame gives the observer a frame as it was sent, with its FCS spoilt if it was overlapped
// or if noise would have spoilt it on a path at the channel's SNR.
func (e *slotEngine) observeFrame(s *signal, frame *signalFrame) {
	config := &e.network.config
	if config.Observer.Frame == nil {
		return
	}
	alone := !slices.ContainsFunc(s.interferers, func(r interferer) bool { return r.start < frame.End && frame.Start < r.end })
	good := alone && e.monitorRandom.Float64() >= noiseLoss(frame.mode, len(frame.PSDU), e.snrPower)
	if !good {
		frame.PSDU[len(frame.PSDU)-1] ^= 0xff
	}
	config.Observer.Frame(dsss.Frame{
		Start: config.SampleRate.Samples(frame.Start), End: config.SampleRate.Samples(frame.End),
		Mode: frame.mode, PSDU: frame.PSDU, FCSOK: good, SNR: config.Channel.SNR,
	})
}
