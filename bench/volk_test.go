//go:build (linux || darwin) && (amd64 || arm64)

package bench

import (
	"runtime"
	"slices"
	"testing"
	"unsafe"

	"github.com/ebitengine/purego"

	"github.com/zcradio/zcradio/internal/benchmark"
)

// BenchmarkVOLK is the slot counter's baseline. It favours VOLK, whose output stays in the cache.
func BenchmarkVOLK(b *testing.B) {
	magnitudeSquared, found := loadVOLK()
	if !found {
		b.Skip("needs Debian's libvolk2-dev")
	}
	for name, samples := range map[string]int{"from=cache": benchmark.BlockSamples, "from=memory": beyondCacheBytes / 8} {
		b.Run(name, func(b *testing.B) {
			in, out, next := slices.Repeat([]complex64{3 + 4i}, samples), make([]float32, benchmark.BlockSamples), 0
			step := func() int {
				magnitudeSquared(out, in[next:][:len(out)])
				next = (next + len(out)) % len(in)
				return len(out)
			}
			run(b, func() (benchmark.Work, error) {
				return benchmark.Work{Step: step, Finish: func() error { return nil }}, nil
			})
			if out[0] != 25 {
				b.Error("a wrong result")
			}
		})
	}
}

// loadVOLK returns volk_32fc_magnitude_squared_32f, if the library is installed.
func loadVOLK() (magnitudeSquared func(dst []float32, src []complex64), found bool) {
	name := "libvolk.so"
	if runtime.GOOS == "darwin" {
		name = "libvolk.dylib"
	}
	library, err := purego.Dlopen(name, purego.RTLD_NOW)
	if err != nil {
		return nil, false
	}
	address, err := purego.Dlsym(library, "volk_32fc_magnitude_squared_32f")
	if err != nil {
		return nil, false
	}
	// The symbol is a variable, which VOLK points at its best kernel on the first call.
	dispatcher := *(**uintptr)(unsafe.Pointer(&address))
	return func(dst []float32, src []complex64) {
		purego.SyscallN(*dispatcher, uintptr(unsafe.Pointer(&dst[0])), uintptr(unsafe.Pointer(&src[0])), uintptr(len(src)))
	}, true
}
