//go:build !gohackrf && (linux || darwin || windows)

package hackrf

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"unsafe"
)

// busMutex orders listing, opening and closing, which share state in the library.
var busMutex sync.Mutex

var errForbidden = errors.New("no permission to open the HackRF: on Linux install its udev rules " +
	"(they come with the hackrf package), join the group plugdev, and plug it in again; elsewhere, close any program that is using it")

func listSerials() (serials []string, err error) {
	err = withDeviceList(func(_ *library, list *cDeviceList) error {
		serials = list.serialNumbers()
		return nil
	})
	return serials, err
}

// openDevice chooses the radio itself: the library would take the first match in silence.
func openDevice(suffix string) (opened device, err error) {
	err = withDeviceList(func(lib *library, list *cDeviceList) error {
		serials := list.serialNumbers()
		candidates, err := matchSerial(serials, suffix)
		for _, index := range candidates {
			var h handle
			if err = lib.check(lib.open(list, int32(index), &h)); err == nil {
				d := newLibraryDevice(lib, h, serials[index])
				if lib.othersOnBus != nil {
					d.description.OthersOnBus = max(0, int(lib.othersOnBus(list, int32(index))))
				}
				opened = d
				return nil
			}
			err = fmt.Errorf("cannot open HackRF %s (%w): is another program using it?", serials[index], err)
		}
		return err
	})
	return opened, err
}

// matchSerial returns the radios to try, in order.
func matchSerial(serials []string, suffix string) ([]int, error) {
	var matches []int
	for i, serial := range serials {
		if serial != "" && strings.HasSuffix(serial, strings.ToLower(suffix)) {
			matches = append(matches, i)
		}
	}
	switch {
	case len(serials) == 0:
		return nil, errNoRadio
	case len(matches) == 0 && slices.Contains(serials, ""):
		return nil, errForbidden
	case len(matches) == 0:
		return nil, fmt.Errorf("no HackRF's serial number ends in %q: found %s", suffix, strings.Join(serials, ", "))
	case len(matches) > 1 && suffix != "":
		return nil, fmt.Errorf("%d serial numbers end in %q: give more of one of %s", len(matches), suffix, strings.Join(serials, ", "))
	}
	return matches, nil
}

func withDeviceList(use func(*library, *cDeviceList) error) error {
	busMutex.Lock()
	defer busMutex.Unlock()
	lib, err := startLibrary()
	if err != nil {
		return err
	}
	list := lib.list()
	if list == nil {
		return errors.New("libhackrf cannot list the USB devices")
	}
	defer lib.freeList(list)
	return use(lib, list)
}

func (list *cDeviceList) serialNumbers() []string {
	serials := make([]string, list.count)
	for i, text := range unsafe.Slice(list.serials, list.count) {
		for ; text != nil && *text != 0; text = (*byte)(unsafe.Add(unsafe.Pointer(text), 1)) {
			serials[i] += string(rune(*text))
		}
	}
	return serials
}
