// The browser's protocol takes long to compile, so it is built only where it is used.
//go:build linux && (amd64 || arm64) && !race

// Package browser opens a page in a headless Chromium that reaches no network, for tests and the benchmark.
package browser

import (
	"context"
	"net/url"
	"os"
	"time"

	"github.com/chromedp/chromedp"
)

// Program is the browser's command.
const Program = "chromium"

// Open starts a browser with a profile of its own, and opens an HTML file by its absolute path.
// The context is for chromedp's functions. Stop ends the browser.
func Open(ctx context.Context, path string) (tab context.Context, stop func(), err error) {
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(Program), chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND"), chromedp.WSURLReadTimeout(2*time.Minute))
	if os.Geteuid() == 0 { // Chromium does not start as root otherwise
		options = append(options, chromedp.NoSandbox)
	}
	ctx, stopBrowser := chromedp.NewExecAllocator(ctx, options...)
	tab, closeTab := chromedp.NewContext(ctx)
	stop = func() {
		closeTab()
		stopBrowser()
	}
	address := url.URL{Scheme: "file", Path: path}
	if err := chromedp.Do(tab, chromedp.Navigate(address.String())); err != nil {
		stop()
		return nil, nil, err
	}
	return tab, stop, nil
}
