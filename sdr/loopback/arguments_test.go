package loopback_test

import (
	"math"
	"reflect"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/loopback"
)

// eachNumber calls visit with the name and the value of every number in a struct.
func eachNumber(value reflect.Value, name string, visit func(string, reflect.Value)) {
	switch value.Kind() {
	case reflect.Struct:
		for i := range value.NumField() {
			eachNumber(value.Field(i), name+"."+value.Type().Field(i).Name, visit)
		}
	case reflect.Array:
		for i := range value.Len() {
			eachNumber(value.Index(i), name, visit)
		}
	case reflect.Bool:
	default:
		visit(name, value)
	}
}

// This walks the structs, so a field that is added with no check fails it.
func TestEveryFieldRefusesAnAbsurdValue(t *testing.T) {
	var (
		radio        loopback.Radio
		link         loopback.Link
		pulse        loopback.Pulse
		interference loopback.Interference
	)
	network := must(loopback.NewNetwork(loopback.Config{}))
	port := must(network.Add(loopback.Monitor(func(sdr.Block) {}), radio))
	for target, use := range map[any]func() error{
		&radio:        func() error { return port.SetRadio(radio) },
		&link:         func() error { return network.SetLink(port, port, link) },
		&pulse:        func() error { _, err := loopback.NewModulator(rate, pulse); return err },
		&interference: func() error { return network.Interfere(interference) },
	} {
		eachNumber(reflect.ValueOf(target).Elem(), "", func(name string, field reflect.Value) {
			for _, bad := range []float64{math.NaN(), math.Inf(-1), math.Inf(1)} {
				switch {
				case field.CanFloat():
					field.SetFloat(bad)
				case field.CanComplex():
					field.SetComplex(complex(0, bad))
				case field.CanInt():
					field.SetInt(int64(math.Copysign(1<<62, bad)))
				default:
					field.SetUint(math.MaxUint8)
				}
				if noNoise := name == ".FrontEnd.SNR" && bad > 0; use() == nil && !noNoise {
					t.Errorf("%T%s = %v was taken", target, name, field)
				}
			}
			field.SetZero()
		})
		check(use())
	}
	if _, err := network.Add(loopback.Monitor(nil), radio); err == nil {
		t.Error("a nil monitor was added")
	}
	if early, late := port.Time(math.MinInt64), port.Time(math.MaxInt64); early != math.MinInt64 || late != math.MaxInt64 {
		t.Errorf("the ends of the clock are at %v and %v", early, late)
	}
}

func TestAnyBurstIsSentOrRefused(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		start := sdr.SampleCount(rapid.OneOf(rapid.Int64Range(1000, 2000), rapid.Int64(), rapid.Int64Min(math.MaxInt64-200)).
			Filter(func(n int64) bool { return n < 0 || n >= 1000 }).Draw(t, "start"))
		value := rapid.SampledFrom([]float64{1, 1, 1e15, 1e30, math.NaN(), math.Inf(1)}).Draw(t, "sample")
		waveform := tone(1e6, 100)
		waveform[50] = complex(float32(value), 0)
		valid := start >= 0 && start <= 1<<52 && value <= 1e15

		wire, heard := must(loopback.NewWire(rate, 1, clean)), make([]complex64, 4000)
		if err := wire.Send(start, waveform, loopback.Signal{}); (err == nil) != valid {
			t.Fatalf("the wire's error is %v", err)
		}
		must(wire.Read(heard))

		network := must(loopback.NewNetwork(loopback.Config{}))
		port := must(network.Add(&asksAtOnce{{Start: start, Samples: waveform}}, loopback.Radio{}))
		must(network.Add(loopback.Monitor(func(b sdr.Block) { heard = append(heard, b.Samples...) }), loopback.Radio{FrontEnd: clean}))
		network.Advance(200 * time.Microsecond)
		if (port.Late() == 0) != valid {
			t.Fatalf("%d bursts were dropped", port.Late())
		}
		if p := power(heard); !(p < 1) || !valid && p != 0 || valid && start <= 2000 && p == 0 {
			t.Fatalf("the power is %v", p)
		}
	})
}

// asksAtOnce asks for all its bursts in its first block.
type asksAtOnce []sdr.Burst

func (a *asksAtOnce) Receive(sdr.Block) (due []sdr.Burst) {
	due, *a = *a, nil
	return due
}

func (a *asksAtOnce) QuietUntil() sdr.SampleCount {
	if len(*a) > 0 {
		return 100
	}
	return math.MaxInt64
}
