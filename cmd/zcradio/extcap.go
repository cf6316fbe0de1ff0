package main

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/zcradio/zcradio/internal/stream/extcap"
)

// extcapFlags are what Wireshark passes. None is for people, so the help hides them.
type extcapFlags struct {
	listInterfaces, listLinkTypes, listConfig, capture bool
	request                                            extcap.Request
	rx                                                 rxFlags
}

func newExtcapCommand() *cobra.Command {
	var f extcapFlags
	cmd := &cobra.Command{
		Use:   "extcap",
		Short: "Act as a capture interface of Wireshark",
		Long: `Once installed, zcradio appears in Wireshark's list of interfaces as ` + extcap.Radio + `,
` + extcap.Soapy + ` and ` + extcap.Recording + `.`,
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
	flags.StringVar(&f.request.Interface, "extcap-interface", "", "")
	flags.StringVar(&f.request.FIFO, "fifo", "", "")
	flags.StringVar(&f.request.Filter, "extcap-capture-filter", "", "")
	flags.StringVar(&f.request.File, "file", "", "")
	flags.StringVar(&f.request.Serial, "serial", "", "")
	flags.StringVar(&f.request.Args, "args", "", "")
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
	if f.request.Interface == "" {
		return cmd.Help()
	}
	config, err := extcap.Config(f.request.Interface)
	switch {
	case err != nil:
		return asUsage(err)
	case f.capture:
		return f.request.Capture(cmd.Context(), func(source, pcap string, stdout io.Writer) error {
			cmd.SetOut(stdout)
			f.rx.options.Pcap, f.rx.options.NoSummary = pcap, true
			return f.rx.run(cmd, source)
		})
	case f.listLinkTypes:
		fmt.Fprint(cmd.OutOrStdout(), extcap.LinkTypes())
	case f.listConfig:
		fmt.Fprint(cmd.OutOrStdout(), config)
	case f.request.Filter != "":
		fmt.Fprintln(cmd.OutOrStdout(), extcap.NoCaptureFilter) // Any answer marks the filter invalid.
	}
	return nil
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
