package batch_test

import (
	"encoding/base64"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"example.com/pcapmend/internal/batch"
	. "example.com/pcapmend/internal/testkit/batchtest"
	"example.com/pcapmend/internal/testkit/synth"
)

func TestWorkersSideBySideEndLikeOne(t *testing.T) {
	inputs := Files{"two.pcap": TwoLinks()}
	for i := range uint64(4) {
		inputs[fmt.Sprint("d/", i, ".pcap")] = Nokia(i)
		inputs[fmt.Sprint("d/", i, ".snoop")] = Snoop(i + 4)
	}
	for _, config := range []batch.Config{ToOut, InPlace} {
		var reports []string
		for _, config.Jobs = range []int{1, 4} {
			a := NewSite(t, inputs)
			config.Options = Split
			a.Run(config)
			a.Move()
			config.Options = SplitLittle
			a.Run(config)
			lines := strings.Split(a.Report(config), "\n")
			slices.Sort(lines) // the parts of a split file are done in any order
			reports = append(reports, strings.Join(lines, "\n"))
		}
		if reports[0] != reports[1] {
			t.Errorf("one worker:\n%s\nfour:\n%s", reports[0], reports[1])
		}
	}
}

func TestDirectoriesAreNeverOpenedWider(t *testing.T) {
	NeedModes(t)
	a := NewSite(t, Files{"new/a.pcap": Nokia(1), "wide/a.pcap": Nokia(1), "narrow/a.pcap": Nokia(1)})
	wantModes := func(want map[string]fs.FileMode) {
		t.Helper()
		got := a.Tree(".")
		for name, mode := range want {
			if got[name].Mode != fs.ModeDir|mode {
				t.Errorf("%s has mode %v, want %v", name, got[name].Mode, mode)
			}
		}
	}
	Must(t, os.Chmod(a.Path("in/new"), fs.ModeSetgid|0o570))
	a.Run(ToOut)
	wantModes(map[string]fs.FileMode{"out": 0o750, "out/new": fs.ModeSetgid | 0o770})

	for dir, mode := range map[string]fs.FileMode{"old": 0o777, "old/wide": 0o755, "old/narrow": 0o700} {
		Must(t, os.MkdirAll(a.Path(dir), 0o700), os.Chmod(a.Path(dir), mode))
	}
	WantLook(t, a.Run(batch.Config{OutDir: "old"}), "more open than the input")
	wantModes(map[string]fs.FileMode{"old": 0o777, "old/wide": 0o750, "old/narrow": 0o700})

	// A run that has no file to do still follows a directory that was closed.
	Must(t, os.Chmod(a.Path("in/new"), 0o700))
	a.Run(ToOut)
	wantModes(map[string]fs.FileMode{"out/new": fs.ModeSetgid | 0o700})
}

func TestWhatMayHoldPacketsIsListed(t *testing.T) {
	listed := Files{
		"a.zip":         []byte("PK\x03\x04 and so on"),
		"netmon":        []byte("GMBU\x00\x02\x01\x00"),
		"unknown.trace": synth.Noise(synth.Rand(1), 500),
		"a.pcap.b64":    []byte("1MOyoQIABAA=\n"),
		"hex":           []byte("0000  ff ff ff ff ff ff 00 11 22 33 44 55 08 06 00 01\n"),
		"b.pcap.orig":   Nokia(1),
		"mail":          []byte("Subject: the trace\n\n" + base64.StdEncoding.EncodeToString(Standard(1))),
	}
	a := NewSite(t, listed)
	for name, data := range map[string]string{
		"notes":      "text\n",
		"a.KEYTAB":   string(synth.Noise(synth.Rand(1), 500)),
		"a.pcap.md5": "d41d8cd98f00b204e9800998ecf8427e\n",
		"a.png":      "\x89PNG\r\n\x1a\n\x00\x00",
		"._a.pcap":   "\x00\x05\x16\x07\x00\x02\x00\x00Mac OS X        ",
	} {
		a.Put("in/"+name, []byte(data))
	}
	for _, config := range []batch.Config{{DryRun: true}, ToOut, ToOut, InPlace, InPlace} {
		result := a.Run(config)
		for name := range maps.Keys(listed) {
			WantLook(t, result, name+": skipped")
		}
		if len(result.Summary.Looks) != len(listed) {
			t.Errorf("too much is listed:\n%s", LooksOf(result))
		}
		const others = "2 text files, 1 image, 1 unknown .keytab file, 1 other file"
		if got := result.Summary.DescribeOthers(); got != others {
			t.Errorf("the rest is summed up as %q", got)
		}
	}
}
