package main

import (
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
)

func TestWildcardsFollowWindowsRules(t *testing.T) {
	dir := t.TempDir()
	for _, name := range []string{"a.pcap", "B.PCAP", "c[1].pcap", "plain", "day1/x.cap", "day2/x.cap", "day2/y.cap", "days"} {
		put(t, filepath.Join(dir, name), nil)
	}
	t.Chdir(dir)
	for pattern, want := range map[string]string{
		"*.pcap":     "B.PCAP a.pcap c[1].pcap",
		"?.pcap":     "B.PCAP a.pcap",
		"c[1].*":     "c[1].pcap",
		"*.*":        "B.PCAP a.pcap c[1].pcap day1 day2 days plain",
		"day?/x.cap": "day1/x.cap day2/x.cap",
		"day*/y.cap": "day2/y.cap",
		"./day2/*":   "./day2/x.cap ./day2/y.cap",
		"day*/":      "day1/ day2/",
		"*.none":     "*.none",
		"missing":    "missing",
		"-":          "-",
	} {
		got := expandWildcards(filepath.FromSlash(pattern))
		if !slices.Equal(got, strings.Fields(filepath.FromSlash(want))) {
			t.Errorf("%s: got %q, want %s", pattern, got, want)
		}
	}
	if got := expandWildcards(filepath.Join(dir, "a*")); !slices.Equal(got, []string{filepath.Join(dir, "a.pcap")}) {
		t.Errorf("from the root: got %q", got)
	}
}

func TestAMatchNeverBecomesTheOutput(t *testing.T) {
	t.Chdir(t.TempDir())
	put(t, "a.pcap", nil)
	put(t, "b.pcap", nil)
	for _, command := range []string{"convert", "repair"} {
		for _, names := range [][]string{{"*.pcap"}, {"a*", "b*"}} {
			if got, err := expandInputs(command, names); !isUsageError(err) {
				t.Errorf("%s %s: got %q, %v", command, names, got, err)
			}
		}
	}
}

func TestOnlyWindowsExpandsWildcards(t *testing.T) {
	t.Chdir(t.TempDir())
	put(t, "a.pcap", nil)
	want := "batch --include *.pcap -- *.pcap"
	if runtime.GOOS == "windows" {
		want = "batch --include *.pcap -- a.pcap"
	}
	got, _, err := arrange(newApp(), strings.Fields("pcapmend batch *.pcap --include *.pcap"))
	if err != nil || !slices.Equal(got[1:], strings.Fields(want)) {
		t.Errorf("got %q, %v", got, err)
	}
}
