package capture

import (
	"encoding/binary"
	"fmt"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/iqfile"
)

// Annotator marks frames in a SigMF recording until that can hold no more.
type Annotator struct {
	recording *iqfile.Writer
	offset    sdr.Frequency
	warn      func(string)
}

// NewAnnotator returns an annotator, which does nothing if the recording is not SigMF.
func NewAnnotator(recording *iqfile.Writer, offset sdr.Frequency, warn func(message string)) *Annotator {
	if container := recording.Metadata().Container; container != iqfile.SigMF && container != iqfile.SigMFArchive {
		recording = nil
	}
	return &Annotator{recording, offset, warn}
}

// Mark annotates one frame.
func (a *Annotator) Mark(frame dsss.Frame) {
	if a.recording == nil {
		return
	}
	if err := a.recording.Annotate(annotation(frame, a.offset)); err != nil {
		a.warn(err.Error() + ": later frames are recorded but not marked")
		a.recording = nil
	}
}

// annotation marks a frame, whose channel lies offset above the recording's centre, for SigMF.
func annotation(frame dsss.Frame, offset sdr.Frequency) iqfile.Annotation {
	const halfBand = dsss.ChipRate / 2
	offset += frame.ChannelOffset
	label, fcs := Summarize(frame.PSDU).Type, "bad FCS"
	if frame.FCSOK {
		fcs = fmt.Sprintf("FCS %08x", binary.LittleEndian.Uint32(frame.PSDU[len(frame.PSDU)-fcsBytes:]))
	} else {
		label = "Bad frame"
	}
	return iqfile.Annotation{
		Start: frame.Start, Count: frame.End - frame.Start,
		Low: offset - halfBand, High: offset + halfBand,
		Label:   label,
		Comment: fmt.Sprintf("802.11b, %v preamble, %d bytes, %s", frame.Mode, len(frame.PSDU), fcs),
	}
}
