//go:build unix

package main

import (
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"example.com/pcapmend/internal/testkit/peer"
)

var update = flag.Bool("update", false, "rewrite the output shown in the manual's examples")

// Each console block runs in a directory of its own that holds testdata, and must print what it shows.
func TestManualExamples(t *testing.T) {
	pages, _ := filepath.Glob("../../docs/*.md")
	for _, page := range append(pages, "../../README.md") {
		t.Run(filepath.Base(page), func(t *testing.T) {
			shown := string(get(t, page))
			actual := regexp.MustCompile("(?s)```console\n.*?```").ReplaceAllStringFunc(shown, func(block string) string {
				return "```console\n" + transcript(t, block) + "```"
			})
			if *update {
				put(t, page, []byte(actual))
			} else if actual != shown {
				t.Errorf("with the real output, the page would be:\n%s", actual)
			}
		})
	}
}

// withTestdata returns a new directory that holds a copy of testdata.
func withTestdata(t *testing.T) string {
	dir, err := filepath.EvalSymlinks(t.TempDir())
	if err != nil || os.CopyFS(filepath.Join(dir, "testdata"), os.DirFS("../../testdata")) != nil {
		t.Fatal("cannot copy testdata", err)
	}
	return dir
}

func transcript(t *testing.T, block string) (s string) {
	dir := withTestdata(t)
	for line := range strings.Lines(block) {
		command, ok := strings.CutPrefix(line, "$ ")
		if !ok {
			continue
		}
		if strings.Contains(command, "| parallel ") {
			peer.Need(t, "parallel")
		}
		cmd := exec.Command("sh", "-c", strings.Replace(command, "go run ./cmd/pcapmend", "pcapmend", 1))
		cmd.Dir, cmd.Env = dir, append(os.Environ(), "LC_ALL=C")
		out, _ := cmd.CombinedOutput()
		s += line + strings.ReplaceAll(string(out), dir, "/...") // the docs leave out where they were run
	}
	return s
}

func TestManualCoversEveryFlag(t *testing.T) {
	var pages string
	paths, _ := filepath.Glob("../../docs/*.md")
	for _, path := range paths {
		pages += string(get(t, path))
	}
	roff, _ := pcapmend(t, ".", 0, "manual")
	for _, command := range newApp().Commands {
		for _, doc := range documentFlags(command) {
			if !strings.Contains(pages, "`--"+doc.long) ||
				!strings.Contains(roff, strings.ReplaceAll("--"+doc.long, "-", `\-`)) {
				t.Errorf("%s --%s is not documented", command.Name, doc.long)
			}
		}
	}
}

func TestCommandsBesideThePeersRun(t *testing.T) {
	page := string(get(t, "../../docs/migrating.md"))
	commands := regexp.MustCompile("\\| `pcapmend ([^`]+)`").FindAllStringSubmatch(page, -1)
	for _, command := range commands {
		dir := t.TempDir()
		put(t, filepath.Join(dir, "in"), get(t, "../../testdata/variants/pcapng-little.cap"))
		put(t, filepath.Join(dir, "dir/in"), get(t, "../../testdata/router.eth"))
		pcapmend(t, dir, 0, strings.Fields(command[1])...)
	}
	if len(commands) == 0 {
		t.Error("no commands found")
	}
}
