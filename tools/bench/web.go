//go:build linux && (amd64 || arm64) && !race

package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/chromedp/cdproto/systeminfo"
	"github.com/chromedp/chromedp"

	"example.com/pcapmend/internal/testkit/browser"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/internal/text"
)

// web repairs captures in the page, from the choice of the file until each download is on offer.
func (b bench) web() error {
	heading("Repair in Chromium", "input", "result", "speed", "report", "memory of the page", "memory of the browser")
	page := filepath.Join(b.disk, "page.html")
	if err := shell(".", "packaging/web "+text.ShellWord(page)); err != nil {
		return err
	}
	for _, size := range []int64{b.size, 4 * b.size} {
		if err := b.input(standard, synth.Mixed, size, 0); err != nil {
			return err
		}
		var visits []pageVisit
		for range min(b.runs, 3) {
			visit, err := visitPage(page, filepath.Join(b.memory, "in"))
			if err != nil {
				return err
			}
			visits = append(visits, visit)
		}
		slices.SortFunc(visits, func(a, b pageVisit) int { return cmp.Compare(a.result, b.result) })
		v := visits[len(visits)/2]
		fmt.Printf("| %d MiB of mixed packets | %.1f s | %.0f MB/s | %.1f s | %d MiB | %d MiB |\n", size>>20, v.result.Seconds(),
			float64(size)/1e6/v.result.Seconds(), v.report.Seconds(), v.peaks["renderer"]>>10, v.peaks["browser"]>>10)
	}
	return nil
}

// A pageVisit is one repair in a new browser.
type pageVisit struct {
	result, report time.Duration
	// peaks has the most memory, in KiB, that a process of each type took. The worker is in a renderer.
	peaks map[string]int64
}

func visitPage(page, input string) (visit pageVisit, err error) {
	tab, stop, err := browser.Open(context.Background(), page)
	if err != nil {
		return visit, err
	}
	defer stop()
	start := time.Now()
	if err := chromedp.Do(tab, chromedp.SetUploadFiles(chromedp.CSS("#file"), []string{input})); err != nil {
		return visit, err
	}
	if err := awaitDownloads(tab, 1); err != nil {
		return visit, err
	}
	visit.result = time.Since(start)
	if err := awaitDownloads(tab, 2); err != nil {
		return visit, err
	}
	visit.report = time.Since(start)
	visit.peaks, err = peaksOfBrowser(tab)
	return visit, err
}

func awaitDownloads(tab context.Context, count int) error {
	const script = `new Promise(function look(resolve) {
		if (!byId("failure").hidden) resolve(byId("failure").innerText);
		else if (document.querySelectorAll("a[download]").length >= %d) resolve("");
		else setTimeout(look, 20, resolve);
	})`
	failure, err := chromedp.Run(tab, chromedp.Evaluate[string](fmt.Sprintf(script, count), chromedp.EvalAwaitPromise))
	if failure != "" {
		return errors.New(failure)
	}
	return err
}

func peaksOfBrowser(tab context.Context) (map[string]int64, error) {
	processes, err := chromedp.CallBrowser(tab, systeminfo.GetProcessInfo, struct{}{})
	if err != nil {
		return nil, err
	}
	peaks := map[string]int64{}
	for _, process := range processes.ProcessInfo {
		status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", process.ID))
		if err != nil {
			continue // a helper of the browser's has ended
		}
		_, field, _ := strings.Cut(string(status), "VmHWM:")
		var peak int64
		if _, err := fmt.Sscan(field, &peak); err == nil {
			peaks[process.Type] = max(peaks[process.Type], peak)
		}
	}
	return peaks, nil
}
