package commit_test

import (
	"os"
	"slices"
	"strings"
	"testing"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/batch"
	"example.com/pcapmend/internal/batch/journal"
	. "example.com/pcapmend/internal/testkit/batchtest"
	"example.com/pcapmend/internal/testkit/faultfs"
	"example.com/pcapmend/variants"
)

func TestMain(m *testing.M) { Main(m) }

func TestAnOriginalIsKeptWhereNamesCannotBeSynced(t *testing.T) {
	a := NewSite(t, Files{"a.pcap": Nokia(1)})
	config := NoBackup
	config.System = &faultfs.System{Kind: faultfs.Kind{NoDirSyncs: true}}
	WantLook(t, a.Run(config), "the original is kept, since this file system cannot sync")
	a.Want("in", Files{"a.pcap": Standard(1), "a.pcap.orig": Nokia(1)})
}

func TestReadOnlyFilesAreReplacedAndStayReadOnly(t *testing.T) {
	for _, config := range []batch.Config{InPlace, ToOut} {
		a := NewSite(t, Files{"a.pcap": Nokia(1)})
		Must(t, os.Chmod(a.Path("in/a.pcap"), 0o440))
		a.Run(config)
		config.Options = Writing(convert.Target{ByteOrder: variants.LittleEndian})
		a.Run(config)
		for name, state := range a.Tree(".") {
			isStale := state.Sum == Sum(Standard(1)) && !strings.Contains(name, ".orig")
			if isStale || state.Mode.IsRegular() && state.Mode&0o222 != 0 {
				t.Errorf("%s was not replaced, or has mode %v", name, state.Mode)
			}
		}
	}
}

func TestAWriterAtAnyMomentKeepsItsFile(t *testing.T) {
	for _, name := range []string{"a.pcap", "a.snoop"} {
		original := map[string][]byte{"a.pcap": Nokia(1), "a.snoop": Snoop(1)}[name]
		for _, moment := range [][2]string{{"create", ".intent"}, {"sync", ".intent"}, {BacksUp, ".orig"}} {
			for _, closes := range []bool{false, true} {
				a := NewSite(t, Files{name: original})
				want := original
				config := NoBackup
				config.System = Before(moment[0], moment[1], func() {
					writer, err := os.OpenFile(a.Path("in/"+name), os.O_WRONLY|os.O_APPEND, 0)
					Must(t, err)
					t.Cleanup(func() { writer.Close() })
					if closes {
						_, err := writer.WriteString("more")
						Must(t, err, writer.Close())
						want = slices.Concat(original, []byte("more"))
					}
				})
				WantLook(t, a.Run(config), "so it was left alone")
				a.Want("in", Files{name: want})
			}
		}
	}
}

func TestAFileThatChangesAfterAKillIsNotLost(t *testing.T) {
	stopAt := func(name, ending string) *faultfs.System {
		return &faultfs.System{Decide: func(op faultfs.Operation) faultfs.Fault {
			if IsOperation(op, name, ending) {
				return faultfs.Stop
			}
			return faultfs.None
		}}
	}
	killed := func(system *faultfs.System) *Site {
		a := NewSite(t, Files{"a.pcap": Nokia(1)})
		config := NoBackup
		config.System = system
		_, _ = a.Start(config) // it is stopped
		return a
	}

	a := killed(stopAt(BacksUp, ".orig"))
	a.Put("in/a.pcap", Nokia(2))
	a.Run(NoBackup)
	a.Want("in", Files{"a.pcap": Standard(2)})

	a = killed(stopAt("remove", ".orig"))
	a.Put("in/a.pcap", Standard(2))
	WantLook(t, a.Run(NoBackup), "its output has changed")
	a.Want("in", Files{"a.pcap": Standard(2), "a.pcap.orig": Nokia(1)})
}

func TestASecondRunAtEveryOperation(t *testing.T) {
	for _, kind := range faultfs.Kinds {
		for _, name := range []string{"a.pcap", "a.snoop"} {
			original := map[string][]byte{"a.pcap": Damaged(), "a.snoop": Snoop(1)}[name]
			a := NewSite(t, nil)
			for number, reached := 0, true; reached; number++ {
				reached = false
				a.Reset(Files{"d/" + name: original})
				interlope := func(op faultfs.Operation) faultfs.Fault {
					if op.Number == number {
						reached = true
						a.Run(batch.Config{Paths: []string{"in/d"}, InPlace: true, System: &faultfs.System{Kind: kind}})
					}
					return faultfs.None
				}
				a.Run(batch.Config{InPlace: true, System: &faultfs.System{Kind: kind, Decide: interlope}})
				a.Want("in/d", Files{"a.pcap": nil, name + ".orig": original})
				if !reached {
					continue
				}
				if rows := a.Rows("in", "in/d"); len(rows) != 1 || rows[0].Input.SHA256 != Sum(original) {
					t.Fatalf("%s, operation %d: the journals say %+v", kind.Name, number, rows)
				}
			}
		}
	}
}

func TestNamesThatOthersTakeMeanwhileAreLeftToThem(t *testing.T) {
	a := NewSite(t, Files{"a.snoop": Snoop(1)})
	config := InPlace
	config.System = Before(BacksUp, ".orig", func() { a.Put("in/a.snoop.orig", Snoop(1)) })
	a.Run(config)
	a.Want("in", Files{"a.pcap": Standard(1), "a.snoop.orig": Snoop(1), "a.snoop.orig.2": Snoop(1)})

	a.Reset(Files{"a.snoop": Snoop(1)})
	config.System = Before("rename", "/a.pcap", func() { a.Put("in/a.pcap", Standard(1)) })
	if result, _ := a.Start(config); result.Summary.Outcomes[journal.Failed].Files != 1 {
		t.Error("a name that was taken fails nothing")
	}
	a.Want("in", Files{"a.pcap": Standard(1), "a.snoop": Snoop(1)})
}
