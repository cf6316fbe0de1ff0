package report

import (
	"encoding/json"
	"io"

	"github.com/zcradio/zcradio/internal/sim"
)

// The keys are a promise to scripts. A figure that is undefined is null.
type resultJSON struct {
	Converged                  bool     `json:"converged"`
	Convergence                *float64 `json:"convergence_s"`
	Collisions                 int64    `json:"collisions"`
	CollisionsAfterConvergence *int64   `json:"collisions_after_convergence"`
	Goodput                    *float64 `json:"goodput_mbps"`
	SteadyGoodput              *float64 `json:"steady_goodput_mbps"`
	Fairness                   *float64 `json:"fairness"`
	Duration                   float64  `json:"duration_s"`
	LastCollision              *float64 `json:"last_collision_s"`
	RoundSlots                 int      `json:"round_slots,omitempty"`
	Reselections               int64    `json:"reselections"`
	Overruns                   int      `json:"overruns"`
	Underruns                  int      `json:"underruns"`
	MissedDeadlines            int      `json:"missed_deadlines"`
	Reconvergence              *float64 `json:"reconvergence_s"`
	TimingLosses               int      `json:"timing_losses,omitempty"`
	Escaped                    *float64 `json:"escaped_interference,omitempty"`
	packetsJSON
	Starved int `json:"starved"`
	waitsJSON
	Stations []stationJSON `json:"per_station,omitempty"`
}

type stationJSON struct {
	Name         string   `json:"name"`
	Goodput      *float64 `json:"goodput_mbps"`
	Sent         int64    `json:"sent"`
	Collisions   int64    `json:"collisions"`
	Reselections int64    `json:"reselections"`
	Asleep       float64  `json:"asleep_s"`
	packetsJSON
	Starved bool `json:"starved"`
	waitsJSON
}

type packetsJSON struct {
	Offered   int64 `json:"offered"`
	Delivered int64 `json:"delivered"`
	Dropped   int64 `json:"dropped"`
	Queued    int64 `json:"queued"`
}

type waitsJSON struct {
	Delay       *delaysJSON `json:"delay_s"`
	AccessDelay *delaysJSON `json:"access_delay_s"`
	InterAccess *delaysJSON `json:"inter_access_s"`
}

type delaysJSON struct {
	Mean float64 `json:"mean"`
	P50  float64 `json:"p50"`
	P90  float64 `json:"p90"`
	P99  float64 `json:"p99"`
	Max  float64 `json:"max"`
}

// WriteJSON prints a result as one object on one line.
func WriteJSON(w io.Writer, r sim.Result, perStation bool) error {
	object := resultJSON{
		Converged: r.Converged, Convergence: ifDefined(r.Converged, r.Convergence.Seconds()),
		Collisions: r.Collisions, CollisionsAfterConvergence: ifDefined(r.Converged, r.CollisionsAfterConvergence),
		Goodput: ifDefined(r.HasGoodput, r.GoodputMbps), SteadyGoodput: ifDefined(r.HasSteadyGoodput, r.SteadyGoodputMbps),
		Fairness: ifDefined(r.HasFairness, r.Fairness), Reconvergence: ifDefined(r.Reconvergence > 0, r.Reconvergence.Seconds()),
		packetsJSON: packetsOf(r.Packets), Starved: r.Starved,
		Duration: r.Duration.Seconds(), LastCollision: ifDefined(r.Collisions > 0, r.LastCollision.Seconds()),
		RoundSlots: longestRound(r), waitsJSON: waitsOf(r.DelayResult),
		Overruns: r.Radio.Overruns, Underruns: r.Radio.Underruns, MissedDeadlines: r.Radio.MissedDeadlines,
		TimingLosses: r.Radio.TimingLosses, Escaped: ifDefined(r.DataFrames > 0, r.EscapedShare()),
	}
	for _, s := range r.Stations {
		object.Reselections += s.ZC.Reselections
		if perStation {
			object.Stations = append(object.Stations, stationJSON{
				Name: s.Name, Goodput: ifDefined(s.HasGoodput, s.GoodputMbps), Sent: s.Link.Sent, Collisions: s.Collisions,
				packetsJSON: packetsOf(s.Packets), Starved: s.Starved, Reselections: s.ZC.Reselections,
				Asleep: s.Link.Asleep.Seconds(), waitsJSON: waitsOf(s.DelayResult),
			})
		}
	}
	return json.NewEncoder(w).Encode(object)
}

func ifDefined[T int64 | float64](defined bool, value T) *T {
	if !defined {
		return nil
	}
	return &value
}

func packetsOf(p sim.Packets) packetsJSON {
	return packetsJSON{p.Offered, p.Delivered, p.Dropped(), p.Queued}
}

func waitsOf(r sim.DelayResult) waitsJSON {
	return waitsJSON{delaysOf(r.Delay), delaysOf(r.AccessDelay), delaysOf(r.InterAccess)}
}

func delaysOf(d sim.Delays) *delaysJSON {
	if d.Count == 0 {
		return nil
	}
	return &delaysJSON{d.Mean.Seconds(), d.P50.Seconds(), d.P90.Seconds(), d.P99.Seconds(), d.Max.Seconds()}
}
