package commit_test

import (
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.com/pcapmend/internal/batch"
	. "example.com/pcapmend/internal/testkit/batchtest"
	"example.com/pcapmend/internal/testkit/faultfs"
)

// A scenario is one way of publishing.
type scenario struct {
	name   string
	inputs Files
	// earlier, if set, is a run that has finished before.
	earlier *batch.Config
	config  batch.Config
}

var scenarios = []scenario{
	{name: "out-dir", inputs: Files{"d/a.pcap": Standard(1), "d/a.snoop": Snoop(2)}, config: batch.Config{OutDir: "out"}},
	{
		name:    "out-dir, split again",
		inputs:  Files{"a.pcap": TwoLinks()},
		earlier: &batch.Config{OutDir: "out", Options: Split},
		config:  batch.Config{OutDir: "out", Options: SplitLittle},
	},
	{name: "in place, longest name", inputs: Files{LongestName: Damaged()}, config: batch.Config{InPlace: true}},
	{name: "in place, split", inputs: Files{"a.pcap": TwoLinks()}, config: batch.Config{InPlace: true, Options: Split}},
	{name: "no backup", inputs: Files{"a.pcap": Nokia(1)}, config: batch.Config{InPlace: true, NoBackup: true}},
	{
		name:   "no backup, new name",
		inputs: Files{"a.snoop": Snoop(1)},
		config: batch.Config{Paths: []string{"in/a.snoop"}, InPlace: true, NoBackup: true},
	},
}

// A trial runs a scenario again and again on one kind of file system, and holds each end against an undisturbed run's.
type trial struct {
	t        *testing.T
	scenario scenario
	kind     faultfs.Kind
	archive  *Site

	before, after map[string]FileState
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
	tr := &trial{t: t, scenario: s, kind: kind, archive: NewSite(t, nil)}
	tr.setUp()
	tr.before = tr.archive.Tree(".")
	system := &faultfs.System{Kind: kind}
	if !tr.runWith(system) {
		t.Fatal("an undisturbed run fails")
	}
	tr.after = tr.archive.Tree(".")
	tr.report = tr.archive.Report(s.config)
	for _, op := range system.Operations() {
		if changesNames(op) || isSampled(op.Number) {
			tr.operations = append(tr.operations, op)
		}
	}
	return tr
}

// isSampled thins out the cases on Windows, whose tests run under Wine, where each call on a file goes through a server
// and all cases would take many minutes. It is in renaming and removing that Windows differs, so none of those
// operations is left out. Other systems try every case.
func isSampled(number int) bool {
	const oneIn = 7
	return !IsWindows || number%oneIn == 0
}

func (tr *trial) setUp() {
	tr.archive.Reset(tr.scenario.inputs)
	if tr.scenario.earlier != nil {
		tr.archive.Run(*tr.scenario.earlier)
	}
}

// runWith reports whether the run says that all went well.
func (tr *trial) runWith(system *faultfs.System) bool {
	config := tr.scenario.config
	config.System = system
	result, err := tr.archive.Start(config)
	return err == nil && !strings.Contains(LooksOf(result), ": failed: ")
}

func (tr *trial) disturb(op faultfs.Operation, fault faultfs.Fault) bool {
	return tr.runWith(&faultfs.System{Kind: tr.kind, Decide: faultfs.At(op.Number, fault)})
}

func visibleFiles(tree map[string]FileState) map[string]FileState {
	tree = maps.Clone(tree)
	maps.DeleteFunc(tree, func(name string, state FileState) bool {
		return state.Mode.IsDir() || strings.HasPrefix(filepath.Base(name), ".")
	})
	return tree
}

// checkSafe holds at any moment: every visible file is whole, and every original has a visible name, unless it was
// to be removed and all its outputs are there.
func (tr *trial) checkSafe(when string) {
	tr.t.Helper()
	now := visibleFiles(tr.archive.Tree("."))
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
	result, err := tr.archive.Start(config)
	if got := tr.archive.Tree("."); err != nil || !maps.Equal(got, tr.after) {
		tr.t.Fatalf("%s: %v %s\nthe tree ends as %v\nand not as %v", when, err, LooksOf(result), got, tr.after)
	}
	if got := tr.archive.Report(config); got != tr.report {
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
				now := visibleFiles(tr.archive.Tree("."))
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
func (tr *trial) checkAllOrNothing(when string, now map[string]FileState) {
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
				if IsWindows && moves != (op.Number%2 == 0) { // see isSampled
					continue
				}
				tr.setUp()
				tr.disturb(op, faultfs.Stop)
				if moves {
					tr.archive.Move()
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
		disk, err := faultfs.NewDisk(tr.archive.Root)
		Must(tr.t, err)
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
			Must(tr.t, cut.Restore())
			if now := visibleFiles(tr.archive.Tree(".")); !maps.Equal(now, visibleFiles(tr.after)) {
				tr.t.Fatalf("a run that has ended is not durable: %v", now)
			}
		}
		number := 0
		for _, when := range slices.Sorted(maps.Keys(cuts)) {
			for i, cut := range cuts[when] {
				number++
				if !isSampled(number) {
					continue
				}
				Must(tr.t, cut.Restore())
				tr.checkResumes(fmt.Sprintf("power cut %d %s", i, when))
			}
		}
	})
}

func TestMembersResumeAfterEveryFault(t *testing.T) {
	inputs := Files{"x.tar": TarOf(t, Member("d/a.pcap", Nokia(1)), Member("d/a.snoop", Snoop(2)))}
	for _, kind := range faultfs.Kinds {
		tr := newTrial(t, scenario{inputs: inputs, config: WithArchives}, kind)
		for _, op := range tr.operations {
			for _, fault := range []faultfs.Fault{faultfs.Fail, faultfs.Stop} {
				tr.setUp()
				tr.disturb(op, fault)
				tr.checkResumes(fmt.Sprint(kind.Name, ": fault ", fault, " at ", op))
			}
		}
	}
}
