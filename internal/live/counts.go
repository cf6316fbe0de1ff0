package live

import (
	"github.com/zcradio/zcradio/internal/live/metrics"
	"github.com/zcradio/zcradio/internal/live/monitor"
	"github.com/zcradio/zcradio/internal/live/tap"
	"github.com/zcradio/zcradio/station"
)

var outcomes = map[station.Outcome]metrics.Outcome{
	station.Acked: metrics.Acknowledged, station.Unacked: metrics.Unacknowledged,
	station.Dropped: metrics.Unacknowledged, station.Broadcast: metrics.Broadcast,
}

var tapDrops = map[tap.DropReason]metrics.Drop{
	tap.QueueFull: metrics.QueueFull, tap.TooLong: metrics.TooLong, tap.ForeignSource: metrics.ForeignSource,
	tap.Malformed: metrics.Malformed, tap.HostRefused: metrics.HostRefused,
}

func countAttempt(m *monitor.Monitor, from monitor.StationID, attempt station.Attempt) {
	m.Metrics().Sent(attempt.Mode.Rate, outcomes[attempt.Outcome])
	if attempt.Number > 1 {
		m.Metrics().Retried(1)
	}
	switch attempt.Outcome {
	case station.Acked, station.Broadcast:
		m.Accessed(from, attempt.Start, attempt.Start-attempt.Taken)
	case station.Dropped:
		m.Metrics().Dropped(metrics.RetryLimit, 1)
	case station.Unacked:
	}
}

// total turns a count that is read now and then into the steps that a metric takes.
type total int64

func (t *total) step(count int64) int {
	grown := max(count-int64(*t), 0)
	*t += total(grown)
	return int(grown)
}
