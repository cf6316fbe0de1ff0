package iqfile

import (
	"bytes"
	"io"
	"math"
	"slices"
	"testing"

	"github.com/zcradio/zcradio/sdr"
)

func TestWAVVariants(t *testing.T) {
	signal := testSignal(500)
	stored := datatypes(signal)
	words, size := stored["ci16_le"], int64(len(stored["ci16_le"]))
	var packed24 []byte
	for component := range slices.Chunk(stored["ci32_le"], 4) {
		packed24 = append(packed24, component[1:]...)
	}
	plain, list := formatChunk(1, 2, 16), chunk("LIST", []byte("INFOodd"))

	for name, c := range map[string]struct {
		file    []byte
		warning string
	}{
		"8 bits":           {file: riff("RIFF", formatChunk(1, 2, 8), chunk("data", stored["cu8"]))},
		"16 bits":          {file: riff("RIFF", plain, chunk("data", words))},
		"24 bits":          {file: riff("RIFF", formatChunk(1, 2, 24), chunk("data", packed24))},
		"32 bits":          {file: riff("RIFF", formatChunk(1, 2, 32), chunk("data", stored["ci32_le"]))},
		"float":            {file: riff("RIFF", formatChunk(3, 2, 32, u16(0)), chunk("fact", u32(500)), chunk("data", stored["cf32_le"]))},
		"double":           {file: riff("RIFF", formatChunk(3, 2, 64), chunk("data", stored["cf64_le"]))},
		"extensible":       {file: riff("RIFF", extensibleChunk(1, 16), chunk("data", words))},
		"extensible float": {file: riff("RIFF", extensibleChunk(3, 32), chunk("data", stored["cf32_le"]))},
		"extra chunks":     {file: riff("RIFF", list, plain, chunk("JUNK", make([]byte, 9001)), chunk("data", words), list, list)},
		"RF64":             {file: riff("RF64", chunk("ds64", u64(0), u64(size), u64(500), u32(0)), plain, sizedChunk("data", math.MaxUint32, words), list)},
		"RF64 unfinished":  {file: riff("RF64", chunk("ds64", make([]byte, 28)), plain, sizedChunk("data", math.MaxUint32, words))},
		"sizes of zero":    {file: slices.Concat(sizedChunk("RIFF", 0, []byte("WAVE")), plain, sizedChunk("data", 0, words))},
		"size of a pipe":   {file: riff("RIFF", plain, sizedChunk("data", 0x7ffff000, words))},
		"size too small":   {riff("RIFF", plain, sizedChunk("data", 400, words)), "declares 400 bytes of samples but 2000 follow"},
		"cut short":        {riff("RIFF", plain, sizedChunk("data", 4000, words)), "has 2000 of its 4000 bytes"},
	} {
		t.Run(name, func(t *testing.T) {
			// The contents decide, whatever the name.
			for _, got := range []result{
				readFile(t, files{"x.WAV": c.file}.write(t, "x.WAV"), ReadOptions{}),
				readFile(t, files{"x_44Msps.cf32": c.file}.write(t, "x_44Msps.cf32"), ReadOptions{}),
				readStream(&choppyReader{c.file, []int{7, 300}}, "", ReadOptions{}),
			} {
				if got.expect(t, signal, c.warning); got.metadata.SampleRate != 20e6 || got.metadata.Container != WAV {
					t.Errorf("the metadata is %+v", got.metadata)
				}
			}
		})
	}
}

func TestWAVFrequency(t *testing.T) {
	const name = "baseband_2412000000Hz_03-04-05_02-01-2024.wav"
	plain, data := formatChunk(1, 2, 8), chunk("data", make([]byte, 8))
	xml := chunk("auxi", []byte(`<?xml version="1.0"?><SDR-XML-Root xml:lang="EN"/>`))
	for want, file := range map[sdr.Frequency][]byte{
		2412e6: riff("RIFF", plain, xml, data),
		2437e6: riff("RIFF", plain, auxiChunk(2437e6), data),
		2462e6: riff("RIFF", plain, data, auxiChunk(2462e6)),
	} {
		if got := readFile(t, files{name: file}.write(t, name), ReadOptions{}); got.metadata.Frequency != want {
			t.Errorf("the frequency is %v (%v), want %v", got.metadata.Frequency, got.err, want)
		}
	}
}

func TestFaultyWAV(t *testing.T) {
	data := chunk("data", make([]byte, 8))
	for words, file := range map[string][]byte{
		"real-valued":             riff("RIFF", formatChunk(1, 1, 16), data),
		"3 channels":              riff("RIFF", formatChunk(1, 3, 16), data),
		"format 0x55":             riff("RIFF", formatChunk(0x55, 2, 16), data),
		"no format chunk":         riff("RIFF", data),
		"has 3 bytes":             riff("RIFF", chunk("fmt ", []byte("abc")), data),
		"ends before its samples": riff("RIFF", formatChunk(1, 2, 16)),
		"limit of 16 MiB":         riff("RIFF", sizedChunk("JUNK", math.MaxUint32, nil)),
		"empty":                   riff("RIFF", formatChunk(1, 2, 16), chunk("data")),
		"not a WAV file":          make([]byte, 100),
	} {
		readFile(t, files{"x.wav": file}.write(t, "x.wav"), ReadOptions{}).expectError(t, words)
		readStream(bytes.NewReader(file), "x.wav", ReadOptions{}).expectError(t, words)
	}
}

// hollowFile is a head, then zeros, then a tail: gigabytes that take no room.
type hollowFile struct {
	io.Closer
	head, tail []byte
	size       int64
}

func (f hollowFile) ReadAt(buffer []byte, offset int64) (int, error) {
	n := int(min(int64(len(buffer)), f.size-offset))
	clear(buffer[:n])
	copy(buffer[:n], f.head[min(offset, int64(len(f.head))):])
	if at := f.size - int64(len(f.tail)) - offset; at < int64(n) {
		copy(buffer[max(at, 0):n], f.tail[max(-at, 0):])
	}
	return n, nil
}

func TestWAVPast4GiB(t *testing.T) {
	const dataBytes = 2<<32 + 4000
	signal, plain := testSignal(10), formatChunk(1, 2, 16)
	last := datatypes(signal)["ci16_le"]
	for name, c := range map[string]struct{ head, trailer []byte }{
		"wrapped":              {riff("RIFF", plain, sizedChunk("data", 4000, nil)), nil},
		"wrapped with a chunk": {riff("RIFF", plain, sizedChunk("data", 4000, nil)), auxiChunk(2437e6)},
		"saturated":            {riff("RIFF", plain, sizedChunk("data", math.MaxUint32, nil)), nil},
		"zero":                 {riff("RIFF", plain, sizedChunk("data", 0, nil)), nil},
		"RF64":                 {riff("RF64", chunk("ds64", u64(0), u64(dataBytes), u64(0), u32(0)), plain, sizedChunk("data", math.MaxUint32, nil)), auxiChunk(2437e6)},
	} {
		var got result
		file, size := newFile(ReadOptions{Warn: got.warn}), int64(len(c.head)+len(c.trailer))+dataBytes
		file.file = hollowFile{head: c.head, tail: slices.Concat(last, c.trailer), size: size}
		if err := file.mapSamples("x.wav", size, nil); err != nil || file.Len() != dataBytes/4 {
			t.Fatalf("%s: %d samples, %v", name, file.Len(), err)
		}
		got.samples = make([]complex64, len(signal))
		_, got.err = file.ReadAt(got.samples, file.Len()-10)
		got.expect(t, signal, "")
	}
}
