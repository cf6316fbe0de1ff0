//go:build linux

package rig

import (
	"fmt"
	"os"
	"testing"
	"unsafe"

	"golang.org/x/sys/unix"
)

// NewSharedFile returns the path by which any process opens a new file in memory, until the test
// ends. That spares the radios the waits of a disk.
func NewSharedFile(t testing.TB) string {
	t.Helper()
	descriptor, err := unix.MemfdCreate("bench", unix.MFD_CLOEXEC)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = unix.Close(descriptor) })
	return fmt.Sprintf("/proc/%d/fd/%d", os.Getpid(), descriptor)
}

// Map gives a file a size and maps it.
func Map(path string, size uintptr) (memory unsafe.Pointer, unmap func(), err error) {
	file, err := os.OpenFile(path, os.O_RDWR, 0)
	if err != nil {
		return nil, nil, err
	}
	defer func() { _ = file.Close() }()
	if err := file.Truncate(int64(size)); err != nil {
		return nil, nil, err
	}
	bytes, err := unix.Mmap(int(file.Fd()), 0, int(size), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	if err != nil {
		return nil, nil, err
	}
	return unsafe.Pointer(&bytes[0]), func() { _ = unix.Munmap(bytes) }, nil
}
