package iqfile

import (
	"encoding/binary"
	"fmt"
	"math"
	"os"

	"github.com/zcradio/zcradio/sdr"
)

// wavHeaderBytes is the size of the plain header, the only one that SDR++ plays.
const wavHeaderBytes = 44

// wavEncoding returns the encoding that stands in a WAV file for the wanted one.
func wavEncoding(wanted encoding, rate sdr.SampleRate) (encoding, error) {
	if rate != sdr.SampleRate(math.Round(float64(rate))) || rate > math.MaxUint32 {
		return encoding{}, fmt.Errorf("WAV cannot state a sample rate of %v: it takes a whole number of 32 bits", rate)
	}
	if wanted.format == CS8 {
		return findEncoding(CU8)
	}
	if wavFormats[wavSampleOf(wanted)] != wanted.format {
		return encoding{}, fmt.Errorf("WAV cannot hold %s samples: use cu8, cs16, cs32 or cf32", wanted.format)
	}
	return wanted, nil
}

func wavSampleOf(e encoding) wavSample {
	if e.kind == float {
		return wavSample{wavFloat, uint16(8 * e.width)}
	}
	return wavSample{wavInteger, uint16(8 * e.width)}
}

// startWAV writes a header whose sizes say "to the end of the file". In a regular file,
// Close fills in the true ones. The first ones remain in a pipe, after a crash and past 4 GiB.
func (w *Writer) startWAV(file *os.File) error {
	if file != nil && isRegular(file) {
		w.finish = append(w.finish, func() error {
			_, err := file.WriteAt(w.wavHeader(w.dataBytes), 0)
			return err
		})
	}
	_, err := w.destination.Write(w.wavHeader(math.MaxUint32))
	return err
}

func (w *Writer) wavHeader(dataBytes int64) []byte {
	order := binary.LittleEndian
	appendSize := func(dst []byte, size int64) []byte { return order.AppendUint32(dst, uint32(min(size, math.MaxUint32))) }
	sample, rate, sampleBytes := wavSampleOf(w.encoding), int64(w.metadata.SampleRate), w.encoding.sampleBytes()

	header := appendSize([]byte("RIFF"), wavHeaderBytes-chunkHeaderBytes+dataBytes)
	header = appendSize(append(header, "WAVEfmt "...), fmtBytes)
	header = order.AppendUint16(header, sample.tag)
	header = order.AppendUint16(header, 2) // channels
	header = appendSize(header, rate)
	header = appendSize(header, rate*int64(sampleBytes))
	header = order.AppendUint16(header, uint16(sampleBytes))
	header = order.AppendUint16(header, sample.bits)
	return appendSize(append(header, "data"...), dataBytes)
}
