package dynlib

import "syscall"

func open(name string) (func(symbol string) uintptr, error) {
	shared, err := syscall.LoadLibrary(name)
	return func(symbol string) uintptr {
		address, _ := syscall.GetProcAddress(shared, symbol)
		return address
	}, err
}
