package traffic

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"
)

const roundTrip = 100 * time.Millisecond

// flights runs a transfer one round trip at a time, with an ACK for every segment, and
// returns the segments of each flight. Each entry of lose takes one copy of a segment.
func flights(segments uint32, lose ...uint32) (sent [][]uint32, elapsed time.Duration) {
	var flight []uint32
	var receiver tcpReceiver
	sender := startTCPSender(0, segments, func(_ time.Duration, number uint32) { flight = append(flight, number) })
	for sender.deadline != Never {
		if len(flight) == 0 {
			elapsed = sender.deadline
			sender.timeOut(elapsed)
		}
		inAir := flight
		sent, flight, elapsed = append(sent, inAir), nil, elapsed+roundTrip
		for _, number := range inAir {
			if i := slices.Index(lose, number); i >= 0 {
				lose = slices.Delete(lose, i, i+1)
				continue
			}
			receiver.accept(number)
			sender.acknowledge(elapsed, receiver.wanted)
		}
	}
	return sent, elapsed
}

func sizes(flights [][]uint32) (sizes []int) {
	for _, flight := range flights {
		sizes = append(sizes, len(flight))
	}
	return sizes
}

func TestSlowStartDoublesUpToTheReceiveWindow(t *testing.T) {
	sent, _ := flights(140)
	if got, want := sizes(sent), []int{3, 6, 12, 24, 44, 44, 7}; !slices.Equal(got, want) {
		t.Errorf("flights of %v, want %v", got, want)
	}
}

func TestOneLossHalvesTheWindowWhichThenGrowsByOne(t *testing.T) {
	sent, elapsed := flights(150, 21) // the first of the flight of 24
	if sent[4][0] != 21 || elapsed != time.Duration(len(sent))*roundTrip {
		t.Errorf("no fast retransmit: %v in %v", sent, elapsed)
	}
	if got, want := sizes(sent)[3:9], []int{24, 12, 12, 13, 14, 15}; !slices.Equal(got, want) {
		t.Errorf("flights of %v, want %v", got, want)
	}
}

func TestSeveralLossesInAWindowMendOnePerRoundTrip(t *testing.T) {
	sent, elapsed := flights(150, 21, 25, 30)
	if !slices.Contains(sent[4], 21) || !slices.Contains(sent[5], 25) || !slices.Contains(sent[6], 30) {
		t.Errorf("flights %v", sent)
	}
	if elapsed != time.Duration(len(sent))*roundTrip || len(sent[8]) < 11 || len(sent[8]) > 13 {
		t.Errorf("it timed out or halved twice: flights of %v in %v", sizes(sent), elapsed)
	}
}

func TestTimeoutsBackOffAndRestartSlowly(t *testing.T) {
	sent, elapsed := flights(6, 0, 1, 2, 0)
	if want := [][]uint32{{0, 1, 2}, {0}, {0}, {1, 2}, {3, 4}, {5}}; !slices.EqualFunc(sent, want, slices.Equal) {
		t.Errorf("flights %v, want %v", sent, want)
	}
	if want := (1+2)*time.Second + 4*roundTrip; elapsed != want {
		t.Errorf("took %v, want %v", elapsed, want)
	}
	// One measured round trip gives a timeout of three, counted from the last ACK.
	if _, elapsed := flights(3, 2); elapsed != (1+3+1)*roundTrip {
		t.Errorf("a lost last segment took %v", elapsed)
	}
}

func TestReceiverAcknowledgesEverySecondSegmentAndAnyDisorder(t *testing.T) {
	var r tcpReceiver
	var got []bool
	for _, number := range []uint32{0, 1, 2, 4, 3, 3, 5} {
		got = append(got, r.accept(number))
	}
	if want := []bool{false, true, false, true, true, true, false}; !slices.Equal(got, want) || r.wanted != 6 {
		t.Errorf("got %v and wants %d next", got, r.wanted)
	}
}

// browse runs users of one server over a shared 10 Mb/s wire that loses packets.
func browse(users int, seed uint64, loss float64, duration time.Duration) (pages []Page, packets map[segmentKind]int, server *Host) {
	hosts := []*Host{NewHost(0, seed)}
	spec := Spec{{Pattern: WebSession, OnPage: func(p Page) { pages = append(pages, p) }}}
	for id := range ID(users) {
		hosts = append(hosts, NewHost(id+1, seed))
		Attach(spec, 0, 0, hosts[id+1], hosts[0])
	}
	random, packets := rand.New(rand.NewPCG(seed, 0)), map[segmentKind]int{}
	for now := time.Duration(0); now < duration; {
		next := Never
		for _, h := range hosts {
			if p, ok := h.Take(now); ok {
				now += time.Duration(p.Bytes) * 800
				packets[p.segment.kind]++
				if random.Float64() >= loss {
					hosts[p.To].Deliver(now, p)
				}
			}
		}
		for _, h := range hosts {
			next = min(next, h.NextArrival())
		}
		now = max(now, next)
	}
	return pages, packets, hosts[0]
}

func TestSessionsFillACongestedWire(t *testing.T) {
	pages, packets, server := browse(10, 1, 0, time.Minute)
	bytes := 0
	for _, page := range pages {
		bytes += page.Bytes
	}
	if mbps := float64(bytes) * 8 / 60e6; mbps < 7.5 || mbps > 9.4 {
		t.Errorf("%.2f Mb/s of pages", mbps)
	}
	if share := float64(server.Counts().Dropped) / float64(packets[response]); share == 0 || share > 0.08 {
		t.Errorf("the server's queue dropped %.3f of its packets", share)
	}
	if acks := float64(packets[ack]) / float64(packets[response]); acks < 0.5 || acks > 0.8 {
		t.Errorf("%.2f ACKs a segment", acks)
	}
	if again, _, _ := browse(10, 1, 0, time.Minute); !slices.Equal(again, pages) {
		t.Error("the same seed gave other pages")
	}
}

func TestLossDelaysPagesAndNeverChangesOrStallsThem(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		seed := rapid.Uint64().Draw(t, "seed")
		lossy, _, _ := browse(1, seed, rapid.Float64Range(0.08, 0.15).Draw(t, "loss"), time.Minute)
		if len(lossy) == 0 { // the first page may be of several megabytes
			lossy, _, _ = browse(1, seed, 0.08, 10*time.Minute)
		}
		_, random := NewHost(1, seed).newFlow()
		for _, page := range lossy {
			exponential(random, 0)
			if want := drawPageBytes(random); page.Bytes != want || page.Arrived-page.Requested < time.Duration(want)*800 {
				t.Fatalf("page %+v, want %d bytes", page, want)
			}
		}
		if len(lossy) == 0 {
			t.Fatal("no page came")
		}
	})
}

func TestPageSizesHaveAHeavyTail(t *testing.T) {
	const draws = 200_000
	random := rand.New(rand.NewPCG(1, 1))
	above := map[float64]float64{10: 0, 100: 0}
	for range draws {
		size := float64(drawPageBytes(random))
		for factor := range above {
			if size > factor*minPageBytes {
				above[factor]++
			}
		}
	}
	for factor, count := range above {
		if want := draws * math.Pow(factor, -1.2); math.Abs(count-want) > 4*math.Sqrt(want) {
			t.Errorf("%v pages above %v times the least, want %.0f", count, factor, want)
		}
	}
}
