package main

import (
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/zcradio/zcradio/internal/cli/flagvalue"
	"github.com/zcradio/zcradio/internal/node/doctor"
)

type doctorFlags struct {
	tuning tuningFlags
	rates  rateFlags
	radio  receiveRadioFlags
	listen time.Duration
	json   bool
}

func newDoctorCommand() *cobra.Command {
	f := doctorFlags{listen: 2 * time.Second}
	cmd := &cobra.Command{
		Use:   "doctor [DEVICE]",
		Short: "Check a HackRF and this computer",
		Long: `Doctor checks this CPU, libhackrf and each HackRF, or the one that DEVICE names: firmware,
permissions, whether USB holds the sample rate, noise floor, DC, clipping and switch time.
It ends with the timing to give to node. It never transmits, so --tx-sample-rate sets only
the rate at which it times the CPU making a burst. It exits with 1 if a check fails.`,
		Example: `  zcradio doctor
  zcradio doctor hackrf:a3f1 --channel 11 --lna-gain 24 --vga-gain 20`,
		Args: cobra.MaximumNArgs(1),
		RunE: f.run,
	}
	f.tuning.bind(cmd)
	f.rates.bind(cmd)
	f.radio.bind(cmd)
	cmd.Flags().Var(flagvalue.Duration(&f.listen), "duration", "how long to listen to each radio")
	cmd.Flags().BoolVar(&f.json, "json", false, "print each finding as a JSON object")
	return cmd
}

func (f *doctorFlags) run(cmd *cobra.Command, args []string) error {
	serial, err := deviceSerial(append(args, "hackrf")[0])
	if err != nil {
		return err
	}
	config := f.radio.tuned(serial, f.tuning.centre(), f.rates)
	if err := config.Validate(); err != nil {
		return asUsage(err)
	}
	if f.listen < 100*time.Millisecond || f.listen > time.Hour {
		return usagef("--duration must be from 100ms to 1h")
	}
	var failed []string
	err = doctor.Examine(cmd.Context(), config, f.listen, func(finding doctor.Finding) {
		if finding.Verdict == doctor.Failure {
			failed = append(failed, finding.Check)
		}
		if f.json {
			_ = json.NewEncoder(cmd.OutOrStdout()).Encode(finding) // A failed write is reported by main.
		} else {
			fmt.Fprintln(cmd.OutOrStdout(), finding)
		}
	})
	if err == nil && len(failed) > 0 {
		err = fmt.Errorf("failed checks: %s", strings.Join(failed, ", "))
	}
	return err
}
