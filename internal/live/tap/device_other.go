//go:build !linux

package tap

import (
	"errors"
	"os"
	"runtime"

	"github.com/zcradio/zcradio/station"
)

var errNeedsLinux = errors.New("TAP interfaces and network namespaces need Linux, and this is " + runtime.GOOS)

// Open fails: TAP interfaces are made on Linux only.
func Open(string, station.Address) (*os.File, error) { return nil, errNeedsLinux }

// OpenIn fails: network namespaces exist on Linux only.
func OpenIn(string, string, station.Address, int) (*os.File, error) { return nil, errNeedsLinux }

// InNamespace fails: network namespaces exist on Linux only.
func InNamespace(string, func() error) error { return errNeedsLinux }
