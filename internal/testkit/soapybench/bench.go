//go:build linux

package soapybench

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"
	"unsafe"

	"github.com/zcradio/zcradio/internal/driver"
	"github.com/zcradio/zcradio/internal/driver/dynlib"
	"github.com/zcradio/zcradio/internal/testkit/rig"
	"github.com/zcradio/zcradio/sdr"
)

// Options describe a bench.
type Options struct {
	Devices []Kind
	// Rate is the only one that the devices grant: 20 Msps by default.
	Rate sdr.SampleRate
	// OldLibrary gives programs on the bench the C ABI of SoapySDR 0.7.
	OldLibrary bool
}

// Bench is a few devices on one channel. Its clock waits for a late host, so samples are lost only on request.
type Bench struct {
	// Env holds the variables that put a process on the bench, with no other module.
	Env    []string
	path   string
	shared *sharedFile
}

const benchVariable, moduleVariable = "SOAPY_BENCH", "SOAPY_SDR_PLUGIN_PATH"

// A test binary that is started on a bench reads the bench's clock in place of the host's.
func init() {
	path := os.Getenv(benchVariable)
	if path == "" {
		return
	}
	var nowNs func(path string) time.Duration
	module, err := dynlib.Load("the test module", moduleVariable, nil, "")
	if err != nil || module.Bind(map[string]any{"benchNowNs": &nowNs}) != "" {
		panic(fmt.Sprint("no clock for the bench: ", err))
	}
	driver.HostTime = func() time.Duration { return nowNs(path) }
}

// New sets up a bench. Its devices start as a careless program left them, with high gains.
// Each has its own clock, as large as Unix time, its own carrier and its own delay.
func New(t testing.TB, options Options) *Bench {
	t.Helper()
	dir := libraries.Build(t)
	// The mapping is never undone, since a device may outlive a test that has failed.
	path := rig.NewSharedFile(t)
	memory, _, err := rig.Map(path, unsafe.Sizeof(sharedFile{}))
	if err != nil {
		t.Fatal(err)
	}
	b := &Bench{path: path, shared: (*sharedFile)(memory), Env: []string{benchVariable + "=" + path}}
	for name, value := range moduleEnv(dir) {
		b.Env = append(b.Env, name+"="+value)
	}
	if options.OldLibrary {
		b.Env = append(b.Env, "ZCRADIO_LIBSOAPYSDR="+filepath.Join(dir, oldLibraryName))
	}
	s := b.shared
	s.deviceCount, s.rate = int64(len(options.Devices)), int64(cmp.Or(options.Rate, sdr.NativeRate))
	for i, kind := range options.Devices {
		d, n := b.Device(i), int64(i)
		d.kind = kind
		d.EpochNs.Store(1_790_000_000_123_456_789 + n*987_654_321)
		d.CarrierErrorHz.Store([]int64{0, 9000, -14000, 4000}[i])
		d.SelfDB.Store(10)
		d.TransmitDelayTicks.Store(70 + 45*n)
		d.TransmitLatencyTicks.Store(b.Ticks(500 * time.Microsecond))
		d.Receive.AutomaticGain.Store(1)
		d.Receive.GainDB[1].Store(30)
		d.Transmit.GainDB[1].Store(30)
	}
	return b
}

// moduleEnv makes libSoapySDR load the test module, and none that is installed.
func moduleEnv(dir string) map[string]string {
	return map[string]string{"SOAPY_SDR_ROOT": dir, moduleVariable: filepath.Join(dir, moduleName)}
}

// NewInProcess is New for a test that opens devices itself. From then on this process, and those
// that it starts, have the test module alone.
func NewInProcess(t testing.TB, options Options) *Bench {
	t.Helper()
	for name, value := range moduleEnv(libraries.Build(t)) {
		if os.Getenv(name) != value {
			if err := os.Setenv(name, value); err != nil {
				t.Fatal(err)
			}
		}
	}
	return New(t, options)
}

// Command prepares a program to run on the bench. It is killed when the test ends.
func (b *Bench) Command(t testing.TB, name string, args ...string) *exec.Cmd {
	command := exec.CommandContext(t.Context(), name, args...)
	command.Env = append(os.Environ(), b.Env...)
	return command
}

// Serial returns the serial number of a bench's device.
func Serial(device int) string { return fmt.Sprint("5d00a00", device+1) }

// Where returns the SoapySDR argument that names the bench, for a process that is not on it.
func (b *Bench) Where() string { return "bench=" + b.path }

// Args returns the SoapySDR arguments of a device.
func (b *Bench) Args(device int) string {
	return "driver=zctest,serial=" + Serial(device) + "," + b.Where()
}

// Device returns one of the bench's devices.
func (b *Bench) Device(index int) *Device { return &b.shared.devices[index] }

// NetworkSearches counts the searches in which a real module would have used the network.
func (b *Bench) NetworkSearches() int64 { return b.shared.networkSearches.Load() }

func (b *Bench) rate() sdr.SampleRate { return sdr.SampleRate(b.shared.rate) }

// Ticks returns a duration in the bench's unit of time.
func (b *Bench) Ticks(d time.Duration) int64 { return int64(b.rate().Samples(d)) }

// Now returns the time on the bench's clock, which moves while a device streams.
func (b *Bench) Now() time.Duration { return b.rate().Duration(sdr.SampleCount(b.shared.now.Load())) }

// Burst is what a device took between the start of a burst and its end.
type Burst struct {
	Start time.Duration // on the bench's clock
	// Samples leave out the gaps of underruns. Only the last 2²² ticks are kept.
	Samples []complex64
	Ended   bool
}

// BurstStarts returns when a device's latest bursts began, or will.
func (b *Bench) BurstStarts(device int) (starts []time.Duration) {
	for _, burst := range b.bursts(device, false) {
		starts = append(starts, burst.Start)
	}
	return starts
}

// Bursts returns what an idle device has sent.
func (b *Bench) Bursts(device int) []Burst { return b.bursts(device, true) }

func (b *Bench) bursts(device int, withSamples bool) (bursts []Burst) {
	d := b.Device(device)
	count := d.segmentCount.Load()
	for i := max(0, count-maxSegments); i < count; i++ {
		segment := &d.segments[i%maxSegments]
		if segment.opensBurst.Load() != 0 || bursts == nil {
			bursts = append(bursts, Burst{Start: b.rate().Duration(sdr.SampleCount(segment.start.Load()))})
		}
		last := &bursts[len(bursts)-1]
		for tick := segment.start.Load(); withSamples && tick < segment.end.Load(); tick++ {
			last.Samples = append(last.Samples, b.shared.output[device][tick%history])
		}
		last.Ended = segment.endsBurst.Load() != 0
	}
	return bursts
}
