//go:build !gohackrf

package hackrf

import "syscall"

// openSharedLibrary returns a function that gives a symbol's address, or zero.
func openSharedLibrary(name string) (func(symbol string) uintptr, error) {
	shared, err := syscall.LoadLibrary(name)
	return func(symbol string) uintptr {
		address, _ := syscall.GetProcAddress(shared, symbol)
		return address
	}, err
}
