package html

import (
	"fmt"
	"html/template"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/batch/journal"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/repair"
)

var lastRun = date(2025, 1, 1)

func date(year int, month time.Month, day int) time.Time {
	return time.Date(year, month, day, 0, 0, 0, 0, time.UTC)
}

func capture(name string, packets int64, from time.Time) *journal.Entry {
	entry := &journal.Entry{Time: lastRun, Relative: text.Name(name), Outcome: journal.Unchanged}
	entry.Source = &repair.Source{Variant: "standard", Title: "pcap"}
	entry.Totals.Packets = packets
	entry.Statistics = &convert.Statistics{FirstTime: from, LastTime: from.Add(time.Hour)}
	return entry
}

func salvaged(name string) *journal.Entry {
	entry := capture(name, 7, date(2020, 5, 5))
	entry.Outcome = journal.Salvaged
	entry.Findings = []repair.Finding{{Kind: repair.KindBytesSkipped, Severity: repair.Lost, Message: "skipped some of " + name}}
	entry.DamageMap = "##x#"
	entry.Backup = text.Name(name + ".orig")
	return entry
}

func render(t *testing.T, page *Page) string {
	t.Helper()
	var out strings.Builder
	if err := page.Write(&out); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestThePolicyHoldsForACheckoutWithCarriageReturns(t *testing.T) {
	head := func() string {
		before, _, _ := strings.Cut(render(t, New()), "<style>")
		return before
	}
	want := head()
	defer func(original template.JS) { script = original }(script)
	script = template.JS(strings.ReplaceAll(string(script), "\n", "\r\n"))
	if got := head(); got != want {
		t.Errorf("the page starts with\n%s\nwant\n%s", got, want)
	}
}

func TestTheTotalsCountAnArchiveByItsMembers(t *testing.T) {
	page := New()
	for _, name := range []string{"x.tar/a.pcap", "x.tar/b.pcap"} {
		member := capture(name, 5, lastRun)
		member.Input.Bytes = 100
		page.Add(member)
	}
	archive := &journal.Entry{Relative: "x.tar", Outcome: journal.Skipped, Archive: "tar", Members: 2}
	archive.Input.Bytes = 700
	page.Add(archive)
	for _, want := range []string{"2 files, 200 bytes, 10 packets.", "the members of 1 tar or zip file."} {
		if !strings.Contains(render(t, page), want) {
			t.Errorf("the page lacks %q", want)
		}
	}
}

func TestALossComesBeforeUnreadFilesAndTheRestIsSummedUp(t *testing.T) {
	page := New()
	page.Add(&journal.Entry{Relative: "a.rar", Outcome: journal.Skipped, Unread: true, Reason: "this is a RAR archive"})
	page.Add(&journal.Entry{Relative: "b.<b>", Outcome: journal.Skipped, Unread: true, Unidentified: true})
	page.Add(salvaged("z.pcap"))
	render(t, page)
	v := &page.files
	if len(v.Cards) != 2 || v.Cards[0].Path != "z.pcap" || len(v.Rows) != 3 {
		t.Errorf("cards %+v, and %d rows", v.Cards, len(v.Rows))
	}
	if want := "1 unknown .&lt;b&gt; file"; !strings.Contains(render(t, page), want) {
		t.Errorf("the page lacks %q", want)
	}
}

func TestTheTimelineCountsFilesAndFindsHoles(t *testing.T) {
	periods := []period{
		{date(2020, 1, 1), date(2020, 1, 3)}, {date(2020, 1, 2), date(2020, 1, 2)}, {date(2020, 1, 10), date(2020, 1, 10)},
		{time.Unix(5, 0), time.Unix(9, 0)}, {date(2020, 1, 1), date(2090, 1, 1)},
	}
	got := newTimeline(periods, 0, lastRun)
	var files []int64
	for _, b := range got.Bars {
		files = append(files, b.Files)
	}
	if got.Unit != "day" || !slices.Equal(files, []int64{1, 2, 1, 0, 0, 0, 0, 0, 0, 1}) || got.Misdated != 2 {
		t.Errorf("%+v", got)
	}
	if len(got.Holes) != 1 || got.Holes[0].From != "3 Jan 2020 00:00" || got.Holes[0].Length != "7 days" {
		t.Errorf("holes %+v", got.Holes)
	}
}

func TestTheUnitFitsTheTimeCovered(t *testing.T) {
	from := date(1990, 2, 15)
	for want, length := range map[string]time.Duration{
		"minute": 0, "hour": 2 * day, "week": 365 * day, "month": 3650 * day, "quarter": 7300 * day, "year": 12500 * day,
	} {
		got := newTimeline([]period{{from, from.Add(length)}}, 0, lastRun)
		hasLabel := slices.ContainsFunc(got.Bars, func(b bar) bool { return b.Label != "" })
		if got.Unit != want || len(got.Bars) > mostBars || got.Bars[len(got.Bars)-1].Files != 1 || !hasLabel {
			t.Errorf("%v: %d bars of a %s", length, len(got.Bars), got.Unit)
		}
	}
}

func TestTheCapsKeepTheWorstAndSayWhatIsLeftOut(t *testing.T) {
	page := New()
	for i := range 2*mostCards + 30 {
		page.Add(salvaged(fmt.Sprint("file", i)))
	}
	page.Add(&journal.Entry{Relative: "zzz", Outcome: journal.Failed, Reason: "the disk failed"})
	shown := render(t, page)
	v := &page.files
	if len(v.Cards) != mostCards || v.Cards[0].Path != "zzz" || !strings.Contains(shown, "lists 131 more files") {
		t.Errorf("%d cards, the first for %s", len(v.Cards), v.Cards[0].Path)
	}

	sound := capture("a", 1, lastRun)
	for range mostRows {
		page.files.add(sound)
	}
	v.trimRows()
	if len(v.Rows) != mostRows || v.MoreRows != v.ToLookAt || !v.Rows[v.ToLookAt-1].needsLook() {
		t.Errorf("%d rows, and %d left out", len(v.Rows), v.MoreRows)
	}
}

func TestTheTableWordsWhatNeedsALook(t *testing.T) {
	entry := salvaged("a")
	entry.Findings = []repair.Finding{
		{Kind: repair.KindBytesSkipped, Severity: repair.Lost, Message: "skipped 9 bytes: zeros stand there"},
		{Severity: repair.Mended, Message: "raised the snapshot length"},
		{Guess: true, Message: "read local times as UTC"},
	}
	entry.Notes = []text.Name{"the original is kept"}
	if got := newRow(entry).remark; got != "skipped 9 bytes; read local times as UTC; the original is kept" {
		t.Error(got)
	}
}

func TestPathsStartAtTheDirectoryThatWasWrittenIn(t *testing.T) {
	name := func(path string) text.Name { return text.Name(filepath.FromSlash(path)) }
	for _, c := range []struct{ outDir, path, want string }{
		{"", "/home/ann/archive/2014/a.pcap.orig", "archive/2014/a.pcap.orig"},
		{"/mnt/big/clean", "/mnt/big/clean/2014/a.pcap", "clean/2014/a.pcap"},
		{"/mnt/big/clean", "/moved/clean/2014/a.pcap", "/moved/clean/2014/a.pcap"},
		{"", "", ""},
	} {
		entry := salvaged("2014/a.pcap")
		entry.Input.Path = name("/home/ann/archive/2014/a.pcap")
		entry.Flags = journal.NewFlags("", string(name(c.outDir)))
		if got := shortPath(entry, name(c.path)); got != string(name(c.want)) {
			t.Errorf("%+v: got %s", c, got)
		}
	}
}

func TestAJournalOfTheFirstReleaseGivesAPage(t *testing.T) {
	page := New()
	_, err := journal.ReadViews([]string{"../../batch/journal/testdata/journal-v1.jsonl"}, func(entry *journal.Entry) error {
		page.Add(entry)
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	html := render(t, page)
	for _, want := range []string{"3 files", "No file has dates to show", "with no times in the journal"} {
		if !strings.Contains(html, want) {
			t.Errorf("the page lacks %q", want)
		}
	}
}

func TestAnEmptyJournalGivesAPage(t *testing.T) {
	if html := render(t, New()); !strings.Contains(html, "0 files") {
		t.Error(html)
	}
}
