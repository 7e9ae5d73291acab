package resume_test

import (
	"os"
	"strings"
	"sync/atomic"
	"testing"

	"example.com/pcapmend/internal/batch"
	"example.com/pcapmend/internal/batch/journal"
	. "example.com/pcapmend/internal/testkit/batchtest"
)

// afterListing returns a config that calls a function between finding the files and working on them.
func afterListing(config batch.Config, call func()) batch.Config {
	config.OnStart = func(int64, *atomic.Int64) { call() }
	return config
}

func TestVanishedFilesFailUntilTheyAreBack(t *testing.T) {
	for _, config := range []batch.Config{WithArchives, InPlace, {DryRun: true}} {
		a := NewSite(t, Files{"d/a.pcap": Nokia(1), "d/e/b": Nokia(2), "d/x.tar": TarOf(t, Member("c.pcap", Nokia(3)))})
		result, err := a.Start(afterListing(config, func() { a.Rename("in/d", "unmounted") }))
		Must(t, err)
		WantLook(t, result, "d/a.pcap: failed: it was moved or removed", "d/e/b: failed", "d/x.tar: failed")
		if config.DryRun {
			continue
		}
		if got := a.Report(config); strings.Count(got, " failed ") != 3 {
			t.Errorf("the journal says:\n%s", got)
		}
		a.Rename("unmounted", "in/d")
		a.Run(config)
		if got := a.Report(config); strings.Contains(got, " failed ") || strings.Count(got, "d/a.pcap") != 1 {
			t.Errorf("once they are back, the journal says:\n%s", got)
		}
	}
}

func TestADirectoryIsNoLongerReportedOnceItIsRead(t *testing.T) {
	for _, config := range []batch.Config{ToOut, InPlace} {
		a := NewSite(t, Files{"d/a.pcap": Nokia(1), "e/b.pcap": Nokia(2)})
		a.Rename("in/d", "unmounted")
		config.Paths = []string{"in"}
		first := config
		first.Listed = []string{a.Path("in/d")}
		first.Include = []string{"e"}
		result, err := a.Start(first)
		Must(t, err)
		WantLook(t, result, "in/d: failed", "e: skipped: a directory")

		a.Rename("unmounted", "in/d")
		for range 2 {
			a.Run(config)
			if got := a.Report(config); strings.Contains(got, " failed ") || strings.Contains(got, " skipped ") {
				t.Errorf("the journal says:\n%s", got)
			}
		}
	}
}

func TestAFileThatAnotherRunHasReplacedIsNoFailure(t *testing.T) {
	for name, other := range map[string]batch.Config{
		"its journal shows it": {Paths: []string{"in/d"}, InPlace: true, NoBackup: true},
		"its backup shows it":  {InPlace: true, Journal: "elsewhere/j"},
	} {
		for _, config := range []batch.Config{InPlace, ToOut} {
			a := NewSite(t, Files{"d/a.snoop": Snoop(1)})
			Must(t, os.Mkdir(a.Path("elsewhere"), 0o700))
			result, err := a.Start(afterListing(config, func() { a.Run(other) }))
			Must(t, err)
			// An output directory lacks the capture, whoever took it away.
			if hasFailed := result.Summary.Outcomes[journal.Failed].Files > 0; hasFailed == config.InPlace {
				t.Errorf("%s, in place %v: %s", name, config.InPlace, LooksOf(result))
			}
		}
	}
}
