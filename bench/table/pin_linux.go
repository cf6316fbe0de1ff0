package main

import (
	"runtime"

	"golang.org/x/sys/unix"
)

// pinToOneCore confines the calling goroutine, and so the programs that it starts, to the last of its cores.
func pinToOneCore() error {
	runtime.LockOSThread()
	var cores unix.CPUSet
	if err := unix.SchedGetaffinity(0, &cores); err != nil {
		return err
	}
	for core := 0; cores.Count() > 1; core++ {
		cores.Clear(core)
	}
	return unix.SchedSetaffinity(0, &cores)
}
