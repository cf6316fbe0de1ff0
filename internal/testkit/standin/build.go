//go:build linux

package standin

import (
	"embed"

	"github.com/zcradio/zcradio/internal/testkit/rig"
)

const libraryName, oldLibraryName, sharedBusLibraryName = "libusb-1.0.so.0", "libhackrf-old.so", "libhackrf-sharedbus.so"

//go:embed testdata
var sources embed.FS

var libraries = rig.Libraries{
	Name: "standin", Sources: sources,
	Needs:    "the HackRF tests need gcc, hackrf, libhackrf-dev and libusb-1.0-0-dev",
	Programs: []string{"hackrf_transfer"}, Headers: []string{"libusb-1.0/libusb.h", "libhackrf/hackrf.h"},
	Commands: [][]string{
		{"cc", "-o", libraryName, "testdata/usb.c", "testdata/control.c", "testdata/stream.c", "testdata/channel.c", "testdata/clock.c", "-lm",
			"-O3", "-march=native", "-fno-strict-aliasing", "-ffinite-math-only", "-fno-signed-zeros", "-fno-math-errno", "-fcx-limited-range"},
		{"cc", "-o", oldLibraryName, "testdata/old/libhackrf.c", "-ldl"},
		{"cc", "-o", sharedBusLibraryName, "testdata/sharedbus/libhackrf.c", "-Wl,--no-as-needed", "-lhackrf"},
	},
}
