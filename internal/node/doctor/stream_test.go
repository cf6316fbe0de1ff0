package doctor

import (
	"testing"
	"time"

	"github.com/zcradio/zcradio/sdr"
)

// silentRadio gives zeros.
type silentRadio struct{ position sdr.SampleCount }

func (*silentRadio) SampleRate() sdr.SampleRate        { return sdr.NativeRate }
func (*silentRadio) Read(dst []complex64) (int, error) { return len(dst), nil }

func (r *silentRadio) ReadBlock(dst []complex64) (sdr.Block, error) {
	block := sdr.Block{Start: r.position, Samples: dst}
	r.position = block.End()
	return block, nil
}

func TestDigitalSilenceShowsNoNoiseFloor(t *testing.T) {
	var s stream
	if _, err := s.listen(new(silentRadio), 8, time.Millisecond); err != nil {
		t.Fatal(err)
	}
	if floor := s.levelFindings()[0]; floor.Value != nil || floor.Verdict != Warning {
		t.Errorf("got %v", floor)
	}
}
