// The browser's protocol takes long to compile, so it is built only where the test runs.
//go:build linux && (amd64 || arm64) && !race

package html

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"example.com/pcapmend/internal/testkit/peer"
)

const hostileName = `</script><img src=x onerror="document.title='run'">` + "\u202e\x1b"

// A browser is Chromium with a page open.
type browser struct {
	t   *testing.T
	ctx context.Context
}

func open(t *testing.T, html string) browser {
	peer.Need(t, "chromium")
	path := filepath.Join(t.TempDir(), "page.html")
	if err := os.WriteFile(path, []byte(html), 0o666); err != nil {
		t.Fatal(err)
	}
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath("chromium"), chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND"), chromedp.WSURLReadTimeout(2*time.Minute))
	if os.Geteuid() == 0 { // Chromium does not start as root otherwise
		options = append(options, chromedp.NoSandbox)
	}
	ctx, stop := chromedp.NewExecAllocator(context.Background(), options...)
	t.Cleanup(stop)
	ctx, closeTab := chromedp.NewContext(ctx)
	t.Cleanup(closeTab)
	b := browser{t: t, ctx: ctx}
	b.do(chromedp.Navigate("file://" + path))
	return b
}

func (b browser) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	if err := chromedp.Do(b.ctx, steps...); err != nil {
		b.t.Fatal(err)
	}
}

func (b browser) want(expression, want string) {
	b.t.Helper()
	got, err := chromedp.Run(b.ctx, chromedp.Evaluate[string]("String("+expression+")"))
	if err != nil || got != want {
		b.t.Errorf("%s is %q (%v), want %q", expression, got, err, want)
	}
}

func (b browser) emulate(media, scheme string) {
	b.t.Helper()
	params := emulation.SetEmulatedMediaParams{
		Media: media, Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}},
	}
	if _, err := chromedp.Call(b.ctx, emulation.SetEmulatedMedia, params); err != nil {
		b.t.Fatal(err)
	}
}

func TestThePageInABrowser(t *testing.T) {
	const files = 100_000
	page := New()
	page.Add(salvaged(hostileName))
	for i := range int64(files - 1) {
		page.Add(capture(fmt.Sprintf("site%d/trace%05d.pcap", i%3, i), i, date(2015, 1, 1).Add(time.Duration(i)*30*time.Minute)))
	}
	b := open(t, render(t, page))
	const status, firstName = `byId("status").textContent`, `document.querySelector("#table td").textContent`
	const shownName = `</script><img src=x onerror="document.title='run'">\u202e\x1b`

	// Names stay text, and nothing is loaded.
	b.want(firstName, shownName)
	b.want(`document.querySelector("article h3").textContent`, shownName)
	b.want(`document.querySelector("article dd").textContent`, shownName+".orig")
	b.want(`document.querySelector("article .map").textContent`, "##x#")
	b.want(`document.images.length + performance.getEntriesByType("resource").length`, "0")

	// The table pages, sorts and filters, with only one page of it in the document.
	b.want(status, "Files 1 to 50 of 100,000")
	b.want(`byId("table").rows.length`, "51")
	b.do(chromedp.Click("#next"))
	b.want(status, "Files 51 to 100 of 100,000")
	const packetsHeading = "#table th:nth-child(5) button"
	b.do(chromedp.Click(packetsHeading), chromedp.Click(packetsHeading))
	b.want(firstName, "site2/trace99998.pcap")
	b.do(chromedp.SendKeys("#filter", "TRACE0001 site1"))
	b.want(status, "Files 1 to 4 of 4")
	b.want(firstName, "site1/trace00019.pcap")
	b.want(`(byId("outcome").value = "look", byId("outcome").dispatchEvent(new Event("change")), `+status+")", "No file matches.")

	// It fits a telephone, follows the colour scheme, and prints dark on white without its controls.
	b.do(chromedp.EmulateViewport(340, 700))
	b.want(`document.documentElement.scrollWidth <= innerWidth`, "true")
	const hasLightText = `parseInt(getComputedStyle(document.body).color.slice(4)) > 128`
	b.emulate("screen", "light")
	b.want(hasLightText, "false")
	b.emulate("screen", "dark")
	b.want(hasLightText, "true")
	b.emulate("print", "dark")
	b.want(hasLightText, "false")
	b.want(`byId("filter").checkVisibility()`, "false")
}
