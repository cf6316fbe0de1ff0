package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/zcradio/zcradio/internal/cli"
	"github.com/zcradio/zcradio/internal/cli/flagvalue"
	"github.com/zcradio/zcradio/internal/node/doctor"
	"github.com/zcradio/zcradio/internal/stream"
	"github.com/zcradio/zcradio/sdr/hackrf"
)

type doctorFlags struct {
	tuning            tuningFlags
	rates             rateFlags
	radio             radioFlags
	listen            time.Duration
	transmitter, save string
	json              bool

	failed []string
}

func newDoctorCommand() *cobra.Command {
	f := doctorFlags{listen: 2 * time.Second}
	cmd := &cobra.Command{
		Use:   "doctor [DEVICE]",
		Short: "Check a radio and this computer, or with --tx a pair",
		Long: `Doctor checks this CPU, libhackrf and each HackRF, or the one that DEVICE names: firmware,
permissions, whether USB holds the sample rate, noise floor, DC, clipping and switch time.
It ends with the timing to give to node, and exits with 1 if a check fails.

It transmits only with --tx, which names a second radio beside the one that receives. It then
measures throughput and shortfalls at each rate, turnaround, jitter, switch time, frequency
error and carrier leak, and recommends rates, gains and timing. It never sends above --tx-gain.
--ppm corrects the receiver alone. --save keeps the result for --calibration of node and sim.

On soapy[:ARGS] it checks SoapySDR and each device that matches. There --tx may also name the
device that receives, and then finds its TX-to-RX offset and the --lead that node needs.`,
		Example: `  zcradio doctor
  zcradio doctor hackrf:a3f1 --channel 11 --lna-gain 24 --vga-gain 20
  zcradio doctor hackrf:a3f1 --tx hackrf:77c0 --save desk.toml
  zcradio doctor soapy:driver=uhd --tx soapy:driver=uhd --tx-gain 30`,
		Args: cobra.MaximumNArgs(1),
		RunE: f.run,
	}
	f.tuning.bind(cmd)
	f.rates.bind(cmd)
	f.radio.bindFrontEnd(cmd)
	f.radio.bindReceive(cmd)
	f.radio.bindTransmit(cmd)
	flags := cmd.Flags()
	flags.StringVar(&f.transmitter, "tx", "", "transmit from this `DEVICE`, for a self-test of both radios")
	flags.Var(outputFlag(&f.save), "save", "write the self-test's result to this `file`")
	flags.Var(flagvalue.Duration(&f.listen), "duration", "how long to try each radio, at each rate")
	flags.BoolVar(&f.json, "json", false, "print each finding as a JSON object")
	return cmd
}

func (f *doctorFlags) run(cmd *cobra.Command, args []string) (err error) {
	transmitter, _ := stream.ParseDevice(f.transmitter)
	name := append(args, string(cmp.Or(transmitter.Driver, stream.HackRF)))[0]
	device, isRadio := stream.ParseDevice(name)
	switch transmits := cmd.Flags().Changed("tx"); {
	case !isRadio:
		return usagef("%q is not %s", name, deviceArgument)
	case transmits && transmitter.Driver == "":
		return usagef("%q is not %s", f.transmitter, deviceArgument)
	case transmits && transmitter.Driver != device.Driver:
		return usagef("a self-test takes two radios of one driver: beside a SoapySDR device, name a HackRF as soapy:driver=hackrf")
	case f.listen < 100*time.Millisecond || f.listen > time.Hour:
		return usagef("--duration must be from 100ms to 1h")
	case !transmits:
		for _, flag := range []string{"save", "tx-gain", "tx-antenna", "allow-out-of-band"} {
			if cmd.Flags().Changed(flag) {
				return usagef("--%s is for the self-test, which transmits: name a second radio with --tx", flag)
			}
		}
	}
	if f.radio.warnIfUnused(cmd, name); device.Driver == stream.Soapy {
		err = f.examineSoapy(cmd, device.Args, transmitter.Args)
	} else {
		err = f.examineHackRF(cmd, device.Args, transmitter.Args)
	}
	if err == nil && len(f.failed) > 0 {
		err = fmt.Errorf("failed checks: %s", strings.Join(f.failed, ", "))
	}
	return err
}

func (f *doctorFlags) examineHackRF(cmd *cobra.Command, serial, transmitter string) error {
	config := f.radio.tuned(serial, f.tuning.centre(), f.rates)
	if err := cmp.Or(f.rates.checkForHackRF(), config.Validate()); err != nil {
		return asUsage(err)
	}
	if cmd.Flags().Changed("tx") {
		return f.selfTest(cmd, config, transmitter)
	}
	return doctor.Examine(cmd.Context(), config, f.listen, f.printer(cmd))
}

func (f *doctorFlags) printer(cmd *cobra.Command) func(doctor.Finding) {
	out := cmd.OutOrStdout()
	if f.save == cli.StandardStream {
		out = cmd.ErrOrStderr()
	}
	return func(finding doctor.Finding) {
		if finding.Verdict == doctor.Failure {
			f.failed = append(f.failed, finding.Check)
		}
		if f.json {
			_ = json.NewEncoder(out).Encode(finding) // A failed write is reported by main.
		} else {
			fmt.Fprintln(out, finding)
		}
	}
}

func (f *doctorFlags) selfTest(cmd *cobra.Command, config hackrf.Config, transmitter string) error {
	if err := stream.CheckHackRF(config, hackrf.Config.ValidateTransmit); err != nil {
		return err
	}
	if transmitter != "" && strings.EqualFold(transmitter, config.Serial) {
		return usagef("a HackRF cannot hear itself: --tx must name another than the one that receives")
	}
	outputs, err := stream.OpenOutputs(cmd.Context(), console(cmd), stream.OutputConfig{Report: f.save})
	if err != nil {
		return err
	}
	fmt.Fprintf(cmd.ErrOrStderr(), "this self-test transmits: %s will be %s\n", f.transmitter, stream.DescribeTransmission(config))
	result, err := doctor.SelfTest{Config: config, Transmitter: transmitter, Duration: f.listen}.Run(cmd.Context(), f.printer(cmd))
	switch {
	case f.save == "" || err != nil:
	case result == nil:
		err = errors.New("nothing is saved, since the self-test stopped at the check " + strings.Join(f.failed, ", "))
	default:
		err = outputs.Report.Write(result.Write)
	}
	return outputs.Close(err)
}
