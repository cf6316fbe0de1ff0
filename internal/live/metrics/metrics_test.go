package metrics

import (
	"math"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/sdr"
)

func scrape(m *Metrics) string {
	reply := httptest.NewRecorder()
	m.Handler().ServeHTTP(reply, httptest.NewRequest(http.MethodGet, "/metrics", nil))
	return reply.Body.String()
}

func TestEachUpdateMovesItsOwnSeries(t *testing.T) {
	m := New()
	m.Received(dsss.Frame{Mode: dsss.Mode{Rate: dsss.Rate5p5}, FCSOK: true, SNR: 10})
	m.Received(dsss.Frame{Mode: dsss.Mode{Rate: dsss.Rate11}, SNR: 4})
	m.Received(dsss.Frame{Mode: dsss.Mode{Rate: dsss.Rate1}, Truncated: true, SNR: sdr.Decibels(math.NaN())})
	m.Sent(dsss.Rate2, Unacknowledged)
	m.Delivered(1500)
	m.Accessed(3 * time.Millisecond)
	m.Slots(IdleSlot, 7)
	m.Retried(2)
	m.Reselected(3)
	m.Dropped(QueueFull, 4)
	m.LostSamples(Underrun, 5)
	m.SetStations(6)
	m.SetQueueDepth(8)
	m.SetNoiseFloor(-41.5)
	m.SetMargin(-0.25)
	m.SetStreamTime(time.Minute)
	text := scrape(m)
	for _, line := range []string{
		`frames_received_total{rate_mbps="5.5",result="ok"} 1`,
		`frames_received_total{rate_mbps="11",result="bad_fcs"} 1`,
		`frames_received_total{rate_mbps="1",result="truncated"} 1`,
		`frames_sent_total{rate_mbps="2",result="unacked"} 1`,
		`snr_decibels_sum 14`, `snr_decibels_bucket{le="6"} 1`,
		`delivered_bytes_total 1500`, `access_delay_seconds_bucket{le="0.002"} 0`, `access_delay_seconds_bucket{le="0.004"} 1`,
		`slots_total{kind="idle"} 7`, `slots_total{kind="collided"} 0`, `retries_total 2`, `reselections_total 3`,
		`frames_dropped_total{reason="queue_full"} 4`, `sample_losses_total{kind="underrun"} 5`,
		`stations 6`, `queue_depth_frames 8`, `noise_floor_dbfs -41.5`, `realtime_margin_ratio -0.25`, `stream_time_seconds 60`,
	} {
		if !strings.Contains(text, "\nzcradio_"+line+"\n") {
			t.Errorf("no line zcradio_%s", line)
		}
	}
}

func TestNothingFromTheAirAddsASeries(t *testing.T) {
	m := New()
	before := strings.Count(scrape(m), "\nzcradio_")
	for value := range 256 {
		m.Received(dsss.Frame{Mode: dsss.Mode{Rate: dsss.Rate(value)}, PSDU: []byte{byte(value)}, SNR: sdr.Decibels(value)})
		m.Sent(dsss.Rate(value), Broadcast)
	}
	if after := strings.Count(scrape(m), "\nzcradio_"); after != before {
		t.Errorf("%d series became %d", before, after)
	}
}

func TestPromtoolAcceptsTheMetrics(t *testing.T) {
	if _, err := exec.LookPath("promtool"); err != nil && os.Getenv("CI") != "true" {
		t.Skip("needs promtool, from Debian's prometheus package")
	}
	check := exec.CommandContext(t.Context(), "promtool", "check", "metrics")
	check.Stdin = strings.NewReader(scrape(New()))
	if output, err := check.CombinedOutput(); err != nil || len(output) > 0 {
		t.Errorf("promtool: %v\n%s", err, output)
	}
}
