package web

import (
	"embed"
	"encoding/json"
	"html/template"
	"io"
	"net/http"
	"sync"

	"github.com/zcradio/zcradio/internal/live/monitor"
)

//go:embed page
var files embed.FS

// scripts are plain scripts that share one scope, in the order in which they
// load, so that a report can hold them inline with no bundler.
var scripts = []string{
	"draw.js", "rounds.js", "turns.js", "power.js", "spectrum.js", "constellation.js",
	"charts.js", "tables.js", "summary.js", "controls.js", "main.js",
}

// These let the browser fetch nothing from outside and run no script but ours, whatever text a frame holds.
const (
	livePolicy   = "default-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
	reportPolicy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'"
)

var layout = sync.OnceValue(func() *template.Template {
	return template.Must(template.New("index.html").Funcs(template.FuncMap{
		"inlineScript": inline[template.JS],
		"inlineStyle":  inline[template.CSS],
	}).ParseFS(files, "page/index.html"))
})

func inline[T ~string](name string) (T, error) {
	content, err := files.ReadFile("page/" + name)
	return T(content), err
}

// Fact is one result of a finished run, ready to print.
type Fact struct {
	Label string `json:"label"`
	Value string `json:"value"`
	Unit  string `json:"unit"`
}

// state is all that the page's scripts are given.
type state struct {
	monitor.Snapshot
	Settings *Settings `json:"settings"`
	Facts    []Fact    `json:"facts"`
}

type pageData struct {
	Scripts []string
	// Report is nil on the live page, which asks for its state again and again.
	Report *state
	Policy string
}

// WriteReport writes the page for a finished run as one file that needs nothing else.
func WriteReport(w io.Writer, snapshot monitor.Snapshot, facts []Fact) error {
	return layout().Execute(w, pageData{Scripts: scripts, Report: &state{Snapshot: snapshot, Facts: facts}, Policy: reportPolicy})
}

func servePage(w http.ResponseWriter, _ *http.Request) {
	setHeaders(w)
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	_ = layout().Execute(w, pageData{Scripts: scripts}) // Only the client can make this fail.
}

func serveAsset(w http.ResponseWriter, r *http.Request) {
	setHeaders(w)
	http.ServeFileFS(w, r, files, "page/"+r.PathValue("file"))
}

func stateHandler(config Config, guard guard) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		current := state{Snapshot: config.Monitor.Snapshot()}
		if config.Controls != nil && guard.checkControl(r) == nil {
			current.Settings = new(config.Controls.Settings())
		}
		body, err := json.Marshal(current)
		if err != nil {
			http.Error(w, err.Error(), http.StatusInternalServerError)
			return
		}
		setHeaders(w)
		w.Header().Set("Content-Type", "application/json")
		_, _ = w.Write(body) // Only the client can make this fail.
	}
}

func setHeaders(w http.ResponseWriter) {
	w.Header().Set("Content-Security-Policy", livePolicy)
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.Header().Set("Cache-Control", "no-store")
}
