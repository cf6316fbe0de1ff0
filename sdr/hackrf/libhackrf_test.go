//go:build linux && !gohackrf

package hackrf_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/zcradio/zcradio/internal/testkit/standin"
	"github.com/zcradio/zcradio/sdr/hackrf"
)

func expectOpenToFail(t *testing.T, serial, want string) {
	t.Helper()
	if _, err := hackrf.Open(hackrf.Config{Serial: serial, Channel: 6}); err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("serial %q: got %v, want %q", serial, err, want)
	}
}

func TestOpenChoosesBySerialNumber(t *testing.T) {
	t.Parallel()
	standin.Run(t, standin.Options{Radios: 3}, func(bench *standin.Bench) {
		bench.Radio(2).Forbidden.Store(1)
		if serials, err := hackrf.List(); err != nil || !slices.Equal(serials, []string{standin.Serial(0), standin.Serial(1), ""}) {
			t.Errorf("listed %q, %v", serials, err)
		}
		expectOpenToFail(t, "a003", "no permission")
		bench.Radio(2).Unplugged.Store(1)
		expectOpenToFail(t, "a003", standin.Serial(1))
		expectOpenToFail(t, strings.Repeat("0", 100), "no HackRF's serial number")

		first := open(t, hackrf.Config{Serial: "A001", Channel: 6})
		expectOpenToFail(t, "a001", "another program")
		next := open(t, usual)
		if first.Info().Serial != standin.Serial(0) || next.Info().Serial != standin.Serial(1) || next.Info().Board != "HackRF One" {
			t.Errorf("opened %+v and %+v", first.Info(), next.Info())
		}

		bench.Radio(0).Unplugged.Store(1)
		bench.Radio(1).Unplugged.Store(1)
		expectOpenToFail(t, "", "no HackRF found")
		_ = first.Close()
		bench.Radio(0).Unplugged.Store(0)
		must(t, open(t, hackrf.Config{Serial: "a001", Channel: 6}).Close())
	})
}

func TestAnOverrunMarksTheBlockThatHoldsIt(t *testing.T) {
	t.Parallel()
	standin.Run(t, standin.Options{Radios: 1}, func(bench *standin.Bench) {
		radio := open(t, usual)
		buffer := make([]complex64, transferSamples)
		for stream := range 2 { // The counters begin anew with each stream.
			bench.Radio(0).Overruns.Once.Store(3000) // This falls within the first transfer.
			rx := listen(t, radio)
			if block, err := rx.ReadBlock(buffer); err != nil || !block.AfterLoss {
				t.Fatalf("AfterLoss %v, %v", block.AfterLoss, err)
			}
			for marked := true; marked; {
				block, err := rx.ReadBlock(buffer)
				must(t, err)
				if marked = block.AfterLoss; block.Start > 100*transferSamples {
					t.Fatal("blocks stay marked")
				}
			}
			if got := radio.Stats().Overruns; got != stream+1 {
				t.Errorf("%d overruns, want %d", got, stream+1)
			}
			must(t, rx.Close())
		}
	})
}

func TestAnUnderrunIsCountedAndTheRestFollowsLate(t *testing.T) {
	onRadio(t, usual, func(bench *standin.Bench, radio *hackrf.Radio) {
		bench.Radio(0).Underruns.Once.Store(3000)
		burst := pattern(200_000)
		send(t, radio, burst)
		expectSentOnce(t, bench, 1, burst)
		if got := radio.Stats().Underruns; got != 1 {
			t.Errorf("%d underruns, want 1", got)
		}
	})
}

// A stopped process misses its transfers as a busy host does, with or without counters to say so.
func TestAPausedHostOverruns(t *testing.T) {
	for name, usbAPI := range map[string]int64{"counted": 0x0106, "inferred": 0x0104} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			standin.Run(t, standin.Options{Radios: 1, Impatient: true}, func(bench *standin.Bench) {
				bench.Radio(0).USBAPI.Store(usbAPI)
				radio := open(t, usual)
				rx, buffer := listen(t, radio), make([]complex64, transferSamples)
				_, err := rx.Read(buffer)
				must(t, err)
				before := radio.Stats().Overruns
				pauseProcess(t, bench, 100*time.Millisecond)
				for read, marked := 0, false; !marked || radio.Stats().Overruns == before; read++ {
					block, err := rx.ReadBlock(buffer)
					must(t, err)
					if marked = marked || block.AfterLoss; read > 100 {
						t.Fatalf("marked %v, %+v", marked, radio.Stats())
					}
				}
			})
		})
	}
}

func pauseProcess(t *testing.T, bench *standin.Bench, d time.Duration) {
	script := fmt.Sprintf("kill -STOP $PPID; sleep %g; kill -CONT $PPID", d.Seconds())
	must(t, bench.Command(t, "sh", "-c", script).Run())
}

func TestOlderFirmwareLosesTheCounters(t *testing.T) {
	t.Parallel()
	standin.Run(t, standin.Options{Radios: 1}, func(bench *standin.Bench) {
		bench.Radio(0).USBAPI.Store(0x0104)
		expectToWorkWithWarnings(t, bench, "no shortfall counters")
	})
}

func TestAnOlderLibraryLosesFlushAndCounters(t *testing.T) {
	t.Parallel()
	standin.Run(t, standin.Options{Radios: 1, OldLibrary: true}, func(bench *standin.Bench) {
		expectToWorkWithWarnings(t, bench, "no transmit flush", "no shortfall counters")
	})
}

func expectToWorkWithWarnings(t *testing.T, bench *standin.Bench, want ...string) {
	radio := open(t, usual)
	if warnings := radio.Info().Warnings(); !slices.EqualFunc(warnings, want, strings.HasPrefix) {
		t.Errorf("warnings %q, want %q", warnings, want)
	}
	for i, length := range []int{transferSamples - 1, transferSamples, transferSamples + 1} {
		send(t, radio, pattern(length))
		expectSentOnce(t, bench, i+1, pattern(length))
	}
	_, err := listen(t, radio).Read(make([]complex64, 100))
	must(t, err)
	must(t, radio.Close())
}

func TestAMissingOrForeignLibraryIsExplained(t *testing.T) {
	for name, c := range map[string]struct{ file, want string }{
		"missing": {"libhackrf-absent.so", "correct or unset ZCRADIO_LIBHACKRF"},
		"foreign": {"libm.so.6", "is not libhackrf"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Setenv("ZCRADIO_LIBHACKRF", c.file)
			standin.Run(t, standin.Options{Radios: 1}, func(*standin.Bench) { expectOpenToFail(t, "", c.want) })
		})
	}
}
