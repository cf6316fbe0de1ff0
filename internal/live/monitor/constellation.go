package monitor

import (
	"math"
	"sync"

	"github.com/zcradio/zcradio/dsss"
)

const constellationPoints = 1024

// Constellation holds recent decision points of one rate, scaled to a mean power of 1.
type Constellation struct {
	RateMbps float64      `json:"rateMbps"`
	Points   [][2]float32 `json:"points"`
}

// symbolPicker holds points of the fastest rate since the last refresh, since
// otherwise the picture would flicker between data frames and their slower ACKs.
type symbolPicker struct {
	// mutex is only ever tried: a decoder that finds it taken skips its points.
	mutex  sync.Mutex
	rate   dsss.Rate
	points []complex64
}

func (p *symbolPicker) add(rate dsss.Rate, points []complex64) {
	if !p.mutex.TryLock() {
		return
	}
	defer p.mutex.Unlock()
	if rate > p.rate {
		p.rate, p.points = rate, p.points[:0]
	}
	if rate == p.rate {
		p.points = append(p.points, points[:min(len(points), constellationPoints-len(p.points))]...)
	}
}

// take returns the points that are held, or nil if there are none.
func (p *symbolPicker) take() *Constellation {
	if !p.mutex.TryLock() {
		return nil
	}
	defer p.mutex.Unlock()
	if len(p.points) == 0 {
		return nil
	}
	var sum moments
	sum.add(p.points)
	scale := math.Sqrt(float64(sum.count) / float64(sum.energy))
	constellation := &Constellation{RateMbps: p.rate.Mbps(), Points: make([][2]float32, len(p.points))}
	for i, x := range p.points {
		constellation.Points[i] = [2]float32{float32(rounded(float64(real(x))*scale, 2)), float32(rounded(float64(imag(x))*scale, 2))}
	}
	p.rate, p.points = 0, p.points[:0]
	return constellation
}
