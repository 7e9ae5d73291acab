//go:build unix

package main

import (
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// readmeInputs are the names that the README's one-line commands use, and what stands for them here.
var readmeInputs = strings.NewReplacer(
	"curl ROUTER |", "cat testdata/router.eth |", "| wireshark -k -i -", "| cat >live.pcap",
	"FILE", "testdata/router.eth", "DIR", "testdata", "IMAGE", "testdata/damaged.pcap", "go run ./cmd/", "",
)

// The Windows build must say what this one says, and write the same captures. ".ci/wine readme" runs this test.
func TestReadmeUnderWine(t *testing.T) {
	build := os.Getenv("PCAPMEND_WINDOWS_BUILD")
	if build == "" {
		t.Skip("PCAPMEND_WINDOWS_BUILD names no program")
	}
	readme := strings.ReplaceAll(string(get(t, "../../README.md")), `\|`, "|")
	pattern := regexp.MustCompile("(?m)^\\$ (.*)$|\\| `((?:curl ROUTER \\| )?pcapmend [^`]*)`")
	here, there := withTestdata(t), withTestdata(t)
	commands := pattern.FindAllStringSubmatch(readme, -1)
	for _, match := range commands {
		command := readmeInputs.Replace(match[1] + match[2])
		t.Log(command)
		want := runShell(t, here, command)
		got := runShell(t, there, `pcapmend() { wine "$PCAPMEND_WINDOWS_BUILD" "$@"; }; `+command)
		// Wine calls the root of the file system Z:.
		got = strings.ReplaceAll(strings.ReplaceAll(got, `\`, "/"), "Z:"+there, here)
		if got != want {
			t.Errorf("%s says\n%s\nand not\n%s", command, got, want)
		}
	}
	want, got := capturesBelow(t, here), capturesBelow(t, there)
	if len(commands) == 0 || !maps.Equal(got, want) {
		t.Errorf("after %d commands, %q are not the same as %q",
			len(commands), slices.Sorted(maps.Keys(got)), slices.Sorted(maps.Keys(want)))
	}
}

// runShell returns all that a command prints. The command must succeed.
func runShell(t *testing.T, dir, command string) string {
	shell := exec.Command("sh", "-c", command)
	shell.Dir = dir
	out, err := shell.CombinedOutput()
	if err != nil {
		t.Errorf("%s: %v\n%s", command, err, out)
	}
	return string(out)
}

// capturesBelow returns the contents of all files but those that hold times or whole paths.
func capturesBelow(t *testing.T, dir string) map[string]string {
	contents := map[string]string{}
	err := fs.WalkDir(os.DirFS(dir), ".", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() && !slices.Contains([]string{".jsonl", ".json", ".html"}, filepath.Ext(path)) {
			contents[path] = string(get(t, filepath.Join(dir, path)))
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return contents
}
