package web

import (
	"errors"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
)

// guard keeps other web sites and other machines from using the page.
//
// A site can point its own name at 127.0.0.1, and is then of the same origin as the page
// in the browser's eyes. Only the Host header shows that, so it is checked beside Origin.
type guard struct {
	// name is the host that the user asked to listen on.
	name         string
	loopbackOnly bool
}

var (
	errOtherHost    = errors.New("this server does not answer to that host name: use localhost or its IP address")
	errOtherMachine = errors.New("the controls work only from the machine that runs zcradio, or through an SSH tunnel")
	errOtherOrigin  = errors.New("the controls refuse requests from other origins")
)

// reading guards what only shows the run. A server that was opened to
// a network answers to any name, as we cannot know the names it has there.
func (g guard) reading(next http.Handler) http.Handler {
	return refusing(next, func(r *http.Request) error {
		if g.loopbackOnly && !g.isOwnHost(r) {
			return errOtherHost
		}
		return nil
	})
}

// controlling guards what changes the run.
func (g guard) controlling(next http.Handler) http.Handler { return refusing(next, g.checkControl) }

func (g guard) checkControl(r *http.Request) error {
	switch {
	case !g.isOwnHost(r):
		return errOtherHost
	case !isFromThisMachine(r):
		return errOtherMachine
	case !isSameOrigin(r):
		return errOtherOrigin
	}
	return nil
}

func refusing(next http.Handler, check func(*http.Request) error) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if err := check(r); err != nil {
			http.Error(w, err.Error(), http.StatusForbidden)
			return
		}
		next.ServeHTTP(w, r)
	})
}

// isOwnHost ignores the port, which a tunnel may change.
func (g guard) isOwnHost(r *http.Request) bool {
	host := (&url.URL{Host: r.Host}).Hostname()
	if ip, err := netip.ParseAddr(host); err == nil && (ip.IsLoopback() || ip == localAddress(r)) {
		return true
	}
	return strings.EqualFold(host, "localhost") || strings.EqualFold(host, g.name)
}

func isFromThisMachine(r *http.Request) bool {
	peer, err := netip.ParseAddrPort(r.RemoteAddr)
	return err == nil && (peer.Addr().IsLoopback() || peer.Addr().Unmap() == localAddress(r))
}

// isSameOrigin passes a request with neither header, which does not come from a browser.
func isSameOrigin(r *http.Request) bool {
	origin, site := r.Header.Get("Origin"), r.Header.Get("Sec-Fetch-Site")
	return (origin == "" || strings.EqualFold(origin, "http://"+r.Host)) && (site == "" || site == "same-origin")
}

func localAddress(r *http.Request) netip.Addr {
	if local, ok := r.Context().Value(http.LocalAddrContextKey).(*net.TCPAddr); ok {
		return local.AddrPort().Addr().Unmap()
	}
	return netip.Addr{}
}
