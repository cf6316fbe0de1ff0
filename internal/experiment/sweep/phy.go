package sweep

import (
	"fmt"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/sim/impair"
	"github.com/zcradio/zcradio/internal/stream"
	"github.com/zcradio/zcradio/sdr"
)

// PHY measures the share of frames that the receiver loses.
var PHY = &Experiment{
	Name: "phy", Defaults: linkDefaults(1024), DefaultAxis: "snr=-2:10:0.5", Trials: "frames", DefaultTrials: 1000,

	title:        "Receiver",
	trialsPerJob: 100,
	metrics: []metric{{
		name: "loss", label: "Frames lost", share: true, log: true, of: func(o outcome) tally { return o.Loss },
		idealName: "ideal", ideal: Setup.idealLoss, crossing: "crossing",
	}, {
		name: "receiver_loss", label: "other receiver", share: true, log: true, drawn: rival, of: func(o outcome) tally { return o.ReceiverLoss },
		only: func(s Setup) bool { return s.Receiver.isSet() }, crossing: "receiver_crossing",
	}, {
		name: "overlap_loss", label: "Second frames lost", share: true, log: true, sparse: true, of: func(o outcome) tally { return o.OverlapLoss },
		only: func(s Setup) bool { return s.Channel.Overlaps() }, crossing: overlapCrossing,
	}},
	extra:   func(s *Setup) []impair.Parameter { return s.Channel.FrameParameters() },
	airtime: func(s Setup) time.Duration { return s.mode().Airtime(s.Bytes) + framePause },
	run:     sendFrames,
}

// overlapCrossing is that of the second frames, whose SNR is not the one on the axis.
const overlapCrossing = "overlap_crossing"

// framePause is the shortest pause between frames. Up to as much again is added at random, so that
// frames start at any offset within the receiver's blocks and search windows.
const framePause = 100 * time.Microsecond

// trialsPerClippingCheck keeps the search for clipped samples from slowing a sweep.
const trialsPerClippingCheck = 20

// sendFrames counts a frame as lost unless exactly its bytes come out, marked good. The
// receiver is told the offset, as by "rx --offset", and nothing else. It is a station's, except
// that where frames overlap it subtracts the stronger, as that of rx does.
func sendFrames(j job) (outcome, error) {
	l, err := newLink(j)
	if err != nil {
		return outcome{}, err
	}
	receiver, err := dsss.NewReceiver(dsss.ReceiverConfig{SampleRate: j.SampleRate, Offset: j.Channel.Offset, CancelInterference: j.Channel.Overlaps()})
	if err != nil {
		return outcome{}, err
	}
	recorded, err := newRecording(j)
	if err != nil {
		return outcome{}, err
	}
	defer recorded.remove()
	var o outcome
	var clipped tally
	pause, losses, awaited := j.SampleRate.Samples(framePause), []*tally{&o.Loss, &o.OverlapLoss}, awaitedFrames{}
	for trial := range j.trials {
		psdus, end, err := l.sendTrial(l.wire.Position()+pause/2+sdr.SampleCount(j.random.Int64N(int64(pause))), j.mode(), j.Bytes)
		if err != nil {
			return outcome{}, err
		}
		recorded.expect(psdus[0])
		for i, psdu := range psdus {
			awaited[psdu] = losses[i]
			losses[i].count(true)
		}
		l.listen(end+pause/2, func(samples []complex64) {
			if trial%trialsPerClippingCheck == 0 && !j.Channel.Float {
				clipped.Sum, clipped.Of = clipped.Sum+float64(stream.CountClipped(samples)), clipped.Of+int64(len(samples))
			}
			recorded.write(samples)
			awaited.take(receiver.Receive(samples))
		})
		if err := j.ctx.Err(); err != nil {
			return outcome{}, err
		}
	}
	awaited.take(receiver.Flush())
	if clipped.Sum > someClipping*float64(clipped.Of) {
		o.Warnings = append(o.Warnings, warning{"clipping", "the 8-bit converter clips, which may be what loses the frames: give a lower --level, or --float"})
	}
	if airtime := j.mode().Airtime(j.Bytes); j.Channel.Overlaps() && j.Channel.OverlapDelay >= airtime {
		o.Warnings = append(o.Warnings, warning{"no overlap", fmt.Sprintf("the frames do not overlap, since the first lasts only %v: give a shorter --overlap-delay", airtime)})
	}
	if recorded != nil {
		l.listen(l.wire.Position()+j.SampleRate.Samples(receiverTail), recorded.write)
		err = recorded.score(j.ctx, &o)
	}
	return o, err
}

// awaitedFrames holds, by PSDU, the frames that count as lost so far, and where they are counted.
// One that is recovered from an overlap may come out during a later trial.
type awaitedFrames map[string]*tally

func (a awaitedFrames) take(frames []dsss.Frame) {
	for _, frame := range frames {
		if loss := a[string(frame.PSDU)]; loss != nil && frame.FCSOK {
			loss.Sum--
			delete(a, string(frame.PSDU))
		}
	}
}
