package journal

import (
	"bytes"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/fsys/atomicfile"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/repair"
)

var (
	inPlace = NewFlags("format=keep", "")
	toOut   = NewFlags("format=keep", "/out")
)

// step describes an entry about one file. Its input and output are each NAME=CONTENT.
func step(flags Flags, outcome Outcome, input, output string) *Entry {
	entry := &Entry{ID: "the file", Flags: flags, Outcome: outcome}
	name, content, _ := strings.Cut(input, "=")
	entry.Relative = text.Name(name)
	entry.Input.Path = text.Name("/in/" + name)
	entry.Input.SHA256 = content
	if output != "" {
		var o Output
		name, o.SHA256, _ = strings.Cut(output, "=")
		o.Path = text.Name("/in/" + name)
		entry.Outputs = []Output{o}
	}
	if outcome == Salvaged {
		entry.Findings = []repair.Finding{{Kind: finding.BytesSkipped.Name(), Severity: repair.Lost}}
	}
	if entry.ReplacedInput() {
		entry.Backup = entry.Input.Path + ".orig"
	}
	return entry
}

func write(t *testing.T, path string, entries ...*Entry) {
	t.Helper()
	w, err := Open(atomicfile.OS{}, path)
	if err != nil {
		t.Fatal(err)
	}
	defer w.Close()
	for _, entry := range entries {
		if err := w.Append(entry, time.Unix(1, 0)); err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Finish(); err != nil {
		t.Fatal(err)
	}
}

func views(t *testing.T, path string) []*Entry {
	t.Helper()
	var all []*Entry
	_, err := ReadViews([]string{path}, func(entry *Entry) error {
		all = append(all, entry)
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return all
}

func lineCount(path string) int {
	data, _ := os.ReadFile(path)
	return bytes.Count(data, []byte{'\n'})
}

func TestWhatTheEntriesAboutAFileAddUpTo(t *testing.T) {
	salvage := func() *Entry { return step(inPlace, Salvaged, "a=1", "a=2") }
	unrelated := step(inPlace, Unchanged, "a=2", "")
	unrelated.ID = ""
	moved := step(inPlace, Unchanged, "d/b=2", "d/b=2")
	moved.MovedFrom = "/in/a"
	moved.Backup = ""
	for name, c := range map[string]struct {
		entries []*Entry
		// want is the view's path, outcome, input, output and backup.
		want  string
		lines int
	}{
		"found unchanged": {
			[]*Entry{salvage(), step(inPlace, Unchanged, "a=2", ""), step(inPlace, Unchanged, "a=2", "")},
			"a salvaged 1 2 /in/a.orig", 2,
		},
		"found by a run that knows nothing of it": {[]*Entry{salvage(), unrelated}, "a salvaged 1 2 /in/a.orig", 2},
		"converted again": {
			[]*Entry{salvage(), step(inPlace, Converted, "a=2", "a.gz=3")}, "a salvaged 1 3 /in/a.orig", 2,
		},
		"damaged later": {
			[]*Entry{step(inPlace, Converted, "a=1", "a=2"), step(inPlace, Salvaged, "a=9", "a=3")},
			"a salvaged 9 3 /in/a.orig", 2,
		},
		"failed later": {[]*Entry{salvage(), step(inPlace, Failed, "a", "")}, "a failed 1 2 /in/a.orig", 2},
		"moved":        {[]*Entry{salvage(), moved}, "d/b salvaged 1 2 /in/a.orig", 2},
		"failed first": {
			[]*Entry{step(toOut, Failed, "a", ""), step(toOut, Converted, "a=1", "o=2")}, "a converted 1 2 ", 1,
		},
		"made again": {
			[]*Entry{step(toOut, Salvaged, "a=1", "o=2"), step(toOut, Salvaged, "a=1", "o=3")}, "a salvaged 1 3 ", 1,
		},
		"made of a sound copy": {
			[]*Entry{step(toOut, Salvaged, "a=1", "o=2"), step(toOut, Converted, "a=5", "o=3")}, "a converted 5 3 ", 2,
		},
		"made under another name": {
			[]*Entry{step(toOut, Converted, "a=1", "o=2"), step(toOut, Converted, "a=1", "p=3")}, "a converted 1 3 ", 2,
		},
	} {
		t.Run(name, func(t *testing.T) {
			if c.entries[1].ID == "" {
				c.entries[0].ID = "another ID"
			}
			path := filepath.Join(t.TempDir(), Stem+Extension)
			write(t, path, c.entries...)
			all := views(t, filepath.Dir(path))
			v := all[0]
			got := strings.Join([]string{
				string(v.Relative), string(v.Outcome), v.Input.SHA256, v.Outputs[0].SHA256, string(v.Backup),
			}, " ")
			if len(all) != 1 || got != c.want || lineCount(path) != c.lines {
				t.Errorf("%d files in %d lines: %q, want %q in %d", len(all), lineCount(path), got, c.want, c.lines)
			}
		})
	}
}

func TestAFindingThatIsNotInTheTableIsADoubt(t *testing.T) {
	var entry Entry
	for _, name := range []string{finding.SnapLenZero.Name(), finding.HeaderZone.Name(), "of-a-later-release"} {
		entry.Findings = append(entry.Findings, repair.Finding{Kind: name})
	}
	if got := entry.Doubts(); !slices.Equal(got, []string{finding.HeaderZone.Name(), "of-a-later-release"}) {
		t.Error(got)
	}
}

func TestFlagsComeApartAgain(t *testing.T) {
	flags := NewFlags("split", "/caf\xe9 in-place")
	if flags.InPlace() || flags.OutDir() != "/caf\xe9 in-place" || flags.Options() != "split" || !inPlace.InPlace() {
		t.Error(flags)
	}
}

func TestAJournalIsLockedAndATornLineCostsNoOther(t *testing.T) {
	path := filepath.Join(t.TempDir(), "journal")
	if err := os.WriteFile(path, []byte(`{"version":1,"ti`), 0o600); err != nil {
		t.Fatal(err)
	}
	write(t, path, step(toOut, Converted, "a=1", "o=2"))
	if len(views(t, path)) != 1 || lineCount(path) != 1 {
		t.Errorf("%d lines", lineCount(path))
	}
	first, err := Open(atomicfile.OS{}, path)
	if err != nil {
		t.Fatal(err)
	}
	defer first.Close()
	if _, err := Open(atomicfile.OS{}, path); err == nil {
		t.Error("it is opened twice")
	}
}

func TestAFollowerWaitsForTheEndOfALine(t *testing.T) {
	line, _ := json.Marshal(Entry{Version: Version, Outcome: Converted})
	follower := Follower{Path: filepath.Join(t.TempDir(), "journal")}
	whole := bytes.Repeat(append(line, '\n'), 3)
	for size, want := range []int{1, 2, 0} {
		if err := os.WriteFile(follower.Path, whole[:min(len(whole), (size+1)*len(whole)/2)], 0o600); err != nil {
			t.Fatal(err)
		}
		got := 0
		if err := follower.ReadNew(func(*Entry) { got++ }); err != nil || got != want {
			t.Errorf("read %d: %d entries, %v", size, got, err)
		}
	}
}

func TestAFollowerStartsAgainWhenTheJournalIsRewritten(t *testing.T) {
	follower := Follower{Path: filepath.Join(t.TempDir(), "journal")}
	for _, name := range []text.Name{"a", "b"} { // the file stays the same one, as if its inode were used again
		line, _ := json.Marshal(Entry{Version: Version, Outcome: Converted, Relative: name})
		var got text.Name
		err := os.WriteFile(follower.Path, append(line, '\n'), 0o600)
		if err := errors.Join(err, follower.ReadNew(func(e *Entry) { got = e.Relative })); err != nil || got != name {
			t.Errorf("it reads %q for %q: %v", got, name, err)
		}
	}
}

// The stored journal is as the first release wrote it. Every later one must read it.
func TestAJournalOfTheFirstReleaseStillOpens(t *testing.T) {
	s := NewSummary()
	for _, entry := range views(t, "testdata/journal-v1.jsonl") {
		s.Add(entry)
	}
	s.SortLooks()
	if s.Outcomes[Salvaged] != (Count{1, 54_352, 198}) || s.Outcomes[Converted].Packets != 40 ||
		s.Variants["fritzbox"].Files != 1 || len(s.Looks) != 2 || s.Looks[0].Path != "caf\xe9.pcap" {
		t.Errorf("%+v", s)
	}
	for _, other := range []string{`{"version":2,"outcome":"new"}`, "some notes\n"} {
		if _, err := scan(strings.NewReader(other), nil); err == nil {
			t.Errorf("%q is read in silence", other)
		}
	}
}

// FuzzJournal holds that whatever is read as an entry survives being written again and folded, and that a torn line
// costs no other.
func FuzzJournal(f *testing.F) {
	stored, err := os.ReadFile("testdata/journal-v1.jsonl")
	if err != nil {
		f.Fatal(err)
	}
	first, _, _ := bytes.Cut(stored, []byte("\n"))
	f.Add(stored)
	f.Add(first[:100])
	f.Fuzz(func(t *testing.T, data []byte) {
		var last []byte
		var record Record
		_, err := scan(bytes.NewReader(slices.Concat(data, []byte("\n"), first)), func(e *Entry, line []byte) error {
			record.Add(e)
			NewSummary().Add(record.View())
			last = slices.Clone(line)
			written, err := json.Marshal(e)
			if err != nil {
				return nil
			}
			var again Entry
			if json.Unmarshal(written, &again) != nil || again.Input != e.Input || again.Stamp != e.Stamp {
				t.Fatalf("%s became %s", line, written)
			}
			return nil
		})
		if err == nil && !bytes.Equal(last, first) {
			t.Fatal("the whole line after it was lost")
		}
	})
}

func TestWhatAnotherRunInPlaceLeftOutIsRemembered(t *testing.T) {
	slicing := func(input, output string) *Entry {
		entry := step(inPlace, Converted, input, output)
		entry.Findings = []repair.Finding{{Kind: finding.PacketsSliced.Name(), Severity: repair.Omitted}}
		entry.Backup = "/in/a.orig.2"
		return entry
	}
	for name, entries := range map[string][]*Entry{
		"after a conversion": {step(inPlace, Converted, "a=1", "a=2"), slicing("a=2", "a=3")},
		"before a repair":    {slicing("a=1", "a=2"), step(inPlace, Repaired, "a=2", "a=3")},
	} {
		path := filepath.Join(t.TempDir(), Stem+Extension)
		write(t, path, entries...)
		const want = "another run dropped something (packets-sliced), and kept its input as a.orig.2"
		if got := views(t, path)[0].Concern(); got != want {
			t.Errorf("%s: %q", name, got)
		}
	}
}
