package shard

import (
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/zcradio/zcradio/internal/terminal"
)

const barSteps = 1000

// progress shows how far a run is: as a bar on a terminal, and as lines in a log.
type progress struct {
	mutex       sync.Mutex
	out         io.Writer
	bar         *terminal.Progress
	started     time.Time
	jobs, done  int
	total, cost float64
	tenths      int
}

func newProgress(out io.Writer, jobs int, totalCost float64) *progress {
	if out == nil {
		out = io.Discard
	}
	bar := terminal.NewProgress(out, fmt.Sprintf("%d runs", jobs), barSteps)
	return &progress{out: out, bar: bar, jobs: jobs, total: totalCost, started: time.Now()}
}

func (p *progress) add(cost float64) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.done, p.cost = p.done+1, p.cost+cost
	share := p.cost / p.total
	if p.done == p.jobs {
		share = 1
	}
	if p.bar != nil {
		p.bar.Set(int64(share * barSteps))
	} else if tenths := int(share * 10); tenths > p.tenths {
		p.tenths = tenths
		fmt.Fprintf(p.out, "%3d%%  %d of %d runs, %v\n", 10*tenths, p.done, p.jobs, time.Since(p.started).Round(time.Second))
	}
}

func (p *progress) close() { p.bar.Clear() }
