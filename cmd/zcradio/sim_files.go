package main

import (
	"cmp"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/sim"
	"github.com/zcradio/zcradio/internal/stream/capture"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/iqfile"
)

// simCentre is the channel that a simulation's files claim: channel 6.
const simCentre sdr.Frequency = 2437e6

// simFiles saves what a monitor hears of a simulated network.
type simFiles struct {
	pcapName, recordName string

	pcap      *pcapFile
	recording *iqfile.Writer
	annotator *capture.Annotator
	// err is the first failure to write.
	err error
}

func (f *simFiles) bind(flags *pflag.FlagSet) {
	flags.StringVar(&f.pcapName, "pcap", "", "save the frames that a monitor hears in this `file`, for Wireshark")
	flags.StringVar(&f.recordName, "record", "", "save the samples that a monitor hears in this `file`")
}

func (f *simFiles) useStandardOutput() bool {
	return f.pcapName == standardStream || f.recordName == standardStream
}

// watch asks the network for a monitor. The files are created only once it has been accepted.
func (f *simFiles) watch(config *sim.Config) {
	if f.recordName != "" {
		config.Observer.Samples = func(block sdr.Block) {
			if f.err == nil {
				f.err = f.recording.Write(block.Samples)
			}
		}
	}
	if f.pcapName != "" || f.recordName != "" {
		config.Observer.Frame = f.saveFrame
	}
}

func (f *simFiles) saveFrame(frame dsss.Frame) {
	f.annotator.Mark(frame)
	if f.pcap != nil && f.err == nil {
		if f.err = f.pcap.Write(frame); f.err == nil && f.pcapName == standardStream {
			f.err = f.pcap.Flush()
		}
	}
}

func (f *simFiles) create(cmd *cobra.Command, rate sdr.SampleRate, offset sdr.Frequency) (err error) {
	if f.recordName != "" {
		if f.recording, err = createRecording(cmd, f.recordName, iqfile.Metadata{SampleRate: rate, Frequency: simCentre - offset}); err != nil {
			return err
		}
	}
	f.annotator = capture.NewAnnotator(f.recording, offset, warner(cmd))
	if f.pcapName != "" {
		if f.pcap, err = createPcap(cmd, f.pcapName, rate, capture.Origin{Frequency: simCentre}); err != nil {
			_ = f.close() // the first error is the one that matters
		}
	}
	return err
}

func (f *simFiles) close() error {
	if f.recording != nil {
		f.err = cmp.Or(f.err, f.recording.Close())
	}
	if f.pcap != nil {
		f.err = cmp.Or(f.err, f.pcap.Close())
	}
	return f.err
}
