package classify

import (
	"bytes"
	"testing"

	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/variants"
)

func takeRun(c *Classifier, b []byte) (Run, []variants.Record) {
	out := make([]variants.Record, 64)
	run := c.TakeRun(b, 0, nil, out)
	return run, out[:run.Records]
}

func TestRoutineRecords(t *testing.T) {
	routine := func(r record, settings ...setting) bool {
		run, _ := takeRun(newClassifier(settings...), view(frame(60), r, frame(60).times(2)).Data)
		return run.Records > 0
	}
	check(t, "whole", routine(frame(200)), true)
	check(t, "longer than any before", routine(frame(1001)), false)
	check(t, "empty", routine(opaque(0)), false)
	check(t, "an overflowing fraction", routine(frame(60).fraction(1e6)), false)
	check(t, "a fraction that copies the length", routine(frame(60).fraction(60)), false)
	check(t, "back in time", routine(frame(60).at(now-2)), false)
	check(t, "days ahead", routine(frame(60).at(now+200_000)), false)
	check(t, "sliced", routine(frame(200).sliced(96)), false)
	check(t, "sliced as usual", routine(frame(200).sliced(96), slicesAt96), true)
	check(t, "sliced from an absurd length", routine(opaque(96).lengths(96, 1<<30), slicesAt96), false)
	check(t, "sliced loosely", routine(frame(200).sliced(80), slicesLoosely), true)
	check(t, "swapped", routine(opaque(96).lengths(200, 96), slicesAt96), false)
	check(t, "swapped as usual", routine(opaque(96).lengths(200, 96), swapsAt96), true)
}

func TestRunEndsBeforeAnUnseenHeader(t *testing.T) {
	run, _ := takeRun(newClassifier(), sound)
	check(t, "at the end", run, Run{Records: 4, Size: 4 * 116})
	run, _ = takeRun(newClassifier(), view(sound, frame(900)[:50]).Data)
	check(t, "after a header", run, Run{Records: 5, Size: len(sound)})
}

func TestRunStopsAtOverlappingRecord(t *testing.T) {
	run, _ := takeRun(newClassifier(damaged), view(sound, frame(300)[:200], frame(100), sound).Data)
	check(t, "run", run, Run{Records: 5, Size: len(sound), Blocked: true})
}

func TestRunInOtherLayouts(t *testing.T) {
	for _, variant := range []string{"standard", "modified", "timeval64", "snoop"} {
		c, records := laidOut(variant)
		_, got := takeRun(c, records)
		check(t, variant, len(got), 19)
		for _, r := range got {
			check(t, variant, bytes.HasPrefix(r.Data, tcp(101)[:14]) && r.Length == 101 && r.Time/1e9 == now, true)
		}
	}
	for variant, fieldAt := range map[string]int{"timeval64": 0, "snoop": 8} {
		c, records := laidOut(variant)
		synth.Big.PutUint32(records[fieldAt:], 1)
		run, _ := takeRun(c, records)
		check(t, "an odd field of "+variant, run, Run{Blocked: true})
	}
}

func TestRunMayNeedRepair(t *testing.T) {
	check(t, "sound", newClassifier().RunMayNeedRepair(1000), false)
	check(t, "above the snapshot length", newClassifier().RunMayNeedRepair(999), true)
	check(t, "swapped", newClassifier(swapsAt96).RunMayNeedRepair(1000), true)
	check(t, "swapped by right", newClassifier(swapsAt96, eitherOrder).RunMayNeedRepair(1000), false)
}
