package sweep

import (
	"bytes"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/sdr"
)

// PHY measures the share of frames that the receiver loses.
var PHY = &Experiment{
	Name: "phy", Defaults: linkDefaults(1024), DefaultAxis: "snr=-2:10:0.5", Trials: "frames", DefaultTrials: 1000,

	title:        "Receiver",
	trialsPerJob: 100,
	metrics: []metric{{
		name: "loss", label: "Frames lost", share: true, log: true, of: func(o outcome) tally { return o.Loss },
		idealName: "ideal", ideal: Setup.idealLoss,
	}},
	airtime: func(s Setup) time.Duration { return s.mode().Airtime(s.Bytes) + framePause },
	run:     sendFrames,
}

// framePause is the shortest pause between frames. Up to as much again is added at random, so that
// frames start at any offset within the receiver's blocks and search windows.
const framePause = 100 * time.Microsecond

// sendFrames counts a frame as lost unless exactly its bytes come out, marked good. The
// receiver is told the offset, as by "rx --offset", and nothing else.
func sendFrames(j job) (outcome, error) {
	l, err := newLink(j)
	if err != nil {
		return outcome{}, err
	}
	receiver, err := dsss.NewReceiver(dsss.ReceiverConfig{SampleRate: j.SampleRate, Offset: j.Channel.Offset})
	if err != nil {
		return outcome{}, err
	}
	pause, lost := j.SampleRate.Samples(framePause), 0
	for range j.trials {
		_, end, err := l.send(l.wire.Position()+pause/2+sdr.SampleCount(j.random.Int64N(int64(pause))), j.mode(), j.Bytes)
		if err != nil {
			return outcome{}, err
		}
		good := false
		l.listen(end+pause/2, func(samples []complex64) {
			for _, frame := range receiver.Receive(samples) {
				good = good || frame.FCSOK && bytes.Equal(frame.PSDU, l.psdu)
			}
		})
		if !good {
			lost++
		}
		if err := j.ctx.Err(); err != nil {
			return outcome{}, err
		}
	}
	return outcome{Loss: tally{float64(lost), int64(j.trials)}}, nil
}
