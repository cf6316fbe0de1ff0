package monitor

import (
	"maps"
	"slices"
	"time"
)

const (
	chartBuckets = 60
	// recentBuckets is the part of the chart behind the figures in the table.
	recentBuckets = 5
	// chartedStations is as many colours as an eye tells apart. The rest are in the total.
	chartedStations = 32
)

// Station is one sender's traffic.
type Station struct {
	ID   StationID `json:"id"`
	Name string    `json:"name"`
	Gone bool      `json:"gone"`
	// New marks one that has been present for only a part of the chart's RecentSeconds.
	New     bool     `json:"new"`
	Packets *Packets `json:"packets"`
	// Recent covers the chart's RecentSeconds, Overall the station's whole stay.
	Recent  Figures `json:"recent"`
	Overall Figures `json:"overall"`
	// Series has the figures of each bucket of the chart, or none beyond the first 32 stations.
	Series []Figures `json:"series,omitempty"`
}

// Packets counts packets from the start of the run. Only a simulation knows these.
type Packets struct {
	Offered   int64 `json:"offered"`
	Delivered int64 `json:"delivered"`
	Dropped   int64 `json:"dropped"`
	Queued    int64 `json:"queued"`
	// Starved is the number of senders that have had packets and delivered none.
	Starved int `json:"starved"`
}

// StationPackets is one station's counts.
type StationPackets struct {
	ID StationID
	Packets
}

// Figures sum up the frames delivered in some time.
type Figures struct {
	Frames      int64   `json:"frames"`
	GoodputMbps float64 `json:"mbps"`
	// AccessDelayMs is a mean, or nil if no turn succeeded.
	AccessDelayMs *float64 `json:"delayMs"`
}

// Chart is the whole network's traffic in buckets of time that have ended, oldest first.
type Chart struct {
	StartSeconds  float64   `json:"startSeconds"`
	BucketSeconds float64   `json:"bucketSeconds"`
	RecentSeconds float64   `json:"recentSeconds"`
	Buckets       int       `json:"buckets"`
	GoodputMbps   []float64 `json:"mbps"`
	Collisions    []int64   `json:"collisions"`
}

type tally struct {
	frames, bytes int64
	accesses      int64
	delay         time.Duration
}

func (t *tally) add(other tally) {
	t.frames += other.frames
	t.bytes += other.bytes
	t.accesses += other.accesses
	t.delay += other.delay
}

func (t *tally) over(span time.Duration) Figures {
	figures := Figures{Frames: t.frames, GoodputMbps: rounded(float64(t.bytes)*8/microseconds(span), 4)}
	if t.accesses > 0 {
		figures.AccessDelayMs = new(rounded(milliseconds(t.delay)/float64(t.accesses), 3))
	}
	return figures
}

// ringBuckets has room for the bucket in progress beside those that have ended.
const ringBuckets = chartBuckets + 1

type sender struct {
	id           StationID
	name         string
	gone         bool
	joined, left time.Duration
	deliveredAt  time.Duration
	packets      *Packets
	overall      tally
	buckets      [ringBuckets]tally
}

// traffic sorts deliveries and collisions into buckets of stream time.
type traffic struct {
	bucket     time.Duration
	now        time.Duration
	current    int64
	senders    map[StationID]*sender
	collisions [ringBuckets]int64
	// airtime is that of the frames delivered in each bucket.
	airtime [ringBuckets]time.Duration
}

func newTraffic(span time.Duration) traffic {
	return traffic{bucket: max(span/chartBuckets, 1), senders: map[StationID]*sender{}}
}

func (t *traffic) join(id StationID, name string, at time.Duration) {
	t.senders[id] = &sender{id: id, name: name, joined: at}
}

func (t *traffic) leave(id StationID, at time.Duration) {
	if s := t.senders[id]; s != nil && !s.gone {
		s.gone, s.left = true, at
	}
}

func (t *traffic) record(from StationID, at time.Duration, more tally) {
	index := t.indexAt(at)
	if s := t.senders[from]; s != nil {
		s.buckets[index].add(more)
		s.overall.add(more)
	}
}

// deliver spreads a frame's bytes over its air time, or a bucket shorter than a frame would show
// more than the link carries. Frames that a reorder buffer lets go together were sent at some
// earlier time, so they go into the latest air time that is free.
func (t *traffic) deliver(from StationID, at, airtime time.Duration, bytes int64) {
	t.record(from, at, tally{frames: 1})
	s := t.senders[from]
	if s == nil {
		return
	}
	together := at == s.deliveredAt
	s.deliveredAt = at
	for end := at; airtime > 0; {
		start := max(end-1, 0) / t.bucket * t.bucket
		used, room := &t.airtime[t.indexAt(start)], end-start
		if start <= time.Duration(t.oldest())*t.bucket {
			room = airtime
		} else if together {
			room = max(room-*used, 0)
		}
		part := min(airtime, room)
		partBytes := bytes * int64(part) / int64(airtime)
		t.record(from, start, tally{bytes: partBytes})
		*used += part
		bytes, airtime, end = bytes-partBytes, airtime-part, start
	}
}

func (t *traffic) collide(at time.Duration) { t.collisions[t.indexAt(at)]++ }

// indexAt returns where in the ring an event belongs. An event may come a little late.
func (t *traffic) indexAt(at time.Duration) int64 {
	t.advance(at)
	return max(int64(at/t.bucket), t.oldest()) % ringBuckets
}

func (t *traffic) oldest() int64 { return max(t.current-chartBuckets, 0) }

func (t *traffic) advance(now time.Duration) {
	t.now = max(t.now, now)
	target := int64(t.now / t.bucket)
	if target == t.current {
		return
	}
	for next := max(t.current+1, target-chartBuckets); next <= target; next++ {
		t.collisions[next%ringBuckets], t.airtime[next%ringBuckets] = 0, 0
		for _, s := range t.senders {
			s.buckets[next%ringBuckets] = tally{}
		}
	}
	t.current = target
	maps.DeleteFunc(t.senders, func(_ StationID, s *sender) bool { return s.gone && int64(s.left/t.bucket) < t.oldest() })
}

func (t *traffic) clone() traffic {
	copied := *t
	copied.senders = make(map[StationID]*sender, len(t.senders))
	for id, s := range t.senders {
		copied.senders[id] = new(*s)
	}
	return copied
}

func (t *traffic) export() ([]Station, Chart) {
	chart := Chart{
		StartSeconds: (time.Duration(t.oldest()) * t.bucket).Seconds(), BucketSeconds: t.bucket.Seconds(), Buckets: chartBuckets,
		RecentSeconds: (recentBuckets * t.bucket).Seconds(), GoodputMbps: []float64{}, Collisions: []int64{},
	}
	for n := t.oldest(); n < t.current; n++ {
		var total tally
		for _, s := range t.senders {
			total.add(s.buckets[n%ringBuckets])
		}
		chart.GoodputMbps = append(chart.GoodputMbps, total.over(t.bucket).GoodputMbps)
		chart.Collisions = append(chart.Collisions, t.collisions[n%ringBuckets])
	}
	stations := []Station{}
	for i, id := range slices.Sorted(maps.Keys(t.senders)) {
		stations = append(stations, t.exportStation(t.senders[id], i < chartedStations))
	}
	return stations, chart
}

func (t *traffic) exportStation(s *sender, charted bool) Station {
	station := Station{ID: s.id, Name: s.name, Gone: s.gone, Packets: s.packets, Overall: s.overall.over(t.now - s.joined)}
	if s.gone {
		station.Overall = s.overall.over(max(s.left, s.deliveredAt) - s.joined)
	}
	var recent tally
	recentFrom := max(t.current-recentBuckets, 0)
	for n := recentFrom; n <= t.current; n++ {
		recent.add(s.buckets[n%ringBuckets])
	}
	station.New = s.joined > time.Duration(recentFrom)*t.bucket
	station.Recent = recent.over(t.now - time.Duration(recentFrom)*t.bucket)
	for n := t.oldest(); charted && n < t.current; n++ {
		station.Series = append(station.Series, s.buckets[n%ringBuckets].over(t.bucket))
	}
	return station
}
