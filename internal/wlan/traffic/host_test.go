package traffic

import (
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat"
	"pgregory.net/rapid"
)

func pair(t rapid.TB, text string, seed uint64) (from, to *Host) {
	spec, err := Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	from, to = NewHost(1, seed), NewHost(0, seed)
	Attach(spec, 1000, time.Second, from, to)
	return from, to
}

// drain takes each packet as it arrives, and returns the gaps between them in seconds.
func drain(t *testing.T, h *Host, packets int, want Packet) (gaps []float64) {
	var last time.Duration
	for i := range packets {
		now := h.NextArrival()
		if _, early := h.Take(now - 1); early {
			t.Fatalf("a packet came before %v", now)
		}
		want.Created = now
		if p, ok := h.Take(now); !ok || p != want {
			t.Fatalf("got %+v, want %+v", p, want)
		}
		if i > 0 {
			gaps = append(gaps, (now - last).Seconds())
		}
		last = now
	}
	return gaps
}

func TestSaturatedAlwaysHasAPacketFromItsStart(t *testing.T) {
	from, to := pair(t, "saturated", 1)
	if _, ok := from.Take(time.Second - 1); ok || from.NextArrival() != time.Second || to.NextArrival() != Never {
		t.Fatal("traffic before the start, or from the wrong end")
	}
	Attach(Spec{{Pattern: Saturated}}, 1000, 0, from, NewHost(2, 1))
	sent := map[ID]int{}
	for range 100 {
		p, _ := from.Take(2 * time.Second)
		sent[p.To] += p.Bytes
	}
	if sent[0] != 50_000 || sent[2] != 50_000 {
		t.Errorf("bytes by destination: %v", sent)
	}
}

func TestPeriodicAndPoissonGaps(t *testing.T) {
	from, _ := pair(t, "periodic:20ms", 1)
	if gaps := drain(t, from, 100, Packet{From: 1, Bytes: 1000}); slices.Min(gaps) != 0.02 || slices.Max(gaps) != 0.02 {
		t.Errorf("periodic gaps %v", gaps)
	}
	from, _ = pair(t, "poisson:20ms", 1)
	mean, deviation := stat.MeanStdDev(drain(t, from, 20000, Packet{From: 1, Bytes: 1000}), nil)
	if math.Abs(mean/0.02-1) > 0.03 || math.Abs(deviation/0.02-1) > 0.05 {
		t.Errorf("Poisson gaps have mean %v and deviation %v", mean, deviation)
	}
}

func TestCallsRunBothWaysAtTheirOwnPhases(t *testing.T) {
	from, to := pair(t, "voice", 1)
	other, _ := pair(t, "voice", 2)
	if from.NextArrival() == to.NextArrival() || from.NextArrival() == other.NextArrival() {
		t.Error("two sources share a phase")
	}
	up := drain(t, from, 10, Packet{From: 1, Bytes: 316, Class: Voice})
	down := drain(t, to, 10, Packet{To: 1, Bytes: 316, Class: Voice})
	if gaps := slices.Concat(up, down); slices.Min(gaps) != 0.03 || slices.Max(gaps) != 0.03 {
		t.Errorf("gaps %v", gaps)
	}
}

func TestAFullQueueDropsTheNewest(t *testing.T) {
	from, _ := pair(t, "periodic:1ms", 1)
	first := from.NextArrival()
	p, _ := from.Take(first + 199*time.Millisecond)
	if p.Created != first || from.Counts() != (Counts{Offered: 200, Queued: QueueLimit - 1, Dropped: 200 - QueueLimit}) {
		t.Errorf("head %+v, counts %+v", p, from.Counts())
	}
}

func TestOwnQueueShieldsAFlowFromAFlood(t *testing.T) {
	for ownQueue, wantVoice := range map[bool]bool{false: false, true: true} {
		from := NewHost(1, 1)
		Attach(Spec{{Pattern: Periodic, Interval: time.Millisecond}}, 1000, 0, from, NewHost(0, 1))
		Attach(Spec{{Pattern: VoiceCall, OwnQueue: ownQueue}}, 0, time.Second, from, NewHost(2, 1))
		first, _ := from.Take(2 * time.Second)
		second, _ := from.Take(2 * time.Second)
		if got := first.Class == Voice || second.Class == Voice; got != wantVoice {
			t.Errorf("own queue %v: took %+v and %+v", ownQueue, first, second)
		}
	}
}

func TestLeavingEndsBothDirections(t *testing.T) {
	from, to := pair(t, "voice+web+saturated", 1)
	from.Stop(time.Second)
	to.StopFlowsTo(time.Second, 1)
	if from.NextArrival() != Never || to.NextArrival() != Never {
		t.Errorf("next arrivals at %v and %v", from.NextArrival(), to.NextArrival())
	}
}

func TestParse(t *testing.T) {
	for text, want := range map[string]string{
		"saturated": "saturated", " None": "none", "periodic": "periodic:300ms", "Poisson: 50 ms": "poisson:50ms",
		"voice + web": "voice+web:1s", "web:0s": "web:0s",
	} {
		var spec Spec
		if err := spec.Set(text); err != nil || spec.String() != want {
			t.Errorf("%q: got %v, error %v", text, spec, err)
		}
		if again, err := Parse(want); err != nil || !reflect.DeepEqual(again, spec) || spec.TwoWay() != strings.Contains(want, "web") {
			t.Errorf("%q read back as %v, error %v", want, again, err)
		}
	}
	for text, want := range map[string]string{
		"": "unknown", "video": "unknown", "voice+": "unknown", "voice:1s": "takes no interval",
		"periodic:300": "with its unit", "poisson:0s": "from 100µs", "web:-1s": "from 0s", "periodic:25h": "to 24h",
	} {
		if _, err := Parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: error %v, want %q", text, err, want)
		}
	}
}

func TestAnyFrameBodyIsHarmless(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		from, to := pair(t, "web:0s", 1)
		for range 20 {
			field := func(name string) uint32 { return rapid.Uint32().Draw(t, name) }
			p := Packet{From: ID(field("from") % 2), Bytes: 76, Class: Web, Created: time.Duration(field("created"))}
			p.segment = segment{segmentKind(field("kind") % 6), 1, field("connection") % 2, field("number"), field("page")}
			body := p.AppendBinary(nil)
			if got, ok := ParsePacket(body); !ok || got != p || len(body) != HeaderBytes {
				t.Fatalf("%+v came back as %+v", p, got)
			}
			if _, ok := ParsePacket(body[:HeaderBytes-1]); ok {
				t.Fatal("half a header was read")
			}
			for _, h := range []*Host{from, to} {
				h.Deliver(time.Second, p)
				if reply, ok := h.Take(time.Second); ok && (reply.Bytes < 76 || reply.Bytes > 1536) {
					t.Fatalf("a reply of %d bytes", reply.Bytes)
				}
			}
		}
	})
}

func TestLongestBytes(t *testing.T) {
	for text, want := range map[string]int{"none": 0, "poisson": 1000, "voice": 316, "voice+saturated": 1000, "web+voice": 1536} {
		if spec, err := Parse(text); err != nil || spec.LongestBytes(1000) != want {
			t.Errorf("%s: %d bytes, error %v", text, spec.LongestBytes(1000), err)
		}
	}
}
