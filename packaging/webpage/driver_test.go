//go:build linux && (amd64 || arm64) && !race

package main

import (
	"bytes"
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	cdpbrowser "github.com/chromedp/cdproto/browser"
	"github.com/chromedp/chromedp"

	"example.com/pcapmend/internal/testkit/browser"
)

// A visit is the page, open in a browser, and the command that it is held against.
type visit struct {
	t   *testing.T
	tab context.Context
	// command is the path of pcapmend, and downloads where the browser saves files.
	command, downloads string
	// chosen is the path of the file that the page was given last.
	chosen string
}

func (v *visit) check(err error) {
	v.t.Helper()
	if err != nil {
		v.t.Fatal(err)
	}
}

func (v *visit) do(steps ...chromedp.Action[chromedp.Void]) {
	v.t.Helper()
	v.check(chromedp.Do(v.tab, steps...))
}

// eval runs JavaScript in the page, and returns the value as a string.
func (v *visit) eval(expression string) string {
	v.t.Helper()
	script := "(async () => String(await (" + expression + ")))()"
	got, err := chromedp.Run(v.tab, chromedp.Evaluate[string](script, chromedp.EvalAwaitPromise))
	v.check(err)
	return got
}

func (v *visit) want(expression, want string) {
	v.t.Helper()
	if got := v.eval(expression); got != want {
		v.t.Errorf("%s is %q, want %q", expression, got, want)
	}
}

// wantShown checks which of the page's states and questions can be seen.
func (v *visit) wantShown(ids string) {
	v.t.Helper()
	v.want(`[...document.querySelectorAll(".card")].filter(e => e.checkVisibility()).map(e => e.id).join(" ")`, ids)
}

// settle waits until the page has no work left.
func (v *visit) settle() {
	v.t.Helper()
	for v.eval(`byId("working").hidden`) != "true" {
		time.Sleep(10 * time.Millisecond)
	}
}

// choose gives the page a file, which has a directory to itself.
func (v *visit) choose(name string, content []byte) {
	v.t.Helper()
	v.chosen = filepath.Join(v.t.TempDir(), name)
	v.check(os.WriteFile(v.chosen, content, 0o666))
	v.chooseAgain()
}

func (v *visit) chooseAgain() {
	v.t.Helper()
	v.do(chromedp.SetUploadFiles(chromedp.CSS("#file"), []string{v.chosen}))
	v.settle()
}

// press types into whatever has the focus.
func (v *visit) press(keys string) {
	v.t.Helper()
	v.do(chromedp.KeyEvent(keys))
	v.settle()
}

// save clicks on one of the download links, and returns the file that the browser writes.
func (v *visit) save(link string) (name string, content []byte) {
	v.t.Helper()
	anchor := `document.querySelectorAll("a[download]")[` + link + `]`
	isDone := func(e cdpbrowser.EventDownloadProgress) bool {
		return e.State != cdpbrowser.DownloadProgressStateInProgress
	}
	click := chromedp.Steps(chromedp.Func(func(context.Context, *chromedp.Target) error {
		v.eval(anchor + ".focus()")
		return nil
	}), chromedp.KeyEvent("\r"))
	event, err := chromedp.Run(v.tab, chromedp.WaitEvent(cdpbrowser.DownloadProgress, isDone, click))
	v.check(err)
	content, err = os.ReadFile(filepath.Join(v.downloads, event.GUID))
	v.check(err)
	return v.eval(anchor + ".download"), content
}

// runCommand runs pcapmend on a copy of the chosen file. It returns the copy's directory and all that was printed.
func (v *visit) runCommand(args ...string) (dir, printed string) {
	v.t.Helper()
	dir = v.t.TempDir()
	name := filepath.Base(v.chosen)
	v.check(os.Link(v.chosen, filepath.Join(dir, name)))
	cmd := exec.Command(v.command, append(args, name)...)
	cmd.Dir = dir
	out, err := cmd.CombinedOutput()
	if cmd.ProcessState == nil {
		v.t.Fatal(err)
	}
	return dir, string(out)
}

// wantSameAsRepair compares both downloads with the files that the command writes, given some flags.
func (v *visit) wantSameAsRepair(flags string) {
	v.t.Helper()
	if v.eval(`document.querySelectorAll("a[download]").length`) != "2" {
		v.t.Fatalf("the page does not offer two files:\n%s", v.eval(`byId("failure").innerText`))
	}
	resultName, result := v.save("0")
	reportName, report := v.save("1")
	dir, printed := v.runCommand(append([]string{"repair", "--report", reportName}, strings.Fields(flags)...)...)
	for name, got := range map[string][]byte{resultName: result, reportName: report} {
		want, err := os.ReadFile(filepath.Join(dir, name))
		if err != nil || !bytes.Equal(got, want) {
			v.t.Errorf("%s has %d bytes, and the command's has %d others (%v):\n%s", name, len(got), len(want), err, printed)
		}
	}
	v.want(`byId("command").textContent.endsWith("`+flags+`")`, "true")
}

// startVisit builds the page and the command, and opens the page.
func startVisit(t *testing.T) *visit {
	dir := t.TempDir()
	v := &visit{t: t, command: filepath.Join(dir, "pcapmend"), downloads: t.TempDir()}
	page := filepath.Join(dir, "page.html")
	for _, build := range [][]string{{"../web", page}, {"go", "build", "-o", v.command, "../../cmd/pcapmend"}} {
		if out, err := exec.Command(build[0], build[1:]...).CombinedOutput(); err != nil {
			t.Fatalf("%s: %v\n%s", build, err, out)
		}
	}
	info, err := os.Stat(page)
	v.check(err)
	if info.Size() > 6_000_000 {
		t.Errorf("the page has %d bytes, which is over 6 MB", info.Size())
	}
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Minute)
	t.Cleanup(cancel)
	tab, stop, err := browser.Open(ctx, page)
	v.check(err)
	t.Cleanup(stop)
	v.tab = tab
	_, err = chromedp.Call(tab, cdpbrowser.SetDownloadBehavior, cdpbrowser.SetDownloadBehaviorParams{
		Behavior: cdpbrowser.SetDownloadBehaviorBehaviorAllowAndName, DownloadPath: v.downloads, EventsEnabled: new(true),
	})
	v.check(err)
	return v
}
