package batch

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"

	"example.com/pcapmend/internal/synth"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/repair"
)

func TestListsAsEditorsSaveThem(t *testing.T) {
	t.Chdir(t.TempDir())
	want := []string{"a b.pcap", "café.pcap"}
	for _, name := range append(want, " spaced ") {
		if err := os.WriteFile(name, nil, 0o666); err != nil {
			t.Fatal(err)
		}
	}
	wide := func(order unicode.Endianness, bom unicode.BOMPolicy) string {
		s, _ := unicode.UTF16(order, bom).NewEncoder().String("a b.pcap\r\ncafé.pcap\r\n")
		return s
	}
	for _, list := range []string{
		"a b.pcap\ncafé.pcap", "a b.pcap\r\n\r\ncafé.pcap\r\n\x1a", "a b.pcap\rcafé.pcap\r", "\ufeffa b.pcap\ncafé.pcap\n", "a b.pcap\x00café.pcap\x00",
		"\"a b.pcap\" \n\tcafé.pcap\n \n", "a b.pcap\ncaf\xe9.pcap\n",
		wide(unicode.LittleEndian, unicode.UseBOM), wide(unicode.BigEndian, unicode.UseBOM), wide(unicode.LittleEndian, unicode.IgnoreBOM),
	} {
		if got := ParseList([]byte(list)); !slices.Equal(got, want) {
			t.Errorf("%q reads as %q", list, got)
		}
	}
	for list, want := range map[string]string{" spaced \n": " spaced ", "new\nline\x00": "new\nline", "a\x00": "a"} {
		if got := ParseList([]byte(list)); !slices.Equal(got, []string{want}) {
			t.Errorf("%q reads as %q", list, got)
		}
	}
}

// FuzzList holds that no list yields an empty name or leads out of the output directory, and that NULs keep any name whole.
func FuzzList(f *testing.F) {
	f.Add([]byte("\xff\xfea\x00\r\x00\n\x00"))
	f.Add([]byte("../a\r\n\"b\"\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, path := range ParseList(data) {
			if path == "" || strings.Contains(path, "\x00") || !filepath.IsLocal(mirrored(path)) {
				t.Fatalf("%q, mirrored as %q", path, mirrored(path))
			}
		}
		name := "./" + strings.ReplaceAll(string(data), "\x00", "")
		if got := ParseList([]byte(name + "\x00" + name + "\x00")); !slices.Equal(got, []string{name, name}) {
			t.Fatalf("%q reads as %q", name, got)
		}
	})
}

// Shards of running jobs and stored journals depend on these numbers.
func TestSharesNeverChange(t *testing.T) {
	for _, name := range []string{"2019/a", "2019/a.pcap", "2019/a.snoop.bz2", "2019/a.pcap.orig.2"} {
		if got := shareOf(filepath.FromSlash(name)); got != 0x609cc9d7c2f253a3 {
			t.Errorf("%s has share %#x", name, got)
		}
	}
}

// The stored journal is as version 1 wrote it. Every later release must read it.
func TestJournalVersion1StillOpens(t *testing.T) {
	s := NewSummary()
	torn, err := ReadJournals([]string{"testdata/journal-v1.jsonl"}, func(e *Entry) error { s.Add(e); return nil })
	if err != nil || torn != 0 || s.Outcomes[Salvaged] != (Count{1, 54_352, 198}) || s.Outcomes[Converted].Packets != 40 ||
		s.Variants["fritzbox"].Files != 1 || len(s.Looks) != 2 || !slices.ContainsFunc(s.Looks, func(l Look) bool { return l.Path == "caf\xe9.pcap" }) {
		t.Errorf("%+v, %d torn, %v", s, torn, err)
	}
	if _, err := scanJournal(strings.NewReader(`{"version":2,"outcome":"new"}`), nil); err == nil {
		t.Error("a later version is read in silence")
	}
}

// FuzzJournal holds that whatever is read as an entry survives being written again, and that a torn line costs no other.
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
		_, err := scanJournal(bytes.NewReader(slices.Concat(data, []byte("\n"), first)), func(e *Entry, line []byte) error {
			NewSummary().Add(e)
			history{map[string]*memo{}, map[string]*memo{}, map[string]bool{}}.remember(e, true)
			var again Entry
			if written, err := json.Marshal(e); err == nil && (json.Unmarshal(written, &again) != nil || again.Input != e.Input || again.Stamp != e.Stamp) {
				t.Fatalf("%s became %s", line, written)
			}
			last = slices.Clone(line)
			return nil
		})
		if err == nil && !bytes.Equal(last, first) {
			t.Fatal("the whole line after it was lost")
		}
	})
}

// prepared returns a job whose output is staged, with the state that a run would have.
func prepared(t *testing.T, config Config, name string, data []byte) (*job, Config) {
	dir, err := filepath.EvalSymlinks(t.TempDir())
	if err = errors.Join(err, os.WriteFile(filepath.Join(dir, name), data, 0o666)); err != nil {
		t.Fatal(err)
	}
	config.Paths = []string{dir}
	r := &run{Config: config, ctx: t.Context(), flags: config.flags()}
	found, _ := r.list()
	r.names = newPlan(r, found.items)
	j := r.newJob(found.items[0], new(claimFile))
	if err := j.stage(); err != nil {
		t.Fatal(err)
	}
	return j, config
}

// Random kills seldom land between these steps, so each is stopped at here.
func TestEveryStepOfPublishingCanBeResumed(t *testing.T) {
	packets := synth.Traffic(1, 9)
	original, converted := synth.Variant("snoop", synth.Big).Lay(packets).Bytes, synth.Standard(synth.Big).Lay(packets).Bytes
	for name, steps := range map[string]func(j *job) error{
		"staged": func(*job) error { return nil },
		"claim torn": func(j *job) error {
			return errors.Join(j.claims.stake(&j.claim), os.Truncate(j.claims.file.Name(), 50))
		},
		"claimed":            func(j *job) error { return j.claims.stake(&j.claim) },
		"backed up":          func(j *job) error { return errors.Join(j.claims.stake(&j.claim), j.backUp()) },
		"backed up, no link": func(j *job) error { return errors.Join(j.claims.stake(&j.claim), os.Rename(j.path, j.path+".orig")) },
		"renamed": func(j *job) error {
			return errors.Join(j.claims.stake(&j.claim), j.backUp(), os.Rename(string(j.Staged[0].From), string(j.Entry.Outputs[0].Path)))
		},
		"published": func(j *job) error { return errors.Join(j.claims.stake(&j.claim), j.publish()) },
		"after a longer claim": func(j *job) error {
			longer := j.claim
			longer.Entry.Flags = strings.Repeat("x", 9000)
			return errors.Join(j.claims.stake(&longer), j.claims.stake(&j.claim), j.publish())
		},
	} {
		t.Run(name, func(t *testing.T) {
			j, config := prepared(t, Config{InPlace: true}, "a.snoop", original)
			if err := steps(j); err != nil {
				t.Fatal(err)
			}
			summary, err := Run(t.Context(), config)
			dir := config.Paths[0]
			entries, _ := os.ReadDir(dir)
			output, _ := os.ReadFile(filepath.Join(dir, "a.pcap"))
			backup, _ := os.ReadFile(filepath.Join(dir, "a.snoop.orig"))
			if err != nil || len(entries) != 3 || !bytes.Equal(output, converted) || !bytes.Equal(backup, original) || summary.Outcomes[Converted].Files != 1 {
				t.Errorf("%v, %v, %+v", err, entries, summary)
			}
		})
	}
}

func TestAClaimGoesToTheShardOfItsInput(t *testing.T) {
	j, config := prepared(t, Config{InPlace: true}, "a.pcap", synth.Variant("nokia", synth.Big).Lay(synth.Traffic(1, 9)).Bytes)
	// The worker's claim file is named for an earlier input, which falls to the other of two shards.
	own, earlier := shareOf("a.pcap"), j.claim
	earlier.Staged = []move{{From: text.Name(fmt.Sprintf("%s/.pcapmend-%016x.000000000000.tmp", config.Paths[0], uint64(own^1)))}}
	if err := errors.Join(j.claims.stake(&earlier), j.claims.stake(&j.claim), j.publish()); err != nil {
		t.Fatal(err)
	}
	for converted, n := range []share{own ^ 1, own} {
		config.Shard = Shard{uint64(n)%2 + 1, 2}
		summary, err := Run(t.Context(), config)
		if left := leftoversIn(config.Paths[0]); err != nil || summary.Outcomes[Converted].Files != int64(converted) || len(left) != 1-converted {
			t.Errorf("shard %v: %+v, %v, left %q", config.Shard, summary, err, left)
		}
	}
}

func TestAClaimOutlivesItsWorkerUnlessReleased(t *testing.T) {
	j, config := prepared(t, Config{InPlace: true}, "a.pcap", synth.Variant("nokia", synth.Big).Lay(synth.Traffic(1, 9)).Bytes)
	if err := j.claims.stake(&j.claim); err != nil {
		t.Fatal(err)
	}
	path := j.claims.file.Name()
	if j.claims.release(); readClaim(path) != nil {
		t.Error("a released claim would be finished again")
	}
	if j.claims.close(); len(leftoversIn(config.Paths[0])) != len(j.Staged) {
		t.Error("an empty claim file is left")
	}
	err := j.claims.stake(&j.claim)
	if j.claims.close(); err != nil || readClaim(path) == nil {
		t.Errorf("a claim that the journal lacks is gone: %v", err)
	}
}

func TestDealingLeavesNothingOutAndNoWorkerIdle(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		workers := rapid.IntRange(1, 9).Draw(t, "workers")
		items := make([]*item, rapid.IntRange(0, 3000).Draw(t, "files"))
		for i, large := 0, rapid.IntRange(1, 500).Draw(t, "large"); i < len(items); i++ {
			if items[i] = (&item{stamp: Stamp{Size: int64(i)}}); i%large == 0 {
				items[i].stamp.Size += lotBytes
			}
		}
		lots, dealt := deal(items, workers), map[*item]bool{}
		for _, lot := range lots {
			for _, it := range lot {
				if dealt[it] || it.stamp.Size > lotBytes && len(lot) > 1 {
					t.Fatalf("a file of %d bytes is dealt twice, or is large and not alone", it.stamp.Size)
				}
				dealt[it] = true
			}
		}
		if len(dealt) != len(items) || len(lots) < min(workers, len(items)) {
			t.Fatalf("%d files in %d lots", len(dealt), len(lots))
		}
	})
}

func TestAClaimOnAFileThatHasChangedIsDropped(t *testing.T) {
	nokia := synth.Variant("nokia", synth.Big)
	j, config := prepared(t, Config{InPlace: true, NoBackup: true}, "a.pcap", nokia.Lay(synth.Traffic(1, 9)).Bytes)
	if err := errors.Join(j.claims.stake(&j.claim), os.WriteFile(j.path, nokia.Lay(synth.Traffic(1, 20)).Bytes, 0o666)); err != nil {
		t.Fatal(err)
	}
	if summary, err := Run(t.Context(), config); err != nil || summary.Outcomes[Converted].Packets != 20 {
		t.Errorf("%+v, %v", summary, err)
	}
}

func TestAFileThatGrowsWhileItIsReadIsLeftAlone(t *testing.T) {
	dir, data := t.TempDir(), synth.Variant("nokia", synth.Big).Lay(synth.Traffic(1, 9)).Bytes
	path := filepath.Join(dir, "a.pcap")
	config := Config{Paths: []string{dir}, InPlace: true}
	config.Options.Read.OnSpan = func(repair.Span) error { data = append(data, 0); return os.WriteFile(path, data, 0o666) }
	if err := os.WriteFile(path, data, 0o666); err != nil {
		t.Fatal(err)
	}
	summary, err := Run(t.Context(), config)
	entries, _ := os.ReadDir(dir)
	if now, _ := os.ReadFile(path); err != nil || !bytes.Equal(now, data) || len(entries) != 2 || len(summary.Looks) != 1 {
		t.Errorf("%+v, %v, %v", summary, entries, err)
	}
}
