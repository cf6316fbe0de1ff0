//go:build !gohackrf && (linux || darwin)

package hackrf

import "github.com/ebitengine/purego"

// openSharedLibrary returns a function that gives a symbol's address, or zero.
func openSharedLibrary(name string) (func(symbol string) uintptr, error) {
	shared, err := purego.Dlopen(name, purego.RTLD_NOW|purego.RTLD_LOCAL)
	return func(symbol string) uintptr {
		address, _ := purego.Dlsym(shared, symbol)
		return address
	}, err
}
