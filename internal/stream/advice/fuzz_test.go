package advice_test

import (
	"bytes"
	"testing"

	"github.com/zcradio/zcradio/internal/stream"
	"github.com/zcradio/zcradio/sdr/iqfile"
)

// Bytes that repeat make the most regular signals, which are the likeliest to pass for something.
func FuzzAdvice(f *testing.F) {
	f.Add([]byte("0.25,-1\n"), uint16(900), uint8(0))
	f.Add([]byte{0x0d, 0x0a, 0x80, 0xff, 0x7f}, uint16(3000), uint8(3))
	f.Add(plainScene(swapped).stored()[:30_000], uint16(1), uint8(4))
	f.Fuzz(func(t *testing.T, pattern []byte, repeats uint16, choice uint8) {
		if len(pattern) == 0 {
			return
		}
		// The first bytes are of no container.
		stored := append(make([]byte, 288), bytes.Repeat(pattern, 1+int(repeats)%(1+100_000/len(pattern)))...)
		format := []iqfile.Format{iqfile.CS8, iqfile.CU8, iqfile.CS16, iqfile.CF32}[choice%4]
		r := reading{Settings: stream.Settings{Format: format, SampleRate: 20e6}}
		if got := rx(t, asPipe(stored), r); flagPattern.MatchString(got.advice) {
			checkPromise(t, asPipe(stored), r, got)
		} else if got.good == 0 && got.advice == "" {
			t.Error("no frame, and no word of why")
		}
	})
}
