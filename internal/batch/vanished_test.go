package batch

import (
	"os"
	"strings"
	"sync/atomic"
	"testing"

	"example.com/pcapmend/internal/batch/journal"
)

// afterListing returns a config that calls a function between finding the files and working on them.
func afterListing(config Config, call func()) Config {
	config.OnStart = func(int64, *atomic.Int64) { call() }
	return config
}

func TestVanishedFilesFailUntilTheyAreBack(t *testing.T) {
	for _, config := range []Config{withArchives, inPlace, {DryRun: true}} {
		a := newArchive(t, files{"d/a.pcap": nokia(1), "d/e/b": nokia(2), "d/x.tar": tarOf(t, stored{"c.pcap", nokia(3)})})
		result, err := a.start(afterListing(config, func() { a.rename("in/d", "unmounted") }))
		must(t, err)
		wantLook(t, result, "d/a.pcap: failed: it was moved or removed", "d/e/b: failed", "d/x.tar: failed")
		if config.DryRun {
			continue
		}
		if got := a.report(config); strings.Count(got, " failed ") != 3 {
			t.Errorf("the journal says:\n%s", got)
		}
		a.rename("unmounted", "in/d")
		a.run(config)
		if got := a.report(config); strings.Contains(got, " failed ") || strings.Count(got, "d/a.pcap") != 1 {
			t.Errorf("once they are back, the journal says:\n%s", got)
		}
	}
}

func TestAFileThatAnotherRunHasReplacedIsNoFailure(t *testing.T) {
	for name, other := range map[string]Config{
		"its journal shows it": {Paths: []string{"in/d"}, InPlace: true, NoBackup: true},
		"its backup shows it":  {InPlace: true, Journal: "elsewhere/j"},
	} {
		for _, config := range []Config{inPlace, toOut} {
			a := newArchive(t, files{"d/a.snoop": snoop(1)})
			must(t, os.Mkdir(a.path("elsewhere"), 0o700))
			result, err := a.start(afterListing(config, func() { a.run(other) }))
			must(t, err)
			// An output directory lacks the capture, whoever took it away.
			if hasFailed := result.Summary.Outcomes[journal.Failed].Files > 0; hasFailed == config.InPlace {
				t.Errorf("%s, in place %v: %s", name, config.InPlace, looksOf(result))
			}
		}
	}
}
