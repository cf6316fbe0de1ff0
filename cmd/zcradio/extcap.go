package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/zcradio/zcradio/internal/cli/fileio"
	"github.com/zcradio/zcradio/internal/cli/terminal"
	"github.com/zcradio/zcradio/internal/stream/extcap"
)

const noCaptureFilter = "zcradio takes no capture filter: use a display filter"

// extcapFlags are what Wireshark passes. None is for people, so the help hides them.
type extcapFlags struct {
	listInterfaces, listLinkTypes, listConfig, capture bool
	name, fifo, filter                                 string
	file, serial                                       string
	rx                                                 rxFlags
}

func newExtcapCommand() *cobra.Command {
	var f extcapFlags
	cmd := &cobra.Command{
		Use:   "extcap",
		Short: "Act as a capture interface of Wireshark",
		Long: `Once installed, zcradio appears in Wireshark's list of interfaces as ` + extcap.Radio + `
and ` + extcap.Recording + `.`,
		Example: `  zcradio extcap install
  tshark -i zcradio-hackrf -o extcap.zcradio_hackrf.channel:11`,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	f.rx.bind(cmd)
	flags := cmd.Flags()
	flags.BoolVar(&f.listInterfaces, "extcap-interfaces", false, "")
	flags.BoolVar(&f.listLinkTypes, "extcap-dlts", false, "")
	flags.BoolVar(&f.listConfig, "extcap-config", false, "")
	flags.BoolVar(&f.capture, "capture", false, "")
	flags.StringVar(&f.name, "extcap-interface", "", "")
	flags.StringVar(&f.fifo, "fifo", "", "")
	flags.StringVar(&f.filter, "extcap-capture-filter", "", "")
	flags.StringVar(&f.file, "file", "", "")
	flags.StringVar(&f.serial, "serial", "", "")
	flags.VisitAll(func(flag *pflag.Flag) { flag.Hidden = true })
	// Each version of Wireshark adds flags, such as its version and a log level.
	cmd.FParseErrWhitelist.UnknownFlags = true
	cmd.AddCommand(newExtcapInstallCommand())
	return cmd
}

func (f *extcapFlags) run(cmd *cobra.Command) error {
	if f.listInterfaces {
		version, _, _ := strings.Cut(cmd.Root().Version, " ")
		fmt.Fprint(cmd.OutOrStdout(), extcap.Interfaces(version))
		return nil
	}
	if f.name == "" {
		return cmd.Help()
	}
	config, err := extcap.Config(f.name)
	switch {
	case err != nil:
		return asUsage(err)
	case f.capture:
		return f.runCapture(cmd)
	case f.listLinkTypes:
		fmt.Fprint(cmd.OutOrStdout(), extcap.LinkTypes())
	case f.listConfig:
		fmt.Fprint(cmd.OutOrStdout(), config)
	case f.filter != "":
		fmt.Fprintln(cmd.OutOrStdout(), noCaptureFilter) // Any answer marks the filter invalid.
	}
	return nil
}

// runCapture is "rx --pcap -" into Wireshark's pipe. That is opened first, since Wireshark
// waits on it and learns of a failure by its closing.
func (f *extcapFlags) runCapture(cmd *cobra.Command) error {
	if f.fifo == "" {
		return usagef("--capture needs --fifo")
	}
	name := f.file
	if f.name == extcap.Radio {
		name = "hackrf:" + f.serial
	}
	if err := checkOutputs(cmd, []fileio.Place{fileio.AtPath(name)}, f.fifo); err != nil {
		return err
	}
	fifo, err := fileio.OpenFile(cmd.Context(), f.fifo, os.O_WRONLY|os.O_CREATE|os.O_TRUNC)
	if err != nil {
		return withoutOperation(err)
	}
	defer fifo.Close() //nolint:errcheck // Every write was checked.
	switch {
	case f.filter != "":
		return usagef(noCaptureFilter)
	case name == "":
		return usagef("choose a recording in the options of %s", f.name)
	}

	pipe := terminal.NewOutput(fifo, func() {})
	cmd.SetOut(pipe)
	f.rx.pcap, f.rx.noSummary = standardStream, true
	err = f.rx.run(cmd, name)
	// Wireshark stops a capture with a signal or by closing the pipe.
	if errors.Is(err, context.Canceled) || pipe.Err() != nil && isPipe(f.fifo) {
		return nil
	}
	return err
}

func newExtcapInstallCommand() *cobra.Command {
	var directory string
	cmd := &cobra.Command{
		Use:   "install",
		Short: "Copy this program to where Wireshark finds it",
		Long: `Copy this program into your personal extcap folders, and print the copies' paths.
Run it again after an upgrade. To uninstall, delete those files.`,
		Example: `  zcradio extcap install
  sudo zcradio extcap install --dir /usr/lib/x86_64-linux-gnu/wireshark/extcap`,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			directories := []string{directory}
			if directory == "" {
				if directories, err = extcap.Directories(); err != nil {
					return fmt.Errorf("%w: name Wireshark's extcap folder with --dir", err)
				}
			}
			for _, directory := range directories {
				path, err := extcap.Install(directory)
				if err != nil {
					return err
				}
				fmt.Fprintln(cmd.OutOrStdout(), path)
			}
			return nil
		},
	}
	cmd.Flags().StringVar(&directory, "dir", "", "install in this `folder` instead, as listed under Help, About Wireshark, Folders")
	return cmd
}
