package soapy

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/zcradio/zcradio/sdr"
)

const (
	// urgentTime is how far beyond the last sample heard all that is to be sent must be with the
	// device. Reception waits for that, since it has the longer buffer.
	urgentTime = 1500 * time.Microsecond
	// shortestPause is the least silence for which the transmitter is switched off between bursts.
	shortestPause = 100 * time.Microsecond
	// statusInterval is the time between looks at the stream's status, which may cost a USB request.
	statusInterval = 10 * time.Millisecond

	pieceSamples, mostPieces = 8192, 1024
)

// scheduler turns a node's bursts into timed bursts, and counts those that were late.
//
// A bladeRF pads the end of a burst to a whole buffer, and refuses one that starts within that.
// So bursts that lie closer than a buffer are joined, with zeros between them. The writes are made
// on another goroutine, since a device takes a long burst only as fast as it sends it.
type scheduler struct {
	tx   *stream
	line *timeline
	// joinGap is the longest silence within a timed burst.
	joinGap sdr.SampleCount

	// open is the timed burst that may still grow, if any. unconfirmed may yet be reported late.
	open        *timedBurst
	unconfirmed []*timedBurst
	// freeAt is the end of the last samples that were queued.
	freeAt, statusAt sdr.SampleCount
	missed           bool

	// The writer takes pieces from queue, and returns each through done. pending are with it, in order.
	queue, done    chan *piece
	pending, spare []*piece
	cancel         context.CancelFunc
	err            error
}

// timedBurst is one or more of a node's bursts, which the device sends or drops as a whole.
type timedBurst struct {
	start sdr.SampleCount
	// length counts its samples so far, and joined the node's bursts in it.
	length sdr.SampleCount
	joined int
	late   bool
}

// piece is one job for the writer: some samples of a burst, or with none a look at the status.
type piece struct {
	burst  *timedBurst
	native []byte
	flags  streamFlags
	// position is when the piece is due, and time the same on the device's clock.
	position sdr.SampleCount
	time     time.Duration

	// The writer sets these.
	reports []report
	err     error
}

func startScheduler(ctx context.Context, tx *stream, line *timeline) *scheduler {
	s := &scheduler{
		tx: tx, line: line, queue: make(chan *piece, mostPieces), done: make(chan *piece, mostPieces),
		joinGap: line.rate.Samples(max(tx.rate.Duration(sdr.SampleCount(tx.mtu+tailSamples)), shortestPause)),
	}
	ctx, s.cancel = context.WithCancel(ctx)
	go writePieces(ctx, tx, s.queue, s.done)
	return s
}

// writePieces leaves out the rest of a burst that the device refused, and all after a failure.
func writePieces(ctx context.Context, tx *stream, queue <-chan *piece, done chan<- *piece) {
	defer close(done)
	var refused *timedBurst
	var failure error
	for p := range queue {
		switch {
		case failure != nil:
			p.err = failure
		case p.burst == nil:
			p.reports = tx.appendReports(p.reports)
		case p.burst != refused:
			if p.err = tx.write(ctx, p.native, p.flags, p.time); errors.Is(p.err, errLate) {
				refused = p.burst
			} else {
				failure = p.err
			}
		}
		done <- p
	}
}

// stop abandons what the device has not yet taken.
func (s *scheduler) stop() {
	s.cancel()
	close(s.queue)
	for p := range s.done {
		s.collect(p)
	}
	s.noteReports(s.tx.appendReports(nil))
	s.open = nil
	s.confirm(s.line.end)
}

// takeMissed tells whether a burst was dropped since the last call.
func (s *scheduler) takeMissed() (missed bool) {
	missed, s.missed = s.missed, false
	return missed
}

func (s *scheduler) add(burst sdr.Burst) {
	if len(burst.Samples) == 0 {
		return
	}
	if s.open != nil && (s.open.late || burst.Start > s.freeAt+s.joinGap) {
		s.endBurst()
	}
	if earliest := max(s.line.end, s.freeAt); burst.Start < earliest {
		s.miss(1, earliest-burst.Start)
		return
	}
	if s.open == nil {
		s.open = &timedBurst{start: burst.Start}
		s.unconfirmed = append(s.unconfirmed, s.open)
	}
	s.open.joined++
	silence := s.tx.rate.Samples(s.line.rate.Duration(burst.Start-s.open.start)) - s.open.length
	s.extend(int(max(silence, 0)), burst.Samples, 0)
}

func (s *scheduler) endBurst() {
	s.extend(tailSamples, nil, endBurst)
	s.open = nil
}

// extend queues zeros and then samples for the open burst. The last piece gets lastFlags.
func (s *scheduler) extend(zeros int, samples []complex64, lastFlags streamFlags) {
	b, size := s.open, s.tx.sampleBytes()
	end := func() sdr.SampleCount { return b.start + s.line.rate.Samples(s.tx.rate.Duration(b.length)) }
	for zeros+len(samples) > 0 {
		p := s.newPiece(b, end())
		silent := min(zeros, pieceSamples)
		part := samples[:min(len(samples), pieceSamples-silent)]
		p.native = p.native[:(silent+len(part))*size]
		clear(p.native[:silent*size])
		s.tx.encode(p.native[silent*size:], part)
		if b.length == 0 {
			p.flags, p.time = hasTime, s.line.timeAt(b.start)
		}
		if zeros, samples = zeros-silent, samples[len(part):]; zeros+len(samples) == 0 {
			p.flags |= lastFlags
		}
		b.length += sdr.SampleCount(silent + len(part))
		s.submit(p)
	}
	s.freeAt = end()
}

func (s *scheduler) newPiece(burst *timedBurst, position sdr.SampleCount) *piece {
	if len(s.spare) == 0 {
		s.spare = append(s.spare, &piece{native: s.tx.newBuffer(pieceSamples)})
	}
	p := s.spare[len(s.spare)-1]
	s.spare = s.spare[:len(s.spare)-1]
	*p = piece{burst: burst, position: position, native: p.native, reports: p.reports[:0]}
	return p
}

func (s *scheduler) submit(p *piece) {
	if len(s.pending) == mostPieces {
		s.collect(<-s.done)
	}
	s.pending = append(s.pending, p)
	s.queue <- p
}

// advance follows each read. No burst that is yet to come starts before quietUntil.
func (s *scheduler) advance(quietUntil sdr.SampleCount) error {
	now, rate := s.line.end, s.line.rate
	urgent := now + rate.Samples(urgentTime)
	if s.open != nil && (quietUntil > s.freeAt+s.joinGap || s.freeAt < urgent) {
		s.endBurst()
	}
	if len(s.unconfirmed) > 0 && now >= s.statusAt {
		s.statusAt = now + rate.Samples(statusInterval)
		s.submit(s.newPiece(nil, now))
	}
	isUrgent := func(p *piece) bool { return p.burst != nil && p.position < urgent }
	for len(s.done) > 0 || slices.ContainsFunc(s.pending, isUrgent) {
		s.collect(<-s.done)
	}
	return s.err
}

// collect takes back the oldest piece from the writer.
func (s *scheduler) collect(p *piece) {
	s.pending, s.spare = slices.Delete(s.pending, 0, 1), append(s.spare, p)
	switch {
	case errors.Is(p.err, errLate):
		s.blame(p.burst, 0)
	case p.err != nil:
		s.err = p.err
	case p.burst == nil:
		s.noteReports(p.reports)
		s.confirm(p.position - s.line.rate.Samples(statusInterval))
	}
}

// noteReports blames a report of lateness on the last burst that was due by then. It does not name
// one, and UHD makes a report for each packet.
func (s *scheduler) noteReports(reports []report) {
	s.tx.countUnderruns(reports)
	for _, event := range reports {
		if event.status != timeError || len(s.unconfirmed) == 0 {
			continue
		}
		burst, at := s.unconfirmed[0], s.unconfirmed[0].start
		if event.flags&hasTime != 0 {
			at = s.line.positionAt(event.time)
		}
		for _, later := range s.unconfirmed {
			if later.start <= at {
				burst = later
			}
		}
		s.blame(burst, at-burst.start)
	}
}

func (s *scheduler) blame(burst *timedBurst, lateness sdr.SampleCount) {
	if !burst.late {
		burst.late = true
		s.miss(burst.joined, lateness)
	}
}

func (s *scheduler) miss(bursts int, lateness sdr.SampleCount) {
	s.missed = true
	s.tx.radio.count(func(stats *Stats) {
		stats.MissedDeadlines += bursts
		stats.WorstLateness = max(stats.WorstLateness, s.line.rate.Duration(lateness))
	})
}

// confirm counts as sent the bursts from before a position that no report has blamed.
func (s *scheduler) confirm(before sdr.SampleCount) {
	s.unconfirmed = slices.DeleteFunc(s.unconfirmed, func(b *timedBurst) bool {
		settled := b != s.open && b.start < before
		if settled && !b.late {
			s.tx.radio.count(func(stats *Stats) { stats.Bursts += b.joined })
		}
		return settled
	})
}
