package dsss

import (
	"bytes"
	"encoding/binary"
	"errors"
	"slices"
	"testing"

	"pgregory.net/rapid"

	_ "github.com/zcradio/zcradio/internal/testkit"
)

func TestLengthAndExtensionAt11Mbps(t *testing.T) {
	for psduBytes, want := range map[int]struct {
		microseconds uint16
		extension    bool
	}{1023: {744, false}, 1024: {745, false}, 1025: {746, false}, 1026: {747, true}} {
		header := encodeHeader(Rate11, psduBytes)
		if binary.LittleEndian.Uint16(header[2:]) != want.microseconds || (header[1] == serviceLengthExtension) != want.extension {
			t.Errorf("%d bytes gave header %x, want %+v", psduBytes, header, want)
		}
	}
}

// The standard's worked example: 1 Mb/s and 192 µs give 0101 1011 0101 0111, left bit first.
func TestHeaderCRCOfTheStandardsExample(t *testing.T) {
	if header := encodeHeader(Rate1, 24); header != [headerBytes]byte{0x0a, 0, 0xc0, 0, 0b1101_1010, 0b1110_1010} {
		t.Errorf("got %x", header)
	}
}

func TestEveryLengthSurvivesTheHeader(t *testing.T) {
	for _, mode := range Modes() {
		for psduBytes := 1; psduBytes <= MaxPSDUBytes; psduBytes++ {
			header := encodeHeader(mode.Rate, psduBytes)
			if got, n, err := decodeHeader(header[:], mode.Preamble); got != mode || n != psduBytes || err != nil {
				t.Fatalf("%v, %d bytes came back as %v, %d, %v", mode, psduBytes, got, n, err)
			}
		}
	}
}

func TestAnyWrongHeaderBitIsCaught(t *testing.T) {
	for bit := range 8 * headerBytes {
		header := encodeHeader(Rate11, 1500)
		header[bit/8] ^= 1 << (bit % 8)
		if _, _, err := decodeHeader(header[:], LongPreamble); !errors.Is(err, errHeaderCRC) {
			t.Errorf("bit %d: %v", bit, err)
		}
	}
}

func TestDescramblerNeedsNoSeed(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		plain := rapid.SliceOfN(rapid.Byte(), 1, 50).Draw(t, "plain")
		sender, receiver := scrambler(rapid.IntRange(0, 127).Draw(t, "seed")), scrambler(0)
		data, cut := slices.Clone(plain), rapid.IntRange(0, len(plain)).Draw(t, "cut")
		sender.scramble(data[:cut])
		sender.scramble(data[cut:])
		receiver.descramble(data)
		if !bytes.Equal(data[1:], plain[1:]) {
			t.Fatalf("got %x", data)
		}
	})
}

func TestSymbolsCarryTheirBytesAndMirrorAsTheirChipsDo(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		rate := rapid.SampledFrom(Modes()).Draw(t, "mode").Rate
		data, previous := rapid.SliceOfN(rapid.Byte(), 1, 20).Draw(t, "data"), rapid.Uint8Range(0, 3).Draw(t, "phase")
		symbols := appendSymbols(nil, rate, previous, data)
		if got := appendBytes(nil, rate, previous, symbols); !bytes.Equal(got, data) {
			t.Fatalf("got %x", got)
		}
		chips := spread(make([]complex64, 11*len(symbols)), rate, symbols)
		mirrorAll(symbols)
		if !slices.EqualFunc(chips, spread(make([]complex64, len(chips)), rate, symbols), func(a, b complex64) bool {
			return real(a) == real(b) && imag(a) == -imag(b)
		}) {
			t.Fatal("the mirrored symbols are not the conjugate")
		}
	})
}

// No single wrong bit or symbol may hide the SFD, move it, or make it the other preamble's.
func TestSFDIsFoundInPlaceThroughAnyOneError(t *testing.T) {
	for preamble, format := range plcpFormats {
		var air []uint8
		state := format.seed
		field := append(bytes.Repeat([]byte{format.syncByte}, format.syncBits/8), byte(format.sfd), byte(format.sfd>>8))
		state.scramble(field)
		for _, scrambled := range field {
			for bit := range 8 {
				air = append(air, scrambled>>bit&1)
			}
		}
		for first := range air {
			for _, wrongBits := range []int{1, 2} {
				heard := slices.Clone(air)
				for i := first; i < min(first+wrongBits, len(air)); i++ {
					heard[i] ^= 1
				}
				var detector sfdDetector
				if at := slices.IndexFunc(heard, detector.take); at != len(air)-1 || detector.preamble != Preamble(preamble) {
					t.Errorf("%v, %d wrong from bit %d: found %v at %d", Preamble(preamble), wrongBits, first, detector.preamble, at)
				}
			}
		}
	}
}
