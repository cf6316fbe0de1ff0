package web

import (
	"context"
	"encoding/json"
	"mime"
	"net/http"

	"github.com/zcradio/zcradio/internal/live/monitor"
	"github.com/zcradio/zcradio/sdr"
)

const maxChangeBytes = 1 << 10

// Controls is a run that the page may change. Its methods are called from any goroutine.
type Controls interface {
	Settings() Settings
	// Apply makes a change, or says in words for the page why it cannot.
	Apply(ctx context.Context, change Change) error
}

// Settings are the present positions of the controls. A control that the run lacks is nil.
type Settings struct {
	SNR  *sdr.Decibels `json:"snrDb"`
	Skew *sdr.PPM      `json:"skewPpm"`
	// Speed is stream time over wall time, and 0 in a pause.
	Speed     *float64            `json:"speed"`
	Removable []monitor.StationID `json:"removable"`
}

// Change is one use of the controls: only the fields that are set.
type Change struct {
	Add    bool               `json:"add"`
	Remove *monitor.StationID `json:"remove"`
	SNR    *sdr.Decibels      `json:"snrDb"`
	Skew   *sdr.PPM           `json:"skewPpm"`
	Speed  *float64           `json:"speed"`
}

func controlHandler(controls Controls) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if controls == nil {
			http.Error(w, "only a simulated run has controls", http.StatusNotFound)
			return
		}
		// No HTML form can send this type, whatever headers an old browser leaves out.
		if mediaType, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); mediaType != "application/json" {
			http.Error(w, "a change must be sent as application/json", http.StatusUnsupportedMediaType)
			return
		}
		decoder := json.NewDecoder(http.MaxBytesReader(w, r.Body, maxChangeBytes))
		decoder.DisallowUnknownFields()
		var change Change
		if err := decoder.Decode(&change); err != nil {
			http.Error(w, "unreadable change: "+err.Error(), http.StatusBadRequest)
			return
		}
		if err := controls.Apply(r.Context(), change); err != nil {
			http.Error(w, err.Error(), http.StatusUnprocessableEntity)
			return
		}
		w.WriteHeader(http.StatusNoContent)
	}
}
