// Package metrics keeps the Prometheus metrics of a run.
//
// Every series exists from the start, and its labels come from the enumerations here, so
// nothing from the air can add one. An update is a few atomic operations: it takes no
// lock that a scrape holds, and may be made from any goroutine.
package metrics

import (
	"net/http"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/sdr"
)

// Metrics is the set of metrics of one process.
type Metrics struct {
	registry *prometheus.Registry

	received, sent map[dsss.Rate][]prometheus.Counter
	slots          []prometheus.Counter
	drops          []prometheus.Counter
	losses         []prometheus.Counter

	deliveredBytes, retries, reselections  prometheus.Counter
	fields, unreadableFields, missedBursts prometheus.Counter
	accessDelay, snr                       prometheus.Histogram

	stations, queueDepth, noiseFloor, margin, streamTime, unsynchronised prometheus.Gauge
}

// New returns metrics that all stand at zero, beside those of the Go runtime and the process.
func New() *Metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	add := builder{promauto.With(prometheus.WrapRegistererWithPrefix("zcradio_", registry))}
	return &Metrics{
		registry: registry,

		received: add.byRate("frames_received_total", "Frames with a valid header that a receiver heard.", receptionNames),
		sent:     add.byRate("frames_sent_total", "Attempts to send a data frame.", outcomeNames),
		slots:    add.byLabel("slots_total", "Virtual slots; each idle mini-slot counts as one.", "kind", slotKindNames),
		drops:    add.byLabel("frames_dropped_total", "Frames given up before delivery.", "reason", dropNames),
		losses:   add.byLabel("sample_losses_total", "Gaps in the sample stream.", "kind", lossNames),

		deliveredBytes: add.counter("delivered_bytes_total", "MPDU bytes delivered once."),
		retries:        add.counter("retries_total", "Attempts after a frame's first."),
		reselections:   add.counter("reselections_total", "Times that a station gave up its slot and picked again."),
		missedBursts:   add.counter("bursts_missed_total", "Bursts that were too late for the radio, and were not sent."),

		fields:           add.counter("claim_fields_total", "Claim fields of pipelined ZC that were read."),
		unreadableFields: add.counter("claim_fields_unreadable_total", "Claim fields in which other energy could have hidden a pulse."),
		unsynchronised:   add.gauge("stations_unsynchronised", "Stations of pipelined ZC that cannot time their bursts at present."),

		accessDelay: add.histogram("access_delay_seconds", "Time from the link taking a frame to the turn that got it through; under block ACK the link holds up to 64.",
			prometheus.ExponentialBuckets(0.0005, 2, 15)),
		snr: add.histogram("snr_decibels", "Ec/N0 of received frames.", prometheus.LinearBuckets(-3, 3, 16)),

		stations:   add.gauge("stations", "Stations that this process runs."),
		queueDepth: add.gauge("queue_depth_frames", "Frames that wait for the air, over all stations."),
		noiseFloor: add.gauge("noise_floor_dbfs", "The detector's noise floor, relative to full scale; 0 until it is known."),
		margin:     add.gauge("realtime_margin_ratio", "Share of the wall clock left after the work; negative when the host cannot keep up."),
		streamTime: add.gauge("stream_time_seconds", "Time on the stream's own clock since the run began."),
	}
}

// Handler serves the metrics in Prometheus's exposition formats.
func (m *Metrics) Handler() http.Handler {
	return promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{})
}

// Received counts a frame that a receiver heard.
func (m *Metrics) Received(frame dsss.Frame) {
	if counters, ok := m.received[frame.Mode.Rate]; ok {
		counters[ReceptionOf(frame)].Inc()
	}
	// One NaN or infinity would spoil the histogram's sum for the rest of the run.
	if -1000 < frame.SNR && frame.SNR < 1000 {
		m.snr.Observe(float64(frame.SNR))
	}
}

// Sent counts an attempt to send a data frame.
func (m *Metrics) Sent(rate dsss.Rate, outcome Outcome) {
	if counters, ok := m.sent[rate]; ok {
		counters[outcome].Inc()
	}
}

// Delivered counts a frame that reached its destination.
func (m *Metrics) Delivered(mpduBytes int) { m.deliveredBytes.Add(float64(mpduBytes)) }

// Accessed records how long a frame waited for the turn that got it through.
func (m *Metrics) Accessed(delay time.Duration) { m.accessDelay.Observe(delay.Seconds()) }

// Slots counts virtual slots of one kind.
func (m *Metrics) Slots(kind SlotKind, count int) { m.slots[kind].Add(float64(count)) }

// ReadField counts a claim field.
func (m *Metrics) ReadField(readable bool) {
	if m.fields.Inc(); !readable {
		m.unreadableFields.Inc()
	}
}

// MissedBursts counts bursts that were too late to be sent.
func (m *Metrics) MissedBursts(count int) { m.missedBursts.Add(float64(count)) }

// Retried counts attempts after a frame's first.
func (m *Metrics) Retried(count int) { m.retries.Add(float64(count)) }

// Reselected counts times that a station picked a slot again.
func (m *Metrics) Reselected(count int) { m.reselections.Add(float64(count)) }

// Dropped counts frames that were given up.
func (m *Metrics) Dropped(reason Drop, count int) { m.drops[reason].Add(float64(count)) }

// LostSamples counts gaps in the stream.
func (m *Metrics) LostSamples(kind Loss, count int) { m.losses[kind].Add(float64(count)) }

// SetStations sets the number of stations that the process runs.
func (m *Metrics) SetStations(count int) { m.stations.Set(float64(count)) }

// SetUnsynchronised sets the number of stations that cannot time their bursts.
func (m *Metrics) SetUnsynchronised(count int) { m.unsynchronised.Set(float64(count)) }

// SetQueueDepth sets the number of frames that wait for the air.
func (m *Metrics) SetQueueDepth(frames int) { m.queueDepth.Set(float64(frames)) }

// SetNoiseFloor sets the detector's noise floor.
func (m *Metrics) SetNoiseFloor(level sdr.Decibels) { m.noiseFloor.Set(float64(level)) }

// SetMargin sets the real-time margin.
func (m *Metrics) SetMargin(ratio float64) { m.margin.Set(ratio) }

// SetStreamTime sets how far the stream has come.
func (m *Metrics) SetStreamTime(t time.Duration) { m.streamTime.Set(t.Seconds()) }

type builder struct{ promauto.Factory }

func (b builder) counter(name, help string) prometheus.Counter {
	return b.NewCounter(prometheus.CounterOpts{Name: name, Help: help})
}

func (b builder) gauge(name, help string) prometheus.Gauge {
	return b.NewGauge(prometheus.GaugeOpts{Name: name, Help: help})
}

func (b builder) histogram(name, help string, buckets []float64) prometheus.Histogram {
	return b.NewHistogram(prometheus.HistogramOpts{Name: name, Help: help, Buckets: buckets})
}

func (b builder) byLabel(name, help, label string, values []string) []prometheus.Counter {
	return resolve(b.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, []string{label}), values)
}

func (b builder) byRate(name, help string, results []string) map[dsss.Rate][]prometheus.Counter {
	vector := b.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, []string{"rate_mbps", "result"})
	counters := map[dsss.Rate][]prometheus.Counter{}
	for _, rate := range []dsss.Rate{dsss.Rate1, dsss.Rate2, dsss.Rate5p5, dsss.Rate11} {
		mbps := strconv.FormatFloat(rate.Mbps(), 'g', -1, 64)
		counters[rate] = resolve(vector.MustCurryWith(prometheus.Labels{"rate_mbps": mbps}), results)
	}
	return counters
}

// resolve looks each series up once, because a look-up takes the vector's lock.
func resolve(vector *prometheus.CounterVec, values []string) []prometheus.Counter {
	counters := make([]prometheus.Counter, len(values))
	for i, value := range values {
		counters[i] = vector.WithLabelValues(value)
	}
	return counters
}
