//go:build (linux || darwin) && (amd64 || arm64)

package main

import (
	"runtime"
	"unsafe"

	"github.com/ebitengine/purego"
)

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
