package journal

import (
	"fmt"
	"slices"
	"testing"

	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/repair"
)

func TestFailuresAndLossesComeFirst(t *testing.T) {
	guess := &Entry{Relative: "c", Outcome: Converted}
	guess.Findings = []repair.Finding{{Kind: repair.KindZoneAssumed, Severity: repair.Note, Guess: true}}
	loss := &Entry{Relative: "d", Outcome: Salvaged}
	loss.Findings = []repair.Finding{{Kind: repair.KindBytesSkipped, Severity: repair.Lost}}
	summary := NewSummary()
	for _, entry := range []*Entry{
		{Relative: "a", Outcome: Converted, Notes: []text.Name{"its owner was not kept"}},
		{Relative: "b", Outcome: Skipped, Unread: true, Reason: "this is a RAR archive"},
		guess,
		loss,
		{Relative: "e", Outcome: Failed, Reason: "the disk failed"},
		{Relative: "f", Outcome: Skipped, Unread: true, Unidentified: true},
		{Relative: "g", Outcome: Repaired},
	} {
		summary.Add(entry)
	}
	summary.SortLooks()
	var got []text.Name
	for _, look := range summary.Looks {
		got = append(got, look.Path)
	}
	if want := []text.Name{"e", "d", "c", "b", "a"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestManyKindsAreSummedUpInFewWords(t *testing.T) {
	summary := NewSummary()
	for kind := range 9 {
		for range kind + 1 {
			name := text.Name(fmt.Sprint("file.x", kind))
			summary.Add(&Entry{Relative: name, Outcome: Skipped, Unread: true, Unidentified: true})
		}
	}
	summary.Add(&Entry{Relative: "opened.tar", Outcome: Skipped, Members: 3})
	const want = "9 unknown .x8 files, 8 unknown .x7 files, 7 unknown .x6 files, 6 unknown .x5 files, " +
		"5 unknown .x4 files, 4 unknown .x3 files, 6 other files"
	if got := summary.DescribeOthers(); got != want {
		t.Errorf("got %q", got)
	}
}
