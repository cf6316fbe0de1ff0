package baseline

import (
	"math/rand/v2"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/zcradio/zcradio/station"
)

const us = time.Microsecond

var onePacket = station.Demand{Packets: 1}

// backedOff returns a DCF that has a frame and the given slots to count.
func backedOff(slots int) *DCF {
	d := NewDCF(station.StandardTiming(), rand.New(rand.NewPCG(1, 1)))
	d.Reset(0, station.Started)
	d.backoff = slots
	d.Plan(0, onePacket)
	return d
}

func overhear(mac station.MAC, frame station.Heard) {
	mac.Busy(frame.Start)
	mac.Idle(frame.End)
	mac.Hear(&frame)
}

func TestDCFDefers(t *testing.T) {
	good, bad := station.Heard{Start: 10 * us, End: 1000 * us, OK: true}, station.Heard{Start: 10 * us, End: 1000 * us}
	reserving, forMe := good, good
	reserving.NAV = 314 * us
	forMe.NAV, forMe.ForMe = 314*us, true
	for name, c := range map[string]struct {
		frames []station.Heard
		want   time.Duration
	}{
		"DIFS after a good frame":  {[]station.Heard{good}, 1050 * us},
		"EIFS after a bad one":     {[]station.Heard{bad}, 1364 * us},
		"a good frame ends EIFS":   {[]station.Heard{bad, {Start: 1010 * us, End: 1200 * us, OK: true}}, 1250 * us},
		"NAV covers a hidden ACK":  {[]station.Heard{reserving}, 1364 * us},
		"NAV never shrinks":        {[]station.Heard{reserving, {Start: 1010 * us, End: 1200 * us, OK: true}}, 1364 * us},
		"no NAV from its own data": {[]station.Heard{forMe}, 1050 * us},
	} {
		d := backedOff(5)
		for _, frame := range c.frames {
			overhear(d, frame)
		}
		if got := d.Plan(0, onePacket) - 5*20*us; got != c.want {
			t.Errorf("%s: counts from %v, want %v", name, got, c.want)
		}
	}
}

func TestDCFFreezesItsBackoffWhateverTheEdgeError(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		slots := rapid.IntRange(1, 1023).Draw(t, "slots")
		counted := rapid.IntRange(0, slots-1).Draw(t, "counted")
		edge := 50*us + time.Duration(counted)*20*us + time.Duration(rapid.IntRange(-3000, 3000).Draw(t, "error"))
		d := backedOff(slots)
		d.Busy(edge)
		promised := d.NotBefore(time.Second, onePacket)
		if at := d.Plan(edge, onePacket); at != station.Never {
			t.Fatalf("plans for %v on a busy medium", at)
		}
		d.Idle(time.Second)
		want := time.Second + 50*us + time.Duration(slots-counted)*20*us
		if got := d.Plan(time.Second, onePacket); got != want || promised != want {
			t.Fatalf("plans for %v and promised %v, want %v", got, promised, want)
		}
	})
}

// sendOnce plays one turn of 1 ms, and returns the wait from its end to the next.
func sendOnce(d *DCF, outcome station.Outcome) time.Duration {
	start := d.Plan(0, onePacket)
	end := start + time.Millisecond
	d.Begin(start, onePacket)
	d.Busy(start)
	d.Idle(end)
	d.End(end+25*us, outcome)
	return d.Plan(end, onePacket) - end
}

func TestDCFWindowDoublesFrom32To1024(t *testing.T) {
	const timeoutAndDIFS = (222 + 50) * us
	outcomes := []station.Outcome{
		station.Unacked, station.Unacked, station.Unacked, station.Unacked, station.Unacked, station.Unacked,
		station.Dropped, station.Unacked, station.Acked,
	}
	windows := []time.Duration{64, 128, 256, 512, 1024, 1024, 32, 64, 32}
	shortest, longest := map[int]time.Duration{}, map[int]time.Duration{}
	d := backedOff(0)
	for round := range 10_000 {
		for i, outcome := range outcomes {
			wait := sendOnce(d, outcome)
			if longest[i] = max(longest[i], wait); round == 0 || wait < shortest[i] {
				shortest[i] = wait
			}
		}
	}
	for i, outcome := range outcomes {
		least := timeoutAndDIFS
		if outcome == station.Acked {
			least = 50 * us
		}
		if shortest[i] != least || longest[i] != least+(windows[i]-1)*20*us {
			t.Errorf("after turn %d it waits from %v to %v, want a window of %d after %v", i, shortest[i], longest[i], windows[i], least)
		}
	}
}

func TestDCFSendsAtOnceOnlyOnAnIdleMedium(t *testing.T) {
	d, waits := backedOff(0), map[time.Duration]bool{}
	for second := time.Second; second <= 500*time.Second; second += time.Second {
		d.Begin(second, onePacket)
		overhear(d, station.Heard{Start: second, End: second + 1000*us, OK: true, ForMe: true})
		d.End(second+1000*us, station.Acked)
		arrival := second + 100*time.Millisecond
		if second == time.Second {
			if got := d.Plan(arrival, onePacket); got != arrival {
				t.Fatalf("a frame at %v waits until %v", arrival, got)
			}
			continue
		}
		d.Busy(arrival - us)
		d.Plan(arrival, onePacket)
		d.Idle(arrival + us)
		waits[d.Plan(arrival+us, onePacket)-arrival] = true
	}
	if len(waits) != minWindow {
		t.Errorf("frames that met a busy medium drew %d different backoffs", len(waits))
	}
}
