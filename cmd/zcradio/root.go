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

func newRootCommand() *cobra.Command {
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
	root.AddCommand(commands()...)
	root.SetVersionTemplate("zcradio {{.Version}}\n")
	return root
}

func commands() []*cobra.Command {
	return []*cobra.Command{
		newAnalyzeCommand(),
		newBenchCommand(),
		newDoctorCommand(),
		newExtcapCommand(),
		newImpairCommand(),
		newNetCommand(),
		newNodeCommand(),
		newPaperCommand(),
		newRxCommand(),
		newScanCommand(),
		newSimCommand(),
		newSlotsCommand(),
		newSweepCommand(),
		newTxCommand(),
	}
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
