package soapy

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"strings"
	"sync"
	"unsafe"

	"github.com/zcradio/zcradio/internal/driver/dynlib"
)

const libraryVariable = "ZCRADIO_LIBSOAPYSDR"

// The C types that cross the boundary, from SoapySDR's Device.h and Types.h. A size_t is a uint.
type (
	deviceHandle uintptr
	streamHandle uintptr
	direction    int32
	streamFlags  int32
	// status is a number of samples, or a negative code.
	status int32

	cKwargs struct {
		size         uint
		keys, values **byte
	}
	cRange struct{ Minimum, Maximum, Step float64 }
)

// Values from Constants.h, Errors.h and Logger.h.
const (
	transmitting direction = 0
	receiving    direction = 1

	endBurst streamFlags = 1 << 1
	hasTime  streamFlags = 1 << 2

	timedOut   status = -1
	corruption status = -3
	overflow   status = -4
	timeError  status = -6
	underflow  status = -7

	warningLevel int32 = 4
)

func (d direction) String() string {
	if d == receiving {
		return "receive"
	}
	return "transmit"
}

// library is the functions of libSoapySDR that the driver calls.
type library struct {
	version, abiVersion, lastError func() string
	errorName                      func(status) string
	setLogHandler                  func(uintptr)
	listModules                    func(count *uint) **byte

	free            func(*byte) // nil in 0.7
	clearStrings    func(list ***byte, count uint)
	setKwarg        func(args *cKwargs, key, value string)
	clearKwargs     func(*cKwargs)
	clearKwargsList func(list *cKwargs, count uint)

	enumerate func(args *cKwargs, count *uint) *cKwargs
	make      func(*cKwargs) deviceHandle
	unmake    func(deviceHandle) status

	countChannels           func(deviceHandle, direction) uint
	hasHardwareTime         func(device deviceHandle, clock string) bool
	fullDuplex, hasGainMode func(deviceHandle, direction, uint) bool
	listAntennas, listGains func(device deviceHandle, d direction, channel uint, count *uint) **byte

	sampleRate, frequency, gain          func(deviceHandle, direction, uint) float64
	setSampleRate, setBandwidth, setGain func(deviceHandle, direction, uint, float64) status
	setFrequency                         func(deviceHandle, direction, uint, float64, *cKwargs) status
	setGainMode                          func(device deviceHandle, d direction, channel uint, automatic bool) status
	setElementGain                       func(deviceHandle, direction, uint, string, float64) status
	gainRange                            func(deviceHandle, direction, uint) cRange
	elementGainRange                     func(deviceHandle, direction, uint, string) cRange
	antenna                              func(deviceHandle, direction, uint) *byte
	setAntenna                           func(deviceHandle, direction, uint, string) status
	nativeFormat                         func(device deviceHandle, d direction, channel uint, fullScale *float64) *byte

	setUpStream func(device deviceHandle, d direction, format string, channels *uint, count uint, args *cKwargs) streamHandle
	closeStream func(deviceHandle, streamHandle) status
	streamMTU   func(deviceHandle, streamHandle) uint
	activate    func(device deviceHandle, stream streamHandle, flags streamFlags, timeNs int64, count uint) status
	deactivate  func(device deviceHandle, stream streamHandle, flags streamFlags, timeNs int64) status
	read        func(device deviceHandle, stream streamHandle, buffers *unsafe.Pointer, count uint, flags *streamFlags, timeNs *int64, timeoutUs int) status
	write       func(device deviceHandle, stream streamHandle, buffers *unsafe.Pointer, count uint, flags *streamFlags, timeNs int64, timeoutUs int) status
	readStatus  func(device deviceHandle, stream streamHandle, channels *uint, flags *streamFlags, timeNs *int64, timeoutUs int) status
}

var loadLibrary = sync.OnceValues(func() (*library, error) {
	names, advice := libraryNames()
	shared, err := dynlib.Load("libSoapySDR", libraryVariable, names, advice)
	if err != nil {
		return nil, err
	}
	lib := new(library)
	if missing := shared.Bind(lib.symbols()); missing != "" {
		return nil, fmt.Errorf("%s is too old, or is not libSoapySDR: it lacks %s", shared.Name, missing)
	}
	shared.Bind(map[string]any{"SoapySDR_free": &lib.free})
	switch abi, _, _ := strings.Cut(lib.abiVersion(), "-"); abi {
	case "0.8":
	case "0.7":
		lib.bindOldSetUp(shared)
	default:
		return nil, fmt.Errorf("%s has the ABI %s: install SoapySDR 0.7 or 0.8", shared.Name, abi)
	}
	if os.Getenv("SOAPY_SDR_LOG_LEVEL") == "" {
		lib.setLogHandler(dynlib.Callback(printWarning))
	}
	return lib, nil
})

// Library returns the version of libSoapySDR, or an error that says how to install it.
func Library() (string, error) {
	lib, err := loadLibrary()
	if err != nil {
		return "", err
	}
	return lib.version(), nil
}

func libraryNames() (names []string, advice string) {
	switch runtime.GOOS {
	case "darwin":
		const name = "libSoapySDR.dylib"
		return []string{name, "/opt/homebrew/lib/" + name, "/usr/local/lib/" + name, "/opt/local/lib/" + name},
			"install it with 'brew install soapysdr', and your radio's module"
	case "windows":
		return []string{"SoapySDR.dll", "libSoapySDR.dll"}, "install PothosSDR or radioconda and put the folder of SoapySDR.dll on PATH"
	}
	return []string{"libSoapySDR.so.0.8", "libSoapySDR.so.0.7", "libSoapySDR.so"}, installAdvice
}

const installAdvice = "on Debian or Ubuntu, 'apt install --no-install-recommends soapysdr-module-NAME' " +
	"installs a radio's module with the library, where NAME is uhd, bladerf, lms7 or hackrf"

func (lib *library) symbols() map[string]any {
	return map[string]any{
		"SoapySDR_getLibVersion":               &lib.version,
		"SoapySDR_getABIVersion":               &lib.abiVersion,
		"SoapySDR_errToStr":                    &lib.errorName,
		"SoapySDR_registerLogHandler":          &lib.setLogHandler,
		"SoapySDR_listModules":                 &lib.listModules,
		"SoapySDRStrings_clear":                &lib.clearStrings,
		"SoapySDRKwargs_set":                   &lib.setKwarg,
		"SoapySDRKwargs_clear":                 &lib.clearKwargs,
		"SoapySDRKwargsList_clear":             &lib.clearKwargsList,
		"SoapySDRDevice_lastError":             &lib.lastError,
		"SoapySDRDevice_enumerate":             &lib.enumerate,
		"SoapySDRDevice_make":                  &lib.make,
		"SoapySDRDevice_unmake":                &lib.unmake,
		"SoapySDRDevice_getNumChannels":        &lib.countChannels,
		"SoapySDRDevice_hasHardwareTime":       &lib.hasHardwareTime,
		"SoapySDRDevice_getFullDuplex":         &lib.fullDuplex,
		"SoapySDRDevice_hasGainMode":           &lib.hasGainMode,
		"SoapySDRDevice_listAntennas":          &lib.listAntennas,
		"SoapySDRDevice_listGains":             &lib.listGains,
		"SoapySDRDevice_getSampleRate":         &lib.sampleRate,
		"SoapySDRDevice_getFrequency":          &lib.frequency,
		"SoapySDRDevice_getGain":               &lib.gain,
		"SoapySDRDevice_setSampleRate":         &lib.setSampleRate,
		"SoapySDRDevice_setBandwidth":          &lib.setBandwidth,
		"SoapySDRDevice_setGain":               &lib.setGain,
		"SoapySDRDevice_setFrequency":          &lib.setFrequency,
		"SoapySDRDevice_setGainMode":           &lib.setGainMode,
		"SoapySDRDevice_setGainElement":        &lib.setElementGain,
		"SoapySDRDevice_getGainRange":          &lib.gainRange,
		"SoapySDRDevice_getGainElementRange":   &lib.elementGainRange,
		"SoapySDRDevice_getAntenna":            &lib.antenna,
		"SoapySDRDevice_setAntenna":            &lib.setAntenna,
		"SoapySDRDevice_getNativeStreamFormat": &lib.nativeFormat,
		"SoapySDRDevice_setupStream":           &lib.setUpStream,
		"SoapySDRDevice_closeStream":           &lib.closeStream,
		"SoapySDRDevice_getStreamMTU":          &lib.streamMTU,
		"SoapySDRDevice_activateStream":        &lib.activate,
		"SoapySDRDevice_deactivateStream":      &lib.deactivate,
		"SoapySDRDevice_readStream":            &lib.read,
		"SoapySDRDevice_writeStream":           &lib.write,
		"SoapySDRDevice_readStreamStatus":      &lib.readStatus,
	}
}

// bindOldSetUp adapts the setupStream of 0.7, which returns a status and takes the stream by pointer.
func (lib *library) bindOldSetUp(shared dynlib.Library) {
	var setUp func(deviceHandle, *streamHandle, direction, string, *uint, uint, *cKwargs) status
	shared.Bind(map[string]any{"SoapySDRDevice_setupStream": &setUp})
	lib.setUpStream = func(device deviceHandle, d direction, format string, channels *uint, count uint, args *cKwargs) (stream streamHandle) {
		if setUp(device, &stream, d, format, channels, count, args) != 0 {
			return 0
		}
		return stream
	}
}

// printWarning replaces the library's log, which would print a letter for each overflow and underflow.
func printWarning(level int32, message *byte) uintptr {
	if level <= warningLevel {
		fmt.Fprintln(os.Stderr, "SoapySDR:", strings.TrimSpace(goString(message)))
	}
	return 0
}

// try makes a call that may fail with a C++ exception, whose text the library keeps for the calling thread.
func (lib *library) try(call func() status) error {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	result := call()
	if result >= 0 {
		return nil
	}
	if text := strings.Join(strings.Fields(lib.lastError()), " "); text != "" {
		return errors.New(text)
	}
	return errors.New(lib.errorName(result))
}

// failedIfNull is the status of a call that returns a handle.
func failedIfNull[Handle ~uintptr](handle Handle) status {
	const streamError status = -2
	if handle == 0 {
		return streamError
	}
	return 0
}

func goString(text *byte) string {
	length := 0
	for text != nil && *(*byte)(unsafe.Add(unsafe.Pointer(text), length)) != 0 {
		length++
	}
	return string(unsafe.Slice(text, length))
}

func goStrings(list **byte, count uint) (texts []string) {
	for _, text := range unsafe.Slice(list, count) {
		texts = append(texts, goString(text))
	}
	return texts
}

// takeString copies and frees a string that the library made. 0.7 has no way to free one.
func (lib *library) takeString(text *byte) string {
	if lib.free != nil {
		defer lib.free(text)
	}
	return goString(text)
}

// takeStrings copies and frees the list that a call makes.
func (lib *library) takeStrings(call func(count *uint) **byte) []string {
	var count uint
	list := call(&count)
	if list == nil {
		return nil
	}
	defer lib.clearStrings(&list, count)
	return goStrings(list, count)
}

// withKwargs lends args to use in the library's form.
func (lib *library) withKwargs(args arguments, use func(*cKwargs)) {
	converted := new(cKwargs)
	defer lib.clearKwargs(converted)
	for key, value := range args {
		lib.setKwarg(converted, key, value)
	}
	use(converted)
}
