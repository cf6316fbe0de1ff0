// Package doctor examines a radio and the computer that it is plugged into. Only a self-test transmits.
package doctor

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/zcradio/zcradio/sdr/hackrf"
)

// Verdict is how a check came out.
type Verdict string

// The verdicts.
const (
	Good    Verdict = "ok"
	Warning Verdict = "warning"
	Failure Verdict = "failure"
)

// Finding is the result of one check.
type Finding struct {
	Check   string  `json:"check"`
	Verdict Verdict `json:"verdict"`
	Detail  string  `json:"detail"`
	// Value is the check's main figure, if it has one.
	Value *float64 `json:"value,omitempty"`
	Unit  string   `json:"unit,omitempty"`
}

func (f Finding) String() string { return fmt.Sprintf("%-8s %-12s %s", f.Verdict, f.Check, f.Detail) }

func found(check string, verdict Verdict, format string, args ...any) Finding {
	return Finding{Check: check, Verdict: verdict, Detail: fmt.Sprintf(format, args...)}
}

func (f Finding) measuring(value float64, unit string) Finding {
	f.Value, f.Unit = &value, unit
	return f
}

// unless turns a good finding into a worse one, with advice, if all is not well.
func (f Finding) unless(well bool, verdict Verdict, advice string) Finding {
	if !well && f.Verdict == Good {
		f.Verdict, f.Detail = verdict, f.Detail+": "+advice
	}
	return f
}

// Examine reports each finding as it is made. It listens for the given time to the radio
// that config names, or to each in turn. Config must give both rates. The error is only ever that of ctx.
func Examine(ctx context.Context, config hackrf.Config, listen time.Duration, report func(Finding)) error {
	processor, err := measureProcessor(config.SampleRate, config.TransmitRate)
	if err != nil {
		report(found("cpu", Failure, "%v", err))
		return nil
	}
	report(processor.finding())
	for _, config.Serial = range findRadios(config.Serial, report) {
		if err := examineRadio(ctx, config, listen, processor, report); ctx.Err() != nil {
			return ctx.Err()
		} else if err != nil {
			report(found("radio", Failure, "%v", err))
		}
	}
	return nil
}

// findRadios returns the serial numbers to examine.
func findRadios(wanted string, report func(Finding)) []string {
	version, err := hackrf.Library()
	if err != nil {
		report(found("library", Failure, "%v", err))
		return nil
	}
	report(found("library", Good, "libhackrf %s", version))

	serials, err := hackrf.List()
	switch {
	case errors.Is(err, errors.ErrUnsupported):
		report(found("radios", Warning, "%v", err))
		return []string{wanted}
	case err != nil:
		report(found("radios", Failure, "%v", err))
		return nil
	case len(serials) == 0:
		report(found("radios", Failure, "no HackRF found: plug one in, with a cable that carries data").measuring(0, "radios"))
		return nil
	}
	usable := slices.DeleteFunc(slices.Clone(serials), func(serial string) bool { return serial == "" })
	report(found("radios", Good, "%s", strings.TrimSpace(fmt.Sprint(len(serials), " found  ", strings.Join(usable, " ")))).
		measuring(float64(len(serials)), "radios"))
	report(found("permissions", Good, "this user may open %d of %d", len(usable), len(serials)).
		unless(len(usable) == len(serials), Failure, "on Linux install the hackrf package's udev rules, join the group plugdev, and plug in again"))
	if wanted != "" {
		return []string{wanted}
	}
	return usable
}

// withRadio opens a radio for one measurement, and leaves it idle.
func withRadio[T any](config hackrf.Config, measure func(*hackrf.Radio) (T, error)) (result T, err error) {
	radio, err := hackrf.Open(config)
	if err != nil {
		return result, err
	}
	defer func() { err = cmp.Or(err, radio.Close()) }()
	return measure(radio)
}

func describe(radio *hackrf.Radio, report func(Finding)) {
	info := radio.Info()
	report(found("radio", Good, "%s at %v", strings.TrimSpace(info.Board+" "+info.Serial), radio.Frequency()))
	if info.Pro {
		report(found("board", Good, "a HackRF Pro chooses its own filter and ignores --filter, removes DC, and needs no --ppm; "+
			"on firmware 2026.01 it sends up to 10 MHz off once it has received, which zcradio prevents and other programs may not"))
	}
	report(found("firmware", Good, "%s", info.Firmware).unless(len(info.Warnings()) == 0, Warning, strings.Join(info.Warnings(), "; ")))
}

func examineRadio(ctx context.Context, config hackrf.Config, listen time.Duration, processor processor, report func(Finding)) (err error) {
	radio, err := hackrf.Open(config)
	if err != nil {
		return err
	}
	defer func() { err = cmp.Or(err, radio.Close()) }()
	describe(radio, report)
	stream, err := measureStream(ctx, radio, listen)
	if err != nil {
		return err
	}
	report(stream.usbFinding())
	for _, finding := range stream.levelFindings() {
		report(finding)
	}
	switches, err := measureSwitches(ctx, radio)
	if err != nil {
		return err
	}
	report(switchFinding(switches))
	report(recommend(processor, stream, switches))
	return nil
}
