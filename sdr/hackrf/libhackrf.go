//go:build !gohackrf && (linux || darwin || windows)

package hackrf

import (
	"errors"
	"fmt"
	"runtime"
	"sync"

	"github.com/zcradio/zcradio/internal/driver/dynlib"
)

const (
	libraryVariable = "ZCRADIO_LIBHACKRF"

	needForFlush    = "needs libhackrf 2022.09.1"
	needForCounters = "needs libhackrf and firmware 2022.09.1"
)

// The C types that cross the boundary, from hackrf.h.
type (
	handle uintptr
	status int32

	cTransfer struct {
		_                         handle
		buffer                    *byte
		bufferLength, validLength int32
		rxContext, txContext      uintptr
	}

	cDeviceList struct {
		serials **byte
		_, _    uintptr
		count   int32
	}

	cM0State struct {
		_, activeMode                     uint32
		bytesMoved, _                     uint32
		shortfallCount, longestShortBytes uint32
		_                                 [10]uint32 // with room for a later library's fields
	}
)

// Values from hackrf.h and the firmware.
const (
	firmwareTooOld status = -1005
	proBoardID     uint8  = 5
	m0Idle         uint32 = 0
)

// library is the functions of libhackrf that the driver calls.
type library struct {
	initialise func() status
	release    func() string
	errorName  func(status) string
	boardName  func(uint32) string

	list     func() *cDeviceList
	freeList func(*cDeviceList)
	open     func(list *cDeviceList, index int32, device *handle) status
	close    func(handle) status

	readBoard    func(handle, *uint8) status
	readFirmware func(device handle, text *byte, room uint8) status

	setSampleRate                    func(device handle, hertz, divider uint32) status
	setFrequency                     func(handle, uint64) status
	setFilter, setLNA, setVGA, setTX func(handle, uint32) status
	setAmp, setBiasTee, setTrigger   func(handle, uint8) status

	startRX, startTX func(device handle, callback, context uintptr) status
	stopRX, stopTX   func(handle) status

	// These are nil before 2022.09.1.
	enableFlush func(device handle, callback, context uintptr) status
	readM0State func(handle, *cM0State) status
	// othersOnBus is nil before 2026.
	othersOnBus func(list *cDeviceList, index int32) int32
}

// loadLibrary opens libhackrf once. It stays loaded for the life of the process.
var loadLibrary = sync.OnceValues(func() (*library, error) {
	names, advice := libraryNames()
	shared, err := dynlib.Load("libhackrf", libraryVariable, names, advice)
	if err != nil {
		return nil, err
	}
	return bindLibrary(shared)
})

// startLibrary is loadLibrary for those who also need USB, and hold busMutex. It starts the library
// every time, which costs nothing, because SoapySDR's HackRF module shuts it down after each use.
func startLibrary() (*library, error) {
	lib, err := loadLibrary()
	if err != nil {
		return nil, err
	}
	if err := lib.check(lib.initialise()); err != nil {
		return nil, fmt.Errorf("no HackRF found: libhackrf cannot reach USB (%w); a container or virtual machine needs the device passed through", err)
	}
	return lib, nil
}

func libraryNames() (names []string, advice string) {
	switch runtime.GOOS {
	case "darwin":
		const name = "libhackrf.0.dylib"
		return []string{name, "/opt/homebrew/lib/" + name, "/usr/local/lib/" + name, "/opt/local/lib/" + name},
			"install it with 'brew install hackrf'"
	case "windows":
		return []string{"hackrf.dll", "libhackrf.dll", "hackrf-0.dll"},
			"install the HackRF tools and put the folder of hackrf.dll on PATH"
	}
	return []string{"libhackrf.so.0", "libhackrf.so"},
		"install it with 'apt install libhackrf0' on Debian or Ubuntu, or the hackrf package elsewhere"
}

func bindLibrary(shared dynlib.Library) (*library, error) {
	lib := new(library)
	required := map[string]any{
		"hackrf_init":                          &lib.initialise,
		"hackrf_library_release":               &lib.release,
		"hackrf_error_name":                    &lib.errorName,
		"hackrf_board_id_name":                 &lib.boardName,
		"hackrf_device_list":                   &lib.list,
		"hackrf_device_list_free":              &lib.freeList,
		"hackrf_device_list_open":              &lib.open,
		"hackrf_close":                         &lib.close,
		"hackrf_board_id_read":                 &lib.readBoard,
		"hackrf_version_string_read":           &lib.readFirmware,
		"hackrf_set_sample_rate_manual":        &lib.setSampleRate,
		"hackrf_set_freq":                      &lib.setFrequency,
		"hackrf_set_baseband_filter_bandwidth": &lib.setFilter,
		"hackrf_set_lna_gain":                  &lib.setLNA,
		"hackrf_set_vga_gain":                  &lib.setVGA,
		"hackrf_set_txvga_gain":                &lib.setTX,
		"hackrf_set_amp_enable":                &lib.setAmp,
		"hackrf_set_antenna_enable":            &lib.setBiasTee,
		"hackrf_set_hw_sync_mode":              &lib.setTrigger,
		"hackrf_start_rx":                      &lib.startRX,
		"hackrf_start_tx":                      &lib.startTX,
		"hackrf_stop_rx":                       &lib.stopRX,
		"hackrf_stop_tx":                       &lib.stopTX,
	}
	if missing := shared.Bind(required); missing != "" {
		return nil, fmt.Errorf("%s is too old, or is not libhackrf: it lacks %s", shared.Name, missing)
	}
	shared.Bind(map[string]any{ // An older library lacks these.
		"hackrf_enable_tx_flush":         &lib.enableFlush,
		"hackrf_get_m0_state":            &lib.readM0State,
		"hackrf_device_list_bus_sharing": &lib.othersOnBus,
	})
	return lib, nil
}

func (lib *library) check(result status) error {
	if result == 0 {
		return nil
	}
	return errors.New(lib.errorName(result))
}

func libraryVersion() (string, error) {
	lib, err := loadLibrary()
	if err != nil {
		return "", err
	}
	return lib.release(), nil
}
