package main

import (
	"fmt"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/zcradio/zcradio/internal/cli"
	"github.com/zcradio/zcradio/internal/dsp/kernel"
)

// version is set by the release build. Other builds take it from the Go toolchain.
var version string

// newRootCommand has the commands that a command line can need, and without one all.
func newRootCommand(args ...string) *cobra.Command {
	root := &cobra.Command{
		Use:   "zcradio",
		Short: "An 802.11b software radio with the ZC zero-collision MAC",
		Long: `Zcradio is an 802.11b software radio with the ZC zero-collision MAC. It works on
recordings, on a simulated channel and with a HackRF or a SoapySDR device.

Results go to standard output, progress and warnings to standard error.
The exit code is 0 when done, 1 on failure and 2 on wrong usage.`,
		Example: `  zcradio sim
  zcradio tx beacon_20Msps.cs8 --beacon hello
  zcradio rx beacon_20Msps.cs8`,
		Version:           describeVersion(),
		SilenceErrors:     true,
		SilenceUsage:      true,
		PersistentPreRunE: func(*cobra.Command, []string) error { return asUsage(kernel.VariableError()) },
	}
	var name string
	if len(args) > 0 {
		name = args[0]
	}
	root.AddCommand(commands(name)...)
	root.SetVersionTemplate("zcradio {{.Version}}\n")
	return root
}

// commands returns the one with a name, or else all. Making their flags is a good part of a short run.
func commands(name string) (all []*cobra.Command) {
	makers := map[string]func() *cobra.Command{
		"analyze": newAnalyzeCommand,
		"bench":   newBenchCommand,
		"doctor":  newDoctorCommand,
		"extcap":  newExtcapCommand,
		"impair":  newImpairCommand,
		"net":     newNetCommand,
		"node":    newNodeCommand,
		"paper":   newPaperCommand,
		"rx":      newRxCommand,
		"scan":    newScanCommand,
		"sim":     newSimCommand,
		"slots":   newSlotsCommand,
		"sweep":   newSweepCommand,
		"tx":      newTxCommand,
	}
	if newCommand, known := makers[name]; known {
		return []*cobra.Command{newCommand()}
	}
	for _, newCommand := range makers {
		all = append(all, newCommand())
	}
	return all
}

func describeVersion() string {
	name := version
	if build, ok := debug.ReadBuildInfo(); name == "" && ok {
		name = build.Main.Version
	}
	if name == "" {
		name = "(devel)"
	}
	return fmt.Sprintf("%s %s %s/%s kernels=%v", name, runtime.Version(), runtime.GOOS, runtime.GOARCH, kernel.Active())
}

// console returns a command's standard streams, for the packages that do its work.
func console(cmd *cobra.Command) cli.Console {
	return cli.Console{In: cmd.InOrStdin(), Out: cmd.OutOrStdout(), Err: cmd.ErrOrStderr()}
}

// warnf prints a warning on standard error.
func warnf(cmd *cobra.Command, format string, args ...any) { console(cmd).Warnf(format, args...) }

// warner returns warnf for the packages that take a function.
func warner(cmd *cobra.Command) func(message string) { return console(cmd).Warn }
