package live

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/live/monitor"
	"github.com/zcradio/zcradio/internal/live/web"
	"github.com/zcradio/zcradio/internal/sim"
	"github.com/zcradio/zcradio/internal/wlan/dot11"
)

// browser is a tab of headless Chromium. Any error in its console fails the test.
type browser struct {
	t   *testing.T
	ctx context.Context
}

func openBrowser(t *testing.T) browser {
	if testing.Short() {
		t.Skip("starts Chromium")
	}
	path, err := exec.LookPath(cmp.Or(os.Getenv("CHROMIUM"), "chromium"))
	if err != nil && os.Getenv("CI") != "true" {
		t.Skip("needs chromium on PATH, or a browser of its kind in $CHROMIUM")
	}
	const patience = 5 * time.Minute
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(path), chromedp.DisableGPU, chromedp.WSURLReadTimeout(patience),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true), chromedp.Flag("no-sandbox", os.Geteuid() == 0))
	ctx, stop := context.WithTimeout(context.Background(), patience)
	ctx, stopBrowser := chromedp.NewExecAllocator(ctx, options...)
	ctx, _ = chromedp.NewContext(ctx)
	var console sync.WaitGroup
	t.Cleanup(func() {
		stopBrowser()
		stop()
		console.Wait()
	})
	b := browser{t, ctx}
	b.do(chromedp.EmulateViewport(1400, 900))
	messages := chromedp.Console(ctx)
	console.Go(func() {
		for message, err := range messages {
			if err == nil && (message.Type == "error" || message.Type == chromedp.ConsoleException) {
				t.Errorf("console: %s", message.Text)
			}
		}
	})
	return b
}

func (b browser) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	if err := chromedp.Do(b.ctx, steps...); err != nil {
		b.t.Fatal(err)
	}
}

func (b browser) isTrue(script string) bool {
	b.t.Helper()
	result, err := chromedp.Run(b.ctx, chromedp.Evaluate[bool]("Boolean("+script+")"))
	if err != nil {
		b.t.Fatalf("%s: %v", script, err)
	}
	return result
}

func (b browser) await(script string) {
	b.t.Helper()
	for !b.isTrue(script) {
		time.Sleep(50 * time.Millisecond)
	}
}

func (b browser) expect(what, script string) {
	b.t.Helper()
	if !b.isTrue(script) {
		b.t.Errorf("not so: %s", what)
	}
}

// expectPainted looks in each picture for a colour that only its data is drawn in.
func (b browser) expectPainted() {
	b.t.Helper()
	b.expectColours(map[string]string{
		"power": "r < 90 && b > 230", "spectrum": "r < 90 && g > 200", "constellation": "b > 220 && g < 160",
		"rounds": firstSender, "goodput": firstSender, "delay": "Math.max(r, g, b) - Math.min(r, g, b) > 90",
	})
}

const firstSender = "r > 230 && g > 170 && b < 70"

func (b browser) expectColours(byPanel map[string]string) {
	b.t.Helper()
	for panel, colour := range byPanel {
		b.expect(panel+" is drawn", fmt.Sprintf(`(() => {
			const canvas = $("#%s canvas"), pixels = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
			return pixels.some((r, i) => { const [g, b, a] = pixels.subarray(i + 1, i + 4); return i %% 4 === 0 && a > 99 && %s; });
		})()`, panel, colour))
	}
}

const markupSSID = `</script><img src=x id=bad>`

func hearMarkup(m *monitor.Monitor) {
	beacon := dot11.Beacon{Interval: dot11.TimeUnit, SSID: []byte(markupSSID)}
	m.Heard(dsss.Frame{Mode: dsss.Mode{Rate: dsss.Rate1}, PSDU: beacon.Build(nil, dot11.Header{}), FCSOK: true}, 0)
}

func (b browser) expectMarkupAsText() {
	b.t.Helper()
	b.await(`$("#frames").textContent.includes("Beacon")`)
	b.expect("the SSID is text", fmt.Sprintf(`$(".from-air").textContent === %q && !$("#bad")`, markupSSID))
}

func TestThePageInChromium(t *testing.T) {
	b := openBrowser(t)
	s, m := watched(t, star(sim.SampleEngine, 4, 5, time.Second), Options{Speed: 0.1, Endless: true})
	address, _ := web.ParseAddress("0")
	server, err := web.Listen(address, web.Config{Monitor: m, Controls: s})
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = server.Close() }() // Its own tests look at this.
	stop := start(t, s)

	b.do(chromedp.Navigate(server.URL()))
	b.await(`shown?.seconds > 0.1 && $("#status").textContent.startsWith("No collision")`)
	b.do(chromedp.Click(`#speed button[value="0"]`))
	b.await(`$("#status").textContent === "Paused"`)
	b.expectPainted()
	hearMarkup(m)
	b.expectMarkupAsText()
	b.expect("all comes from the server", `performance.getEntriesByType("resource").every((r) => r.name.startsWith(location.origin))`)

	b.do(chromedp.Click("#add"))
	b.await(`$("#stations tbody").rows.length === 5`)
	b.do(chromedp.Click(`#stations button[aria-label="Remove 2"]`))
	b.await(`$("#stations .gone")?.cells[0].textContent === "2"`)
	b.do(chromedp.Focus("#snr"), chromedp.KeyEvent(kb.Home), chromedp.Focus("#skew"), chromedp.KeyEvent(kb.End))
	b.await(`shown.settings.snrDb === -5 && shown.settings.skewPpm === 100`)
	before := m.Snapshot()
	b.do(chromedp.Click(`#speed button[value="0.1"]`))
	b.await(fmt.Sprintf(`shown.packets.dropped > %d + 10`, before.Packets.Dropped))

	b.do(chromedp.EmulateViewport(360, 700))
	b.await(`innerWidth === 360 && $("#rounds canvas").width < 360`)
	b.expect("a phone does not scroll sideways", `document.documentElement.scrollWidth <= 360`)
	b.do(chromedp.Navigate("about:blank"))
	stop()

	b.checkReport()
	b.checkPipelined()
}

func (b browser) openReport(config sim.Config) sim.Result {
	s, m := watched(b.t, config, Options{})
	result, err := s.Run(b.t.Context())
	hearMarkup(m)
	var report bytes.Buffer
	path := filepath.Join(b.t.TempDir(), "report.html")
	if err := cmp.Or(err, web.WriteReport(&report, m.Snapshot(), Facts(result)), os.WriteFile(path, report.Bytes(), 0o600)); err != nil {
		b.t.Fatal(err)
	}
	b.do(chromedp.EmulateViewport(1400, 900), chromedp.Navigate("file:///"+strings.TrimPrefix(filepath.ToSlash(path), "/")))
	b.expectMarkupAsText()
	return result
}

func (b browser) checkPipelined() {
	b.openReport(duplexStar(2, 400*time.Millisecond))
	b.expectColours(map[string]string{"rounds": firstSender, "turns": firstSender})
	b.expect("the legend is of claims", `$("#rounds header").textContent.match(/Claim fields.*claimed.*unreadable/s) && !$("#rounds .unacked")`)
	b.expect("the status follows the stations", `(shown.pipeline.unsynchronised = 2, pipelinedStatus(shown)[0] === "2 synchronising")`)
}

func (b browser) checkReport() {
	result := b.openReport(star(sim.SampleEngine, 4, 5, 120*time.Millisecond))
	b.expect("there are no turns of pipelined ZC", `$("#turns").hidden`)
	b.expectPainted()
	b.expect("the report has the result", fmt.Sprintf(`$("#summary").textContent.includes("Steady goodput%.2f")`, result.SteadyGoodputMbps))
	b.expect("the report has the packets", fmt.Sprintf(`$("#packets").textContent.includes("Offered%dpacketsDelivered%d")`, result.Offered, result.Delivered))
	b.expect("the report has no controls", `$("#controls").hidden`)
}
