package iqfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"pgregory.net/rapid"

	"github.com/zcradio/zcradio/sdr"
)

var nativeRate = ReadOptions{Override: Metadata{SampleRate: 20e6}}

func TestEveryExtensionInAnyCase(t *testing.T) {
	signal := testSignal(100)
	stored := datatypes(signal)
	for datatype, extensions := range map[string]string{
		"cf32_le": "cf32 fc32 cfile complex", "ci16_le": "cs16 sc16 c16 complex32s", "cu16_le": "cu16 complex32u", "ci8": "cs8 sc8 c8 complex16s",
		"cu8": "cu8 uc8 complex16u data", "ci32_le": "cs32 sc32 c32", "cf64_le": "cf64 fc64",
	} {
		for extension := range strings.FieldsSeq(extensions + " " + strings.ToUpper(extensions)) {
			t.Run(extension, func(t *testing.T) {
				name := "x_20Msps." + extension
				readFile(t, files{name: stored[datatype]}.write(t, name), ReadOptions{}).expect(t, signal, "")
			})
		}
	}
	bladeRF := files{"x.sc16q11": storeAs[int16](signal, binary.LittleEndian, 2048, 0)}
	readFile(t, bladeRF.write(t, "x.sc16q11"), nativeRate).expect(t, signal, "")
}

func TestParseName(t *testing.T) {
	for name, want := range map[string]Metadata{
		"g001_433.92M_250k.cu8":                                  {Raw, CU8, 250e3, 433.92e6, time.Time{}},
		"g002_2437m_20000K.CS8":                                  {Raw, CS8, 20e6, 2437e6, time.Time{}},
		"x-2.437GHz-12.5MSPS.cs16":                               {Raw, CS16, 12.5e6, 2437e6, time.Time{}},
		"x_2412MHz_20000000sps":                                  {Raw, "", 20e6, 2412e6, time.Time{}},
		"x_2.412GHz":                                             {Raw, "", 0, 2412e6, time.Time{}},
		"gqrx_20240102_030405_2437000000_20000000_fc.raw":        {Raw, CF32, 20e6, 2437e6, time.Date(2024, 1, 2, 3, 4, 5, 0, time.UTC)},
		"baseband_2412000000Hz_03-04-05_02-01-2024.wav":          {WAV, "", 0, 2412e6, time.Time{}},
		"HackRF_20240102_030405Z_2462000kHz_IQ.wav":              {WAV, "", 0, 2462e6, time.Time{}},
		"name-f2.412000e+09-s2.000000e+07-t20240102030405.cfile": {Raw, CF32, 20e6, 2412e6, time.Time{}},
		"BBD_0001_20240102T030405_2437000000Hz.C16":              {Raw, CS16, 0, 2437e6, time.Time{}},
		"x.SIGMF-META":                                           {Container: SigMF},
		"x.sigmf":                                                {Container: SigMFArchive},
		"x_2437MHz_20Msps.cs8.GZ":                                {Raw, CS8, 20e6, 2437e6, time.Time{}},
		"x_20Msps.npy.zst":                                       {Container: NumPy, SampleRate: 20e6},
		// Bit rates, bare numbers, parts of words and the folder say nothing.
		"11m_long_44Msps.cs8":     {Raw, CS8, 44e6, 0, time.Time{}},
		"5m5_short_11Msps.cs8":    {Raw, CS8, 11e6, 0, time.Time{}},
		"capture_20M_2437.bin":    {Container: Raw},
		"ath9k_rtl8812k_1kb.iq":   {Container: Raw},
		"at_20Msps.cs8/0Msps.raw": {Container: Raw},
	} {
		if got := ParseName(name); got != want {
			t.Errorf("%s says %+v, want %+v", name, got, want)
		}
	}
}

func TestWhatDecidesTheMetadata(t *testing.T) {
	const name = "x_2412MHz_22Msps.C16"
	signal := testSignal(10)
	directory := files{name: datatypes(signal)["ci16_le"]}
	check := func(options ReadOptions, rate sdr.SampleRate, frequency sdr.Frequency) {
		t.Helper()
		got := readFile(t, directory.write(t, name), options)
		if got.expect(t, signal, ""); got.metadata.SampleRate != rate || got.metadata.Frequency != frequency || got.captures[0].Frequency != frequency {
			t.Errorf("got %+v and %+v, want %v at %v", got.metadata, got.captures, rate, frequency)
		}
	}
	check(ReadOptions{Assume: Metadata{SampleRate: 20e6}}, 22e6, 2412e6)
	directory["x_2412MHz_22Msps.Txt"] = []byte("\ufeffcenter_frequency=2437000000\r\nlatitude=1\r\nsample_rate = 25000000")
	check(ReadOptions{}, 25e6, 2437e6)
	check(ReadOptions{Override: Metadata{SampleRate: 40e6, Frequency: 2462e6}}, 40e6, 2462e6)

	directory["x_2412MHz_22Msps.Txt"] = []byte("notes\nsample_rate=fast\n")
	readFile(t, directory.write(t, name), ReadOptions{}).expectError(t, `.Txt: line 2: "fast" is not a sample rate`)
}

func TestNothingIsGuessedInSilence(t *testing.T) {
	signal := testSignal(10)
	directory := files{"x.bin": datatypes(signal)["ci8"], "x.cs8": datatypes(signal)["ci8"]}
	if err := readFile(t, directory.write(t, "x.bin"), nativeRate).err; !errors.Is(err, ErrUnknownFormat) {
		t.Errorf("no format gives %v", err)
	}
	if err := readFile(t, directory.write(t, "x.cs8"), ReadOptions{}).err; !errors.Is(err, ErrUnknownSampleRate) {
		t.Errorf("no rate gives %v", err)
	}
	readFile(t, directory.write(t, "x.cs8"), ReadOptions{Assume: Metadata{SampleRate: 20e6}}).expect(t, signal, "assuming 20 Msps")
	readFile(t, directory.write(t, "x.bin"), ReadOptions{Override: nativeRate.Override, Assume: Metadata{Format: CS8}}).expect(t, signal, "assuming cs8")
}

func TestFilesWithoutSamples(t *testing.T) {
	directory := files{"empty.cs8": nil, "short.cf32": {1, 2, 3}}
	for name, words := range map[string]string{"empty.cs8": "empty", "short.cf32": "empty", ".": "is a directory"} {
		readFile(t, directory.write(t, name), nativeRate).expectError(t, words)
	}
	if err := readFile(t, directory.write(t, "absent.cs8"), nativeRate).err; !errors.Is(err, os.ErrNotExist) {
		t.Errorf("a missing file gives %v", err)
	}
	readStream(bytes.NewReader(nil), "x.cs8", nativeRate).expectError(t, "empty")
	readStream(bytes.NewReader([]byte{1}), "x.cs8", nativeRate).expectError(t, "empty")
}

// choppyReader returns its data in pieces of the given sizes, over and over.
type choppyReader struct {
	data  []byte
	sizes []int
}

func (r *choppyReader) Read(buffer []byte) (int, error) {
	if len(r.data) == 0 {
		return 0, io.EOF
	}
	n := copy(buffer[:min(len(buffer), r.sizes[0])], r.data)
	r.data, r.sizes = r.data[n:], append(r.sizes[1:], r.sizes[0])
	return n, nil
}

func TestAnyCutAndAnyPiecesGiveTheWholeSamples(t *testing.T) {
	signal := testSignal(700)
	stored := datatypes(signal)
	names := []string{"ci8", "cu8", "ci16_le", "cu16_be", "cf32_le", "cf64_be"}
	rapid.Check(t, func(r *rapid.T) {
		datatype := rapid.SampledFrom(names).Draw(r, "datatype")
		size := len(stored[datatype]) / len(signal)
		contents := stored[datatype][:rapid.IntRange(size, len(stored[datatype])).Draw(r, "bytes")]
		options, warning := ReadOptions{Override: Metadata{Format: Format(datatype), SampleRate: 20e6}}, ""
		if len(contents)%size > 0 {
			warning = "middle of a sample"
		}
		pipe := &choppyReader{contents, rapid.SliceOfN(rapid.IntRange(1, 5000), 1, 5).Draw(r, "pieces")}
		readStream(pipe, "", options).expect(t, signal[:len(contents)/size], warning)
		readFile(t, files{"x": contents}.write(t, "x"), options).expect(t, signal[:len(contents)/size], warning)
	})
}

func TestSamplesBeforeAFaultAreKept(t *testing.T) {
	broken := io.MultiReader(bytes.NewReader(make([]byte, 1001)), iotest.ErrReader(errors.New("unplugged")))
	got := readStream(broken, "x.cs8", nativeRate)
	if got.expectError(t, "unplugged"); len(got.samples) != 500 {
		t.Errorf("%d samples came before the error", len(got.samples))
	}
}

func TestReadIQ8(t *testing.T) {
	signal := testSignal(1001)
	for _, datatype := range []string{"ci8", "cu8", "ci16_le"} {
		options := ReadOptions{Override: Metadata{Format: Format(datatype), SampleRate: 20e6}}
		file, err := Open(files{"x": datatypes(signal)[datatype]}.write(t, "x"), options)
		if err != nil {
			t.Fatal(err)
		}
		defer file.Close() //nolint:errcheck // It is only read.
		raw := make([]sdr.IQ8, 2000)
		n, err := file.ReadIQ8(raw)
		if datatype == "ci16_le" {
			if err == nil {
				t.Error("16-bit samples were read as 8")
			}
		} else if _, end := file.ReadIQ8(raw[n:]); err != nil || !errors.Is(end, io.EOF) || !slices.Equal(sdr.FromIQ8(make([]complex64, n), raw[:n]), signal) {
			t.Errorf("%s: %d samples, %v, then %v", datatype, n, err, end)
		}
		n, err = file.ReadIQ8At(raw, 7)
		if isEnd := errors.Is(err, io.EOF); isEnd == (datatype == "ci16_le") || isEnd && !slices.Equal(sdr.FromIQ8(nil, raw[:n]), signal[7:]) {
			t.Errorf("%s: %d samples from the eighth on, and %v", datatype, n, err)
		}
	}
}

func TestReadingAllocatesNothing(t *testing.T) {
	const runs = 100
	signal := testSignal((runs + 1) * 256)
	for _, datatype := range []string{"ci8", "ci16_le", "cf32_le", "cu32_be"} {
		options := ReadOptions{Override: Metadata{Format: Format(datatype), SampleRate: 20e6}}
		file, err := Open(files{"x": datatypes(signal)[datatype]}.write(t, "x"), options)
		if err != nil {
			t.Fatal(err)
		}
		defer file.Close() //nolint:errcheck // It is only read.
		samples := make([]complex64, 256)
		allocations := testing.AllocsPerRun(runs, func() {
			_, inOrder := file.Read(samples)
			if _, err := file.ReadAt(samples, 77); err != nil || inOrder != nil {
				t.Fatal(err, inOrder)
			}
		})
		if allocations > 0 {
			t.Errorf("%s: %v allocations a block", datatype, allocations)
		}
	}
}
