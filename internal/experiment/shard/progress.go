package shard

import (
	"context"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/zcradio/zcradio/internal/cli/terminal"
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

// jobProgress is one job's part of the display. The field shown is the share already counted there.
type jobProgress struct {
	display     *progress
	cost, shown float64
}

type jobProgressKey struct{}

// Report lets a long job show the share of its work that is done. The context is the job's.
func Report(ctx context.Context, share float64) {
	if job, ok := ctx.Value(jobProgressKey{}).(*jobProgress); ok {
		job.advance(share, 0)
	}
}

func (j *jobProgress) advance(share float64, finishedJobs int) {
	p := j.display
	p.mutex.Lock()
	defer p.mutex.Unlock()
	share = min(max(share, j.shown), 1)
	p.done, p.cost, j.shown = p.done+finishedJobs, p.cost+(share-j.shown)*j.cost, share
	p.show()
}

func (p *progress) show() {
	share := min(p.cost/p.total, 0.999)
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
