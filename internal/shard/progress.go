package shard

import (
	"fmt"
	"io"
	"os"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

const barSteps = 1000

// progress shows how far a run is. A failure to show it never fails the run.
type progress struct {
	mutex       sync.Mutex
	out         io.Writer
	bar         *progressbar.ProgressBar
	started     time.Time
	jobs, done  int
	total, cost float64
	tenths      int
}

func newProgress(out io.Writer, jobs int, totalCost float64) *progress {
	if out == nil {
		out = io.Discard
	}
	p := &progress{out: out, jobs: jobs, total: totalCost, started: time.Now()}
	if file, ok := out.(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		p.bar = progressbar.NewOptions(barSteps,
			progressbar.OptionSetWriter(out), progressbar.OptionSetDescription(fmt.Sprintf("%d runs", jobs)),
			progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionSetRenderBlankState(true),
			progressbar.OptionClearOnFinish())
	}
	return p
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
		_ = p.bar.Set(int(share * barSteps))
	} else if tenths := int(share * 10); tenths > p.tenths {
		p.tenths = tenths
		fmt.Fprintf(p.out, "%3d%%  %d of %d runs, %v\n", 10*tenths, p.done, p.jobs, time.Since(p.started).Round(time.Second))
	}
}

func (p *progress) close() {
	if p.bar != nil {
		_ = p.bar.Clear()
	}
}
