package terminal

import (
	"io"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
)

const (
	// progressDelay keeps the bar away from work that is over in a moment.
	progressDelay  = 500 * time.Millisecond
	progressPeriod = 100 * time.Millisecond
)

// Progress is a bar that shows on a terminal once the work has taken half a second.
// Its methods are safe for concurrent use, and do nothing on a nil Progress.
// A bar that cannot be drawn is no reason to stop the work, so they return no error.
type Progress struct {
	mutex    sync.Mutex
	bar      *progressbar.ProgressBar
	done     int64
	total    int64
	nextDraw time.Time
	visible  bool
}

// NewProgress returns a bar for total steps, or nil if w is no terminal or total is unknown.
func NewProgress(w io.Writer, label string, total int64) *Progress {
	if total <= 0 || !Is(w) {
		return nil
	}
	return newProgress(w, label, total)
}

func newProgress(w io.Writer, label string, total int64) *Progress {
	return &Progress{
		total:    total,
		nextDraw: time.Now().Add(progressDelay),
		bar: progressbar.NewOptions64(total,
			progressbar.OptionSetWriter(w),
			progressbar.OptionSetDescription(label),
			progressbar.OptionSetWidth(30),
			progressbar.OptionClearOnFinish()),
	}
}

// Add counts steps as done.
func (p *Progress) Add(steps int64) {
	if p == nil {
		return
	}
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.advance(p.done + steps)
}

// Set says how many steps are done in all. The bar never moves back.
func (p *Progress) Set(done int64) {
	if p == nil {
		return
	}
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.advance(done)
}

func (p *Progress) advance(done int64) {
	p.done = max(p.done, done)
	if now := time.Now(); now.After(p.nextDraw) {
		// A bar that has been full is never drawn again.
		_ = p.bar.Set64(min(p.done, p.total-1))
		p.nextDraw, p.visible = now.Add(progressPeriod), true
	}
}

// Clear erases the bar until the next step. Call it when the work is over.
func (p *Progress) Clear() { p.Above(func() {}) }

// Above erases the bar and keeps it away while write prints whole lines.
func (p *Progress) Above(write func()) {
	if p != nil {
		p.mutex.Lock()
		defer p.mutex.Unlock()
		if p.visible {
			_ = p.bar.Clear()
			p.visible = false
		}
	}
	write()
}

// Writer returns a writer for whole lines, each write of which goes to w as by Above.
func (p *Progress) Writer(w io.Writer) io.Writer {
	if p == nil {
		return w
	}
	return aboveWriter{p, w}
}

type aboveWriter struct {
	progress    *Progress
	destination io.Writer
}

func (w aboveWriter) Write(lines []byte) (n int, err error) {
	w.progress.Above(func() { n, err = w.destination.Write(lines) })
	return n, err
}
