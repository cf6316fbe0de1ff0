package web

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/zcradio/zcradio/internal/live/monitor"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type recordingControls struct{ changes []Change }

func (*recordingControls) Settings() Settings { return Settings{} }

func (c *recordingControls) Apply(_ context.Context, change Change) error {
	if change.Remove != nil {
		return errors.New("no such station")
	}
	c.changes = append(c.changes, change)
	return nil
}

// request describes one that is handed straight to the routes, with no socket. What is
// empty is as the page itself sends it to a server on 127.0.0.1.
type request struct {
	method, path, body string
	host, peer         string
	headers            map[string]string
	onNetwork          bool
}

const networkAddress = "192.0.2.1"

func (r request) send(config Config) *httptest.ResponseRecorder {
	local, guard := "127.0.0.1", guard{name: "127.0.0.1", loopbackOnly: true}
	if r.onNetwork {
		local, guard.name, guard.loopbackOnly = networkAddress, "bench.example", false
	}
	ctx := context.WithValue(context.Background(), http.LocalAddrContextKey, &net.TCPAddr{IP: net.ParseIP(local), Port: 8080})
	message := httptest.NewRequestWithContext(ctx, cmp.Or(r.method, http.MethodPost), cmp.Or(r.path, "/page/control"), strings.NewReader(cmp.Or(r.body, `{"add":true}`)))
	message.Host, message.RemoteAddr = cmp.Or(r.host, local+":8080"), cmp.Or(r.peer, local)+":50000"
	message.Header.Set("Content-Type", "application/json")
	for name, value := range r.headers {
		message.Header.Set(name, value)
	}
	reply := httptest.NewRecorder()
	config.Monitor = monitor.New(monitor.Config{})
	routes(config, guard).ServeHTTP(reply, message)
	return reply
}

func TestControlsTakeOnlyThePagesOwnRequests(t *testing.T) {
	origin := func(value string) map[string]string { return map[string]string{"Origin": value} }
	for name, c := range map[string]struct {
		request
		want int
	}{
		"the page":            {request{headers: map[string]string{"Origin": "http://127.0.0.1:8080", "Sec-Fetch-Site": "same-origin"}}, 204},
		"a tunnel":            {request{host: "localhost:9000", headers: origin("http://localhost:9000")}, 204},
		"IPv6":                {request{host: "[::1]:8080", peer: "[::1]"}, 204},
		"its own address":     {request{onNetwork: true}, 204},
		"its own name":        {request{onNetwork: true, host: "bench.example:8080"}, 204},
		"another site":        {request{headers: origin("http://other.example")}, 403},
		"another port":        {request{headers: origin("http://127.0.0.1:3000")}, 403},
		"a sandboxed frame":   {request{headers: origin("null")}, 403},
		"cross-site":          {request{headers: map[string]string{"Sec-Fetch-Site": "cross-site"}}, 403},
		"a rebound name":      {request{host: "other.example:8080", headers: origin("http://other.example:8080")}, 403},
		"a lookalike name":    {request{host: "127.0.0.1.other.example"}, 403},
		"rebound on network":  {request{onNetwork: true, host: "other.example"}, 403},
		"another machine":     {request{onNetwork: true, peer: "192.0.2.9"}, 403},
		"a form":              {request{headers: map[string]string{"Content-Type": "text/plain"}}, 415},
		"a link":              {request{method: http.MethodGet}, 404},
		"an unknown control":  {request{body: `{"explode":true}`}, 400},
		"an endless body":     {request{body: strings.Repeat(" ", 2*maxChangeBytes) + `{"add":true}`}, 400},
		"what the run denies": {request{body: `{"remove":9}`}, 422},
	} {
		controls := &recordingControls{}
		reply := c.send(Config{Controls: controls})
		if reply.Code != c.want || (len(controls.changes) == 1) != (c.want == http.StatusNoContent) {
			t.Errorf("%s: status %d, want %d, with %d changes", name, reply.Code, c.want, len(controls.changes))
		}
	}
}

func TestWhoMayRead(t *testing.T) {
	for name, c := range map[string]struct {
		request
		pprof bool
		want  int
	}{
		"page":                     {request{path: "/"}, false, 200},
		"script":                   {request{path: "/page/main.js"}, false, 200},
		"state by a rebound name":  {request{path: "/page/state", host: "other.example"}, false, 403},
		"metrics through a proxy":  {request{path: "/metrics", host: "other.example"}, false, 200},
		"page on a network":        {request{path: "/", onNetwork: true, host: "alias.example", peer: "192.0.2.9"}, false, 200},
		"pprof unasked":            {request{path: "/debug/pprof/"}, false, 404},
		"pprof":                    {request{path: "/debug/pprof/goroutine"}, true, 200},
		"pprof by a rebound name":  {request{path: "/debug/pprof/", host: "other.example"}, true, 403},
		"a file outside the page":  {request{path: "/page/..%2fserver.go"}, false, 400},
		"a route that is not ours": {request{path: "/admin"}, false, 404},
	} {
		c.method = http.MethodGet
		if reply := c.send(Config{Pprof: c.pprof}); reply.Code != c.want {
			t.Errorf("%s: status %d, want %d", name, reply.Code, c.want)
		}
	}
}

func TestOnlyWhoMayControlIsOfferedTheControls(t *testing.T) {
	for peer, want := range map[string]bool{networkAddress: true, "192.0.2.9": false} {
		reply := request{method: http.MethodGet, path: "/page/state", onNetwork: true, peer: peer}.send(Config{Controls: &recordingControls{}})
		if offered := strings.Contains(reply.Body.String(), `"settings":{`); offered != want {
			t.Errorf("%s: offered %v", peer, offered)
		}
	}
	if reply := (request{}).send(Config{}); reply.Code != http.StatusNotFound {
		t.Errorf("a run without controls answers %d", reply.Code)
	}
}

func TestParseAddress(t *testing.T) {
	for text, want := range map[string]string{
		"8080": "127.0.0.1:8080", ":8080": "127.0.0.1:8080", "0.0.0.0:80": "0.0.0.0:80", "[::1]:0": "[::1]:0", "localhost:1": "localhost:1",
		"": "", "localhost": "", "65536": "", "-1": "", "http://localhost:80": "", "::1": "", "127.0.0.1:": "",
	} {
		if address, err := ParseAddress(text); address.String() != want || (err != nil) != (want == "") {
			t.Errorf("%q: got %q, %v", text, address, err)
		}
	}
}

func TestABarePortServesOnLoopbackUntilClosed(t *testing.T) {
	address, _ := ParseAddress("0")
	config := Config{Monitor: monitor.New(monitor.Config{})}
	server, err := Listen(address, config)
	if err != nil || !strings.HasPrefix(server.URL(), "http://127.0.0.1:") {
		t.Fatal(server, err)
	}
	reply, err := http.Get(server.URL() + "metrics")
	if err != nil {
		t.Fatal(err)
	}
	if body, _ := io.ReadAll(reply.Body); reply.Body.Close() != nil || !bytes.Contains(body, []byte("zcradio_slots_total")) {
		t.Errorf("got %.200s", body)
	}

	taken, _ := ParseAddress(strings.Trim(server.URL(), "htp:/"))
	if _, err := Listen(taken, config); err == nil || !strings.HasPrefix(err.Error(), "cannot listen on "+taken.String()) {
		t.Errorf("listening twice: %v", err)
	}
	if err := server.Close(); err != nil {
		t.Error(err)
	}
}

func TestAReportNeedsNoOtherFileAndKeepsTextAsText(t *testing.T) {
	var report bytes.Buffer
	snapshot := monitor.Snapshot{Title: "</script><script>alert(1)</script>"}
	if err := WriteReport(&report, snapshot, []Fact{{Label: "Goodput"}}); err != nil {
		t.Fatal(err)
	}
	if link := regexp.MustCompile(`(src|href)="[^d]|url\(|@import`).FindString(report.String()); link != "" {
		t.Errorf("the report refers to another file: %s", link)
	}
	if got := strings.Count(report.String(), "</script>"); got != len(scripts)+1 {
		t.Errorf("%d scripts end, want %d", got, len(scripts)+1)
	}
}
