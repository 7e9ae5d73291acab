package batch

import (
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/testkit/faultfs"
	"example.com/pcapmend/variants"
)

// A scenario is one way of publishing.
type scenario struct {
	name   string
	inputs files
	// earlier, if set, is a run that has finished before.
	earlier *Config
	config  Config
}

func writing(target convert.Target) convert.Options { return convert.Options{Write: target} }

var (
	split       = writing(convert.Target{Split: true})
	splitLittle = writing(convert.Target{Split: true, ByteOrder: variants.LittleEndian})
	longestName = strings.Repeat("n", 250) + ".pcap"
)

var scenarios = []scenario{
	{name: "out-dir", inputs: files{"d/a.pcap": standard(1), "d/a.snoop": snoop(2)}, config: Config{OutDir: "out"}},
	{
		name:    "out-dir, split again",
		inputs:  files{"a.pcap": twoLinks()},
		earlier: &Config{OutDir: "out", Options: split},
		config:  Config{OutDir: "out", Options: splitLittle},
	},
	{name: "in place, longest name", inputs: files{longestName: damaged()}, config: Config{InPlace: true}},
	{name: "in place, split", inputs: files{"a.pcap": twoLinks()}, config: Config{InPlace: true, Options: split}},
	{name: "no backup", inputs: files{"a.pcap": nokia(1)}, config: Config{InPlace: true, NoBackup: true}},
	{
		name:   "no backup, new name",
		inputs: files{"a.snoop": snoop(1)},
		config: Config{Paths: []string{"in/a.snoop"}, InPlace: true, NoBackup: true},
	},
}

// A trial runs a scenario again and again on one kind of file system, and holds each end against an undisturbed run's.
type trial struct {
	t        *testing.T
	scenario scenario
	kind     faultfs.Kind
	archive  *archive

	before, after map[string]fileState
	report        string
	operations    []faultfs.Operation
}

func eachTrial(t *testing.T, test func(*trial)) {
	for _, s := range scenarios {
		for _, kind := range faultfs.Kinds {
			t.Run(s.name+"/"+kind.Name, func(t *testing.T) {
				t.Parallel()
				test(newTrial(t, s, kind))
			})
		}
	}
}

func newTrial(t *testing.T, s scenario, kind faultfs.Kind) *trial {
	tr := &trial{t: t, scenario: s, kind: kind, archive: newArchive(t, nil)}
	tr.setUp()
	tr.before = tr.archive.tree(".")
	system := &faultfs.System{Kind: kind}
	if !tr.runWith(system) {
		t.Fatal("an undisturbed run fails")
	}
	tr.after = tr.archive.tree(".")
	tr.report = tr.archive.report(s.config)
	tr.operations = system.Operations()
	return tr
}

func (tr *trial) setUp() {
	tr.archive.reset(tr.scenario.inputs)
	if tr.scenario.earlier != nil {
		tr.archive.run(*tr.scenario.earlier)
	}
}

// runWith reports whether the run says that all went well.
func (tr *trial) runWith(system *faultfs.System) bool {
	config := tr.scenario.config
	config.System = system
	result, err := tr.archive.start(config)
	return err == nil && !strings.Contains(looksOf(result), ": failed: ")
}

func (tr *trial) disturb(op faultfs.Operation, fault faultfs.Fault) bool {
	return tr.runWith(&faultfs.System{Kind: tr.kind, Decide: faultfs.At(op.Number, fault)})
}

func visibleFiles(tree map[string]fileState) map[string]fileState {
	tree = maps.Clone(tree)
	maps.DeleteFunc(tree, func(name string, state fileState) bool {
		return state.mode.IsDir() || strings.HasPrefix(filepath.Base(name), ".")
	})
	return tree
}

// checkSafe holds at any moment: every visible file is whole, and every original has a visible name, unless it was
// to be removed and all its outputs are there.
func (tr *trial) checkSafe(when string) {
	tr.t.Helper()
	now := visibleFiles(tr.archive.tree("."))
	states := slices.Collect(maps.Values(now))
	for name, state := range now {
		if state != tr.after[name] && !slices.Contains(slices.Collect(maps.Values(tr.before)), state) {
			tr.t.Fatalf("%s: %s is neither an original nor an output", when, name)
		}
	}
	isDone := tr.scenario.config.NoBackup && maps.Equal(now, visibleFiles(tr.after))
	for name := range tr.scenario.inputs {
		if !slices.Contains(states, tr.before["in/"+name]) && !isDone {
			tr.t.Fatalf("%s: the original of %s is lost", when, name)
		}
	}
}

func (tr *trial) checkResumes(when string) {
	tr.t.Helper()
	tr.checkSafe(when)
	config := tr.scenario.config
	config.System = &faultfs.System{Kind: tr.kind}
	result, err := tr.archive.start(config)
	if got := tr.archive.tree("."); err != nil || !maps.Equal(got, tr.after) {
		tr.t.Fatalf("%s: %v %s\nthe tree ends as %v\nand not as %v", when, err, looksOf(result), got, tr.after)
	}
	if got := tr.archive.report(config); got != tr.report {
		tr.t.Fatalf("%s: the report is\n%s\nand not\n%s", when, got, tr.report)
	}
}

func changesNames(op faultfs.Operation) bool {
	return slices.Contains([]string{"rename", "link", "remove"}, op.Name)
}

func TestAFailureAtEveryOperation(t *testing.T) {
	eachTrial(t, func(tr *trial) {
		for _, op := range tr.operations {
			for _, fault := range []faultfs.Fault{faultfs.Fail, faultfs.LoseReply} {
				if fault == faultfs.LoseReply && !changesNames(op) {
					continue
				}
				when := fmt.Sprint("fault ", fault, " at ", op)
				tr.setUp()
				succeeded := tr.disturb(op, fault)
				now := visibleFiles(tr.archive.tree("."))
				if succeeded && !maps.Equal(now, visibleFiles(tr.after)) {
					tr.t.Fatalf("%s: the run does not fail, and leaves %v", when, now)
				}
				tr.checkAllOrNothing(when, now)
				tr.checkResumes(when)
			}
		}
	})
}

// checkAllOrNothing allows for a backup that is still to be removed.
func (tr *trial) checkAllOrNothing(when string, now map[string]fileState) {
	isAll := true
	for name, state := range visibleFiles(tr.after) {
		isAll = isAll && now[name] == state
	}
	if len(tr.scenario.inputs) == 1 && !isAll && !maps.Equal(now, visibleFiles(tr.before)) {
		tr.t.Fatalf("%s: half of it is published: %v", when, now)
	}
}

func TestAStopAtEveryOperation(t *testing.T) {
	eachTrial(t, func(tr *trial) {
		for _, op := range tr.operations {
			for _, moves := range []bool{false, true} {
				tr.setUp()
				tr.disturb(op, faultfs.Stop)
				if moves {
					tr.archive.move()
				}
				tr.checkResumes(fmt.Sprint("stop at ", op, ", moved: ", moves))
			}
		}
	})
}

// Recovery is stopped too: each run gets one change of names further than the last.
func TestStopsWhileRecovering(t *testing.T) {
	eachTrial(t, func(tr *trial) {
		for _, op := range tr.operations {
			if !changesNames(op) {
				continue
			}
			tr.setUp()
			tr.disturb(op, faultfs.Stop)
			for range 4 {
				changes := 0
				tr.runWith(&faultfs.System{Kind: tr.kind, Decide: func(op faultfs.Operation) faultfs.Fault {
					if changesNames(op) {
						changes++
					}
					if changes > 1 {
						return faultfs.Stop
					}
					return faultfs.None
				}})
				tr.checkSafe(fmt.Sprint("stops after one at ", op))
			}
			tr.checkResumes(fmt.Sprint("stops after one at ", op))
		}
	})
}

// The most is at stake just before a sync, and at the end.
func TestAPowerCutBeforeEverySync(t *testing.T) {
	eachTrial(t, func(tr *trial) {
		tr.setUp()
		disk, err := faultfs.NewDisk(tr.archive.root)
		must(tr.t, err)
		cuts := map[string][]faultfs.Cut{}
		noteCuts := func(when string) {
			ways, err := disk.Cuts()
			if err != nil {
				tr.t.Error(err)
			}
			cuts[when] = ways
		}
		tr.runWith(&faultfs.System{Kind: tr.kind, Disk: disk, Decide: func(op faultfs.Operation) faultfs.Fault {
			if op.Name == "sync" {
				noteCuts(fmt.Sprint("before ", op))
			}
			return faultfs.None
		}})
		noteCuts("at the end")
		for _, cut := range cuts["at the end"] {
			must(tr.t, cut.Restore())
			if now := visibleFiles(tr.archive.tree(".")); !maps.Equal(now, visibleFiles(tr.after)) {
				tr.t.Fatalf("a run that has ended is not durable: %v", now)
			}
		}
		for when, ways := range cuts {
			for i, cut := range ways {
				must(tr.t, cut.Restore())
				tr.checkResumes(fmt.Sprintf("power cut %d %s", i, when))
			}
		}
	})
}
