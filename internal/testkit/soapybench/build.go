//go:build linux

package soapybench

import (
	"embed"

	"github.com/zcradio/zcradio/internal/testkit/rig"
)

const moduleName, oldLibraryName = "zctest.so", "libSoapySDR-old.so"

//go:embed testdata
var sources embed.FS

var libraries = rig.Libraries{
	Name: "soapybench", Sources: sources,
	Needs:    "the SoapySDR tests need g++, libsoapysdr-dev and soapysdr-tools",
	Programs: []string{"c++", "SoapySDRUtil"}, Headers: []string{"SoapySDR/Device.h"},
	Commands: [][]string{
		{"c++", "-o", moduleName, "testdata/device.cpp", "testdata/channel.cpp", "-lSoapySDR", "-std=c++17",
			"-O3", "-march=native", "-ffinite-math-only", "-fno-signed-zeros", "-fno-math-errno", "-fno-trapping-math", "-fcx-limited-range"},
		{"cc", "-o", oldLibraryName, "testdata/old.c", "-Wl,--no-as-needed", "-lSoapySDR", "-ldl"},
	},
}
