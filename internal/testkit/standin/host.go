//go:build linux

// This file keeps the machine's speed and load out of the tests. A test binary that is started on a
// bench reads the bench's clock in place of the host's, and that clock waits while the process has
// work to do. So to its radios every host is a fast one.

package standin

import (
	"os"
	"runtime/metrics"
	"syscall"
	"time"

	"github.com/zcradio/zcradio/internal/driver"
	"github.com/zcradio/zcradio/internal/driver/dynlib"
	"github.com/zcradio/zcradio/sdr"
)

// leaseTime is how far the clock may run on from when a host was last seen idle.
const leaseTime = 2 * time.Millisecond

func init() {
	path := os.Getenv(benchVariable)
	if path == "" {
		return
	}
	shared, _, err := mapFile(path)
	if err != nil {
		panic(err)
	}
	library, err := dynlib.Load("the USB stand-in", "", []string{libraryName}, "keep the bench's LD_LIBRARY_PATH")
	if err != nil {
		panic(err)
	}
	var attach func() bool
	var now func() int64
	var renewLease func(ticks int64)
	if library.Bind(map[string]any{"bench_attach": &attach, "clock_now": &now, "usb_renew_lease": &renewLease}) != "" || !attach() {
		panic(libraryName + " is not the stand-in, or has no bench")
	}
	driver.HostTime = func() time.Duration { return sdr.NativeRate.Duration(sdr.SampleCount(now())) }
	driver.HostSpeedPercent = time.Duration(min(100, shared.speedPercent))
	if shared.patient != 0 {
		go whileIdle(leaseTime/3*100/time.Duration(shared.speedPercent), func() { renewLease(Ticks(leaseTime)) })
	}
}

// whileIdle calls do at each interval at which no other goroutine has work.
func whileIdle(interval time.Duration, do func()) {
	busy := []metrics.Sample{{Name: "/sched/goroutines/running:goroutines"}, {Name: "/sched/goroutines/runnable:goroutines"}}
	for pause := syscall.NsecToTimespec(int64(interval)); ; {
		// Go's timers are too coarse, and wake a second thread that would count as running.
		_ = syscall.Nanosleep(&pause, nil)
		if metrics.Read(busy); busy[0].Value.Uint64()+busy[1].Value.Uint64() <= 1 {
			do()
		}
	}
}
