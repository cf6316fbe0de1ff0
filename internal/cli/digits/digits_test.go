package digits

import (
	"fmt"
	"net"
	"testing"

	"pgregory.net/rapid"
)

func TestFixedIsWhatPrintfGives(t *testing.T) {
	check := func(value float64, decimals, width int) {
		if got, want := string(AppendFixed([]byte("x"), value, decimals, width)), fmt.Sprintf("x%*.*f", width, decimals, value); got != want {
			t.Fatalf("%v gave %q, want %q", value, got, want)
		}
	}
	// Times at 20 Msps often lie halfway between two microseconds, or all but.
	for sample := range 50_000 {
		check(float64(sample)/20e6, 6, 12)
		check(float64(-sample)/20, 1, 0)
	}
	rapid.Check(t, func(t *rapid.T) {
		check(rapid.Float64().Draw(t, "value"), rapid.IntRange(0, 17).Draw(t, "decimals"), rapid.IntRange(0, 30).Draw(t, "width"))
	})
}

func TestHexIsWhatPrintfGives(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		data := rapid.SliceOf(rapid.Byte()).Draw(t, "data")
		if got, want := string(AppendAddress(AppendHex([]byte("x"), data), data)), fmt.Sprintf("x%x%v", data, net.HardwareAddr(data)); got != want {
			t.Fatalf("got %q, want %q", got, want)
		}
	})
}
