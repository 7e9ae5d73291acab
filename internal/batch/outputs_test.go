package batch

import (
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"
	"testing"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/testkit/faultfs"
	"example.com/pcapmend/internal/testkit/synth"
)

func forced(config Config) Config {
	config.Options.Write.Force = true
	return config
}

// In each case a first run has made out/a.pcap of in/a.snoop, and then another input wants that name.
func TestAnOutputBelongsToOneInput(t *testing.T) {
	for name, next := range map[string]func(a *archive) Config{
		"added": func(a *archive) Config {
			a.put("in/a.pcap", nokia(2))
			return toOut
		},
		"the first is moved away": func(a *archive) Config {
			a.rename("in/a.snoop", "gone")
			a.put("in/a.pcap", nokia(2))
			return toOut
		},
		"at the very path of the first": func(a *archive) Config {
			a.rename("in/a.snoop", "gone")
			a.put("in/a.snoop", snoop(2))
			return toOut
		},
		"in another tree": func(a *archive) Config {
			a.put("other/a.snoop", snoop(2))
			return Config{Paths: []string{"other"}, OutDir: "out"}
		},
		"with another journal": func(a *archive) Config {
			a.put("in/a.pcap", nokia(2))
			return Config{OutDir: "out", Journal: "second.jsonl", Include: []string{"*.pcap"}}
		},
		"after all has moved": func(a *archive) Config {
			a.move()
			a.put("in/a.pcap", nokia(2))
			return toOut
		},
	} {
		for _, journal := range []string{"", "first.jsonl"} {
			for _, force := range []bool{false, true} {
				t.Run(fmt.Sprint(name, journal, force), func(t *testing.T) {
					a := newArchive(t, files{"a.snoop": snoop(1)})
					a.run(Config{OutDir: "out", Journal: journal})
					config := next(a)
					config.Options.Write.Force = force
					a.run(config)
					a.run(config)
					a.want("out", files{"a.pcap": standard(1), "a~2.pcap": standard(2)})
				})
			}
		}
	}
}

func TestARunIntoASubdirectoryKeepsTheOutputsThere(t *testing.T) {
	a := newArchive(t, files{"d/a.pcap": nokia(1)})
	a.run(toOut)
	a.put("other/a.pcap", nokia(2))
	a.run(forced(Config{Paths: []string{"other"}, OutDir: "out/d"}))
	a.want("out", files{"d/a.pcap": standard(1), "d/a~2.pcap": standard(2)})
}

func TestARenamedOutputStaysItsInputs(t *testing.T) {
	a := newArchive(t, files{"a.pcap": nokia(1)})
	a.run(toOut)
	a.rename("out/a.pcap", "out/b.pcap")
	a.rename("in/a.pcap", "gone")
	a.put("in/b.pcap", nokia(2))
	a.run(forced(toOut))
	a.want("out", files{"b.pcap": standard(1), "b~2.pcap": standard(2)})
}

// A hard link stands in for a file system that finds one file under both spellings.
func TestNamesThatDifferInCase(t *testing.T) {
	if isWindows {
		t.Skip("a limit of Windows: it cannot make two such inputs")
	}
	a := newArchive(t, files{"Trace.pcap": nokia(1), "trace.pcap": nokia(2)})
	a.run(toOut)
	a.want("out", files{"Trace.pcap": standard(1), "trace.pcap": standard(2)})

	a.reset(files{"Trace.pcap": nokia(1), "trace.pcap": nokia(2)})
	config := forced(toOut)
	config.System = before("write", ".jsonl", func() { must(t, os.Link(a.path("out/Trace.pcap"), a.path("out/trace.pcap"))) })
	a.run(config)
	a.want("out", files{"Trace.pcap": standard(1), "trace.pcap": standard(1), "trace~2.pcap": standard(2)})
}

func TestAnInputThatChangesKeepsItsOutputsName(t *testing.T) {
	needCreationTimes(t)
	a := newArchive(t, files{"a.pcap": nokia(1), "a.snoop": snoop(2)})
	a.run(toOut)
	must(t, os.Remove(a.path("in/a.pcap")), os.Remove(a.path("out/a.pcap")))
	a.put("in/a.snoop", snoop(3))
	wantLook(t, a.run(toOut), "whose output is kept as a~2.pcap.orig")
	a.want("out", files{"a~2.pcap": standard(3), "a~2.pcap.orig": standard(2)})

	// A longer copy that takes its place, as rsync leaves it, is the same input too.
	longer := synth.Traffic(3, 9)
	a.put("copy", synth.Variant("snoop", synth.Big).Lay(longer).Bytes)
	a.rename("copy", "in/a.snoop")
	a.run(toOut)
	a.want("out", files{"a~2.pcap": synth.Standard(synth.Big).Lay(longer).Bytes, "a~2.pcap.orig": standard(2)})
}

func TestTheOutputOfAnOverwrittenInputSurvivesAStopAtEveryOperation(t *testing.T) {
	needCreationTimes(t)
	for _, kind := range faultfs.Kinds {
		a := newArchive(t, nil)
		overwrite := func(system *faultfs.System) {
			a.reset(files{"a.pcap": nokia(1)})
			a.run(toOut)
			a.put("in/a.pcap", nokia(2))
			_, _ = a.start(Config{OutDir: "out", System: system}) // it may be stopped
			a.run(Config{OutDir: "out", System: &faultfs.System{Kind: kind}})
			a.want("out", files{"a.pcap": standard(2), "a.pcap.orig": standard(1)})
		}
		undisturbed := &faultfs.System{Kind: kind}
		overwrite(undisturbed)
		for _, op := range undisturbed.Operations() {
			overwrite(&faultfs.System{Kind: kind, Decide: faultfs.At(op.Number, faultfs.Stop)})
		}
	}
}

func TestSomeoneElsesFileGivesWayOnlyToForce(t *testing.T) {
	a := newArchive(t, files{"a.pcap": nokia(1)})
	a.run(toOut)
	a.put("mine", []byte("mine"))
	a.rename("mine", "out/a.pcap")
	result, _ := a.start(toOut)
	wantLook(t, result, "--force replaces it")
	a.want("out", files{"a.pcap": []byte("mine")})
	a.run(forced(toOut))
	a.want("out", files{"a.pcap": standard(1)})
}

func TestSplitOutputsAvoidTheNamesOfOtherInputs(t *testing.T) {
	a := newArchive(t, files{"a.pcap": twoLinks(), "a-ethernet.pcap": nokia(2)})
	a.run(Config{OutDir: "out", Options: split})
	a.want("out", files{"a-ethernet.pcap": standard(2), "a~2-ethernet.pcap": standard(1), "a~2-user0.pcap": nil})
}

func TestTheLongestNamesStayApart(t *testing.T) {
	other := strings.Replace(longestName, "n.", "m.", 1)
	a := newArchive(t, files{longestName: nokia(1), other: nokia(2)})
	config := inPlace
	config.Options = writing(convert.Target{Compression: compress.LZ4})
	a.run(config)
	var sums []string
	for _, state := range a.tree("in") {
		sums = append(sums, state.sum)
	}
	if len(sums) != 4 || !slices.Contains(sums, sum(nokia(1))) || !slices.Contains(sums, sum(nokia(2))) {
		t.Errorf("%v", a.tree("in"))
	}
	if again := a.run(config); again.Resumed != 2 || len(again.Summary.Looks) > 0 {
		t.Errorf("%d resumed: %s", again.Resumed, looksOf(again))
	}
}

func TestDirectoriesAreNeverOpenedWider(t *testing.T) {
	needModes(t)
	a := newArchive(t, files{"new/a.pcap": nokia(1), "wide/a.pcap": nokia(1), "narrow/a.pcap": nokia(1)})
	wantModes := func(want map[string]fs.FileMode) {
		t.Helper()
		got := a.tree(".")
		for name, mode := range want {
			if got[name].mode != fs.ModeDir|mode {
				t.Errorf("%s has mode %v, want %v", name, got[name].mode, mode)
			}
		}
	}
	must(t, os.Chmod(a.path("in/new"), fs.ModeSetgid|0o570))
	a.run(toOut)
	wantModes(map[string]fs.FileMode{"out": 0o750, "out/new": fs.ModeSetgid | 0o770})

	for dir, mode := range map[string]fs.FileMode{"old": 0o777, "old/wide": 0o755, "old/narrow": 0o700} {
		must(t, os.MkdirAll(a.path(dir), 0o700), os.Chmod(a.path(dir), mode))
	}
	wantLook(t, a.run(Config{OutDir: "old"}), "more open than the input")
	wantModes(map[string]fs.FileMode{"old": 0o777, "old/wide": 0o750, "old/narrow": 0o700})

	// A run that has no file to do still follows a directory that was closed.
	must(t, os.Chmod(a.path("in/new"), 0o700))
	a.run(toOut)
	wantModes(map[string]fs.FileMode{"out/new": fs.ModeSetgid | 0o700})
}

func TestWorkersSideBySideEndLikeOne(t *testing.T) {
	inputs := files{"two.pcap": twoLinks()}
	for i := range uint64(4) {
		inputs[fmt.Sprint("d/", i, ".pcap")] = nokia(i)
		inputs[fmt.Sprint("d/", i, ".snoop")] = snoop(i + 4)
	}
	for _, config := range []Config{toOut, inPlace} {
		var reports []string
		for _, config.Jobs = range []int{1, 4} {
			a := newArchive(t, inputs)
			config.Options = split
			a.run(config)
			a.move()
			config.Options = splitLittle
			a.run(config)
			lines := strings.Split(a.report(config), "\n")
			slices.Sort(lines) // the parts of a split file are done in any order
			reports = append(reports, strings.Join(lines, "\n"))
		}
		if reports[0] != reports[1] {
			t.Errorf("one worker:\n%s\nfour:\n%s", reports[0], reports[1])
		}
	}
}

// Inputs of one family are named in turn and under one lock. Otherwise each may take the other's new output for a
// file that no journal knows, which --force replaces.
func TestOtherFormatsShareTheFamilyOfTheirOutput(t *testing.T) {
	for _, input := range []string{"d/a.erf", "d/a.etl.gz", "d/a.pkt"} {
		if familyOf(input) != familyOf("d/a.pcapng") || lockPathFor(input) != lockPathFor("d/a.pcapng") {
			t.Errorf("%s is in the family %s", input, familyOf(input))
		}
	}
}

func TestNumberOf(t *testing.T) {
	for names, want := range map[[2]string]int{
		{"a.pcap", "a.snoop"}: 1, {"a~2.pcap", "a.snoop"}: 2, {"b.pcap", "a.snoop"}: 0,
		{"a.pcapng", "a.erf"}: 1, {"a~3.pcapng", "a.erf"}: 3, {"a.erf~2", "a.erf"}: 2,
	} {
		if got := numberOf(names[0], names[1]); got != want {
			t.Errorf("%q: %d", names, got)
		}
	}
}
