package names_test

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/batch"
	. "example.com/pcapmend/internal/testkit/batchtest"
	"example.com/pcapmend/internal/testkit/faultfs"
	"example.com/pcapmend/internal/testkit/synth"
)

func TestMain(m *testing.M) { Main(m) }

// In each case a first run has made out/a.pcap of in/a.snoop, and then another input wants that name.
func TestAnOutputBelongsToOneInput(t *testing.T) {
	for name, next := range map[string]func(a *Site) batch.Config{
		"added": func(a *Site) batch.Config {
			a.Put("in/a.pcap", Nokia(2))
			return ToOut
		},
		"the first is moved away": func(a *Site) batch.Config {
			a.Rename("in/a.snoop", "gone")
			a.Put("in/a.pcap", Nokia(2))
			return ToOut
		},
		"at the very path of the first": func(a *Site) batch.Config {
			a.Rename("in/a.snoop", "gone")
			a.Put("in/a.snoop", Snoop(2))
			return ToOut
		},
		"in another tree": func(a *Site) batch.Config {
			a.Put("other/a.snoop", Snoop(2))
			return batch.Config{Paths: []string{"other"}, OutDir: "out"}
		},
		"with another journal": func(a *Site) batch.Config {
			a.Put("in/a.pcap", Nokia(2))
			return batch.Config{OutDir: "out", Journal: "second.jsonl", Include: []string{"*.pcap"}}
		},
		"after all has moved": func(a *Site) batch.Config {
			a.Move()
			a.Put("in/a.pcap", Nokia(2))
			return ToOut
		},
	} {
		for _, journal := range []string{"", "first.jsonl"} {
			for _, force := range []bool{false, true} {
				t.Run(fmt.Sprint(name, journal, force), func(t *testing.T) {
					a := NewSite(t, Files{"a.snoop": Snoop(1)})
					a.Run(batch.Config{OutDir: "out", Journal: journal})
					config := next(a)
					config.Options.Write.Force = force
					a.Run(config)
					a.Run(config)
					a.Want("out", Files{"a.pcap": Standard(1), "a~2.pcap": Standard(2)})
				})
			}
		}
	}
}

func TestARunIntoASubdirectoryKeepsTheOutputsThere(t *testing.T) {
	a := NewSite(t, Files{"d/a.pcap": Nokia(1)})
	a.Run(ToOut)
	a.Put("other/a.pcap", Nokia(2))
	a.Run(Forced(batch.Config{Paths: []string{"other"}, OutDir: "out/d"}))
	a.Want("out", Files{"d/a.pcap": Standard(1), "d/a~2.pcap": Standard(2)})
}

func TestAJournalThatCannotBeReadKeepsEveryOutputBesideIt(t *testing.T) {
	a := NewSite(t, Files{"d/a.pcap": Nokia(1), "d/b.pcap": Nokia(2)})
	a.Put("out/d/a.pcap", Standard(3))
	a.Put("out/d/b.pcap", Standard(4))
	a.Put("out/d/pcapmend-journal.jsonl", []byte(`{"version":2}`+"\n"))
	result, err := a.Start(Forced(ToOut))
	Must(t, err)
	WantLook(t, result, "d/a.pcap: failed: it has version 2", "d/b.pcap: failed: it has version 2")
	a.Want("out", Files{"d/a.pcap": Standard(3), "d/b.pcap": Standard(4)})
}

func TestARenamedOutputStaysItsInputs(t *testing.T) {
	a := NewSite(t, Files{"a.pcap": Nokia(1)})
	a.Run(ToOut)
	a.Rename("out/a.pcap", "out/b.pcap")
	a.Rename("in/a.pcap", "gone")
	a.Put("in/b.pcap", Nokia(2))
	a.Run(Forced(ToOut))
	a.Want("out", Files{"b.pcap": Standard(1), "b~2.pcap": Standard(2)})
}

// A hard link stands in for a file system that finds one file under both spellings.
func TestNamesThatDifferInCase(t *testing.T) {
	if IsWindows {
		t.Skip("a limit of Windows: it cannot make two such inputs")
	}
	a := NewSite(t, Files{"Trace.pcap": Nokia(1), "trace.pcap": Nokia(2)})
	a.Run(ToOut)
	a.Want("out", Files{"Trace.pcap": Standard(1), "trace.pcap": Standard(2)})

	a.Reset(Files{"Trace.pcap": Nokia(1), "trace.pcap": Nokia(2)})
	config := Forced(ToOut)
	config.System = Before("write", ".jsonl", func() { Must(t, os.Link(a.Path("out/Trace.pcap"), a.Path("out/trace.pcap"))) })
	a.Run(config)
	a.Want("out", Files{"Trace.pcap": Standard(1), "trace.pcap": Standard(1), "trace~2.pcap": Standard(2)})
}

func TestAnInputThatChangesKeepsItsOutputsName(t *testing.T) {
	NeedCreationTimes(t)
	a := NewSite(t, Files{"a.pcap": Nokia(1), "a.snoop": Snoop(2)})
	a.Run(ToOut)
	Must(t, os.Remove(a.Path("in/a.pcap")), os.Remove(a.Path("out/a.pcap")))
	a.Put("in/a.snoop", Snoop(3))
	WantLook(t, a.Run(ToOut), "whose output is kept as a~2.pcap.orig")
	a.Want("out", Files{"a~2.pcap": Standard(3), "a~2.pcap.orig": Standard(2)})

	// A longer copy that takes its place, as rsync leaves it, is the same input too.
	longer := synth.Traffic(3, 9)
	a.Put("copy", synth.Variant("snoop", synth.Big).Lay(longer).Bytes)
	a.Rename("copy", "in/a.snoop")
	a.Run(ToOut)
	a.Want("out", Files{"a~2.pcap": synth.Standard(synth.Big).Lay(longer).Bytes, "a~2.pcap.orig": Standard(2)})
}

func TestTheOutputOfAnOverwrittenInputSurvivesAStopAtEveryOperation(t *testing.T) {
	NeedCreationTimes(t)
	for _, kind := range faultfs.Kinds {
		a := NewSite(t, nil)
		overwrite := func(system *faultfs.System) {
			a.Reset(Files{"a.pcap": Nokia(1)})
			a.Run(ToOut)
			a.Put("in/a.pcap", Nokia(2))
			_, _ = a.Start(batch.Config{OutDir: "out", System: system}) // it may be stopped
			a.Run(batch.Config{OutDir: "out", System: &faultfs.System{Kind: kind}})
			a.Want("out", Files{"a.pcap": Standard(2), "a.pcap.orig": Standard(1)})
		}
		undisturbed := &faultfs.System{Kind: kind}
		overwrite(undisturbed)
		for _, op := range undisturbed.Operations() {
			overwrite(&faultfs.System{Kind: kind, Decide: faultfs.At(op.Number, faultfs.Stop)})
		}
	}
}

func TestSomeoneElsesFileGivesWayOnlyToForce(t *testing.T) {
	a := NewSite(t, Files{"a.pcap": Nokia(1)})
	a.Run(ToOut)
	a.Put("mine", []byte("mine"))
	a.Rename("mine", "out/a.pcap")
	result, _ := a.Start(ToOut)
	WantLook(t, result, "--force replaces it")
	a.Want("out", Files{"a.pcap": []byte("mine")})
	a.Run(Forced(ToOut))
	a.Want("out", Files{"a.pcap": Standard(1)})
}

func TestSplitOutputsAvoidTheNamesOfOtherInputs(t *testing.T) {
	a := NewSite(t, Files{"a.pcap": TwoLinks(), "a-ethernet.pcap": Nokia(2)})
	a.Run(batch.Config{OutDir: "out", Options: Split})
	a.Want("out", Files{"a-ethernet.pcap": Standard(2), "a~2-ethernet.pcap": Standard(1), "a~2-user0.pcap": nil})
}

func TestTheLongestNamesStayApart(t *testing.T) {
	other := strings.Replace(LongestName, "n.", "m.", 1)
	a := NewSite(t, Files{LongestName: Nokia(1), other: Nokia(2)})
	config := InPlace
	config.Options = Writing(convert.Target{Compression: compress.LZ4})
	a.Run(config)
	var sums []string
	for _, state := range a.Tree("in") {
		sums = append(sums, state.Sum)
	}
	if len(sums) != 4 || !slices.Contains(sums, Sum(Nokia(1))) || !slices.Contains(sums, Sum(Nokia(2))) {
		t.Errorf("%v", a.Tree("in"))
	}
	if again := a.Run(config); again.Resumed != 2 || len(again.Summary.Looks) > 0 {
		t.Errorf("%d resumed: %s", again.Resumed, LooksOf(again))
	}
}
