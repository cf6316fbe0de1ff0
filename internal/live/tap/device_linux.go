package tap

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/zcradio/zcradio/station"
)

const cloneDevice = "/dev/net/tun"

// Open makes a TAP interface with the given address in the caller's network namespace
// and brings it up. The interface lives only as long as the file: the kernel removes it
// on Close, and also if the process is killed.
func Open(name string, address station.Address) (*os.File, error) {
	return open(name, address, DefaultMTU)
}

func open(name string, address station.Address, mtu int) (*os.File, error) {
	if err := CheckInterfaceName(name); err != nil {
		return nil, err
	}
	fd, err := unix.Open(cloneDevice, unix.O_RDWR|unix.O_CLOEXEC|unix.O_NONBLOCK, 0)
	switch {
	case errors.Is(err, fs.ErrPermission):
		return nil, fmt.Errorf("making interface %s needs root, or CAP_NET_ADMIN and access to %s: run it with sudo", name, cloneDevice)
	case err != nil:
		return nil, fmt.Errorf("open %s: %w: run \"modprobe tun\", or pass the device to the container", cloneDevice, err)
	}
	if err := attach(fd, name, address, mtu); err != nil {
		_ = unix.Close(fd) // The first error says more.
		return nil, explain(name, err)
	}
	// The descriptor joins Go's poller only now, as it cannot be polled before it is attached.
	return os.NewFile(uintptr(fd), name), nil
}

func attach(fd int, name string, address station.Address, mtu int) error {
	request, err := unix.NewIfreq(name)
	if err != nil {
		return err
	}
	request.SetUint16(unix.IFF_TAP | unix.IFF_NO_PI | unix.IFF_TUN_EXCL)
	if err := unix.IoctlIfreq(fd, unix.TUNSETIFF, request); err != nil {
		return err
	}
	if err := setAddress(fd, address); err != nil {
		return err
	}
	return bringUp(request, mtu)
}

func setAddress(fd int, address station.Address) error {
	// struct ifreq with its ifr_hwaddr member, for which unix.Ifreq has no setter.
	request := struct {
		_       [unix.IFNAMSIZ]byte
		family  uint16
		address station.Address
		_       [16]byte
	}{family: unix.ARPHRD_ETHER, address: address}
	if _, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(fd), unix.SIOCSIFHWADDR, uintptr(unsafe.Pointer(&request))); errno != 0 {
		return errno
	}
	return nil
}

func bringUp(request *unix.Ifreq, mtu int) error {
	socket, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return err
	}
	request.SetUint32(uint32(mtu))
	if err = unix.IoctlIfreq(socket, unix.SIOCSIFMTU, request); err == nil {
		err = unix.IoctlIfreq(socket, unix.SIOCGIFFLAGS, request)
	}
	if err == nil {
		request.SetUint16(request.Uint16() | unix.IFF_UP)
		err = unix.IoctlIfreq(socket, unix.SIOCSIFFLAGS, request)
	}
	return errors.Join(err, unix.Close(socket))
}

func explain(name string, err error) error {
	switch {
	case errors.Is(err, fs.ErrPermission):
		return fmt.Errorf("making interface %s needs root or CAP_NET_ADMIN: run it with sudo", name)
	case errors.Is(err, unix.EBUSY):
		return fmt.Errorf("interface %s exists already: stop the program that made it, or delete it", name)
	}
	return fmt.Errorf("make interface %s: %w", name, err)
}
