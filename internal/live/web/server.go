// Package web serves a run's metrics and its live page, and writes the same
// page as a single file for a run that has finished.
package web

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/pprof"
	"time"

	"github.com/zcradio/zcradio/internal/live/monitor"
)

const (
	requestTimeout  = time.Minute
	idleTimeout     = 2 * time.Minute
	shutdownTimeout = time.Second
)

// Config says what a server offers.
type Config struct {
	Monitor *monitor.Monitor
	// Controls lets the page change the run. With nil the page only watches.
	Controls Controls
	// Pprof adds Go's profiles at /debug/pprof/.
	Pprof bool
}

// Server is a running HTTP server.
type Server struct {
	url    string
	server *http.Server
	done   chan error
}

// Listen serves at address until Close.
func Listen(address Address, config Config) (*Server, error) {
	listener, err := net.Listen("tcp", address.String())
	if err != nil {
		if cause := errors.Unwrap(err); cause != nil {
			err = cause
		}
		return nil, fmt.Errorf("cannot listen on %s: %w", address, err)
	}
	bound := listener.Addr().(*net.TCPAddr).AddrPort()
	guard := guard{name: address.host, loopbackOnly: bound.Addr().IsLoopback()}
	s := &Server{
		url:    address.url(bound.Port()),
		server: &http.Server{Handler: routes(config, guard), ReadTimeout: requestTimeout, WriteTimeout: requestTimeout, IdleTimeout: idleTimeout},
		done:   make(chan error, 1),
	}
	go func() { s.done <- s.server.Serve(listener) }()
	return s, nil
}

// URL returns where a browser on this machine finds the page.
func (s *Server) URL() string { return s.url }

// Close gives requests in progress a moment to end, and stops the server.
func (s *Server) Close() error {
	ctx, cancel := context.WithTimeout(context.Background(), shutdownTimeout)
	defer cancel()
	if s.server.Shutdown(ctx) != nil {
		_ = s.server.Close() // A profile or a stalled client is cut off.
	}
	if err := <-s.done; !errors.Is(err, http.ErrServerClosed) {
		return fmt.Errorf("serve %s: %w", s.url, err)
	}
	return nil
}

func routes(config Config, guard guard) http.Handler {
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", config.Monitor.Metrics().Handler())
	mux.Handle("GET /{$}", guard.reading(http.HandlerFunc(servePage)))
	mux.Handle("GET /page/{file}", guard.reading(http.HandlerFunc(serveAsset)))
	mux.Handle("GET /page/state", guard.reading(stateHandler(config, guard)))
	mux.Handle("POST /page/control", guard.controlling(controlHandler(config.Controls)))
	if config.Pprof {
		for path, handler := range map[string]http.HandlerFunc{
			"": pprof.Index, "cmdline": pprof.Cmdline, "profile": pprof.Profile, "symbol": pprof.Symbol, "trace": pprof.Trace,
		} {
			mux.Handle("/debug/pprof/"+path, guard.reading(handler))
		}
	}
	return mux
}
