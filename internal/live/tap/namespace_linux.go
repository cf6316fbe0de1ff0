package tap

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"

	"golang.org/x/sys/unix"

	"github.com/zcradio/zcradio/station"
)

// namespaceDirectory is where "ip netns add" mounts the namespaces that it names.
const namespaceDirectory = "/var/run/netns"

// OpenIn is [Open] inside a network namespace that "ip netns add" made, with an MTU.
func OpenIn(namespace, name string, address station.Address, mtu int) (*os.File, error) {
	var device *os.File
	err := InNamespace(namespace, func() (err error) {
		if device, err = open(name, address, mtu); err != nil {
			return fmt.Errorf("namespace %s: %w", namespace, err)
		}
		return nil
	})
	return device, err
}

// InNamespace calls do on a thread that has entered the named network namespace.
// Sockets and interfaces that it opens stay in that namespace.
func InNamespace(namespace string, do func() error) error {
	if err := CheckNamespaceName(namespace); err != nil {
		return err
	}
	done := make(chan error)
	go func() { done <- visit(namespace, do) }()
	return <-done
}

// visit needs a goroutine of its own: if the thread cannot return to its namespace it
// stays locked, and the runtime then retires it with the goroutine.
func visit(namespace string, do func() error) error {
	target, err := os.Open(filepath.Join(namespaceDirectory, namespace))
	if err != nil {
		return explainNamespace(namespace, err)
	}
	defer func() { _ = target.Close() }()

	runtime.LockOSThread()
	home, err := os.Open("/proc/thread-self/ns/net")
	if err != nil {
		return fmt.Errorf("find the current network namespace: %w", err)
	}
	defer func() { _ = home.Close() }()
	if err := unix.Setns(int(target.Fd()), unix.CLONE_NEWNET); err != nil {
		return explainNamespace(namespace, err)
	}
	err = do()
	if unix.Setns(int(home.Fd()), unix.CLONE_NEWNET) == nil {
		runtime.UnlockOSThread()
	}
	return err
}

func explainNamespace(namespace string, err error) error {
	switch {
	case errors.Is(err, fs.ErrNotExist) && os.Geteuid() != 0:
		return fmt.Errorf("there is no network namespace %[1]s: make it with \"sudo ip netns add %[1]s\", and run this as root too", namespace)
	case errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("there is no network namespace %[1]s: make it with \"ip netns add %[1]s\"", namespace)
	case errors.Is(err, fs.ErrPermission):
		return fmt.Errorf("entering network namespace %s needs root, or CAP_SYS_ADMIN and CAP_NET_ADMIN: run it with sudo", namespace)
	case errors.Is(err, unix.EINVAL):
		return fmt.Errorf("%s/%s is not a network namespace: delete it and add it again with \"ip netns\"", namespaceDirectory, namespace)
	}
	return fmt.Errorf("enter network namespace %s: %w", namespace, err)
}
