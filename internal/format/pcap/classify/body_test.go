package classify

import (
	"slices"
	"testing"

	"example.com/pcapmend/internal/resync"
)

func writesWhole(c *Classifier) { c.writer.writesWhole = true }
func omitsBodies(c *Classifier) { c.writer.omitsBodies = true }

func TestIsWrittenWhole(t *testing.T) {
	isWhole := asks((*Classifier).isWrittenWhole)
	unproven := opaque(300).lengths(96, 300)
	check(t, "no packet is really sliced", classify(view(unproven, sound)), is(resync.WrittenWhole, 300, 300))
	check(t, "no salvage", classifyWithoutSalvage(view(unproven, sound)).status == resync.WrittenWhole, false)
	check(t, "others are", isWhole(view(unproven, sound), slicesAt96), false)
	check(t, "checksums prove it", isWhole(view(frame(300).lengths(96, 300), noise(50)), slicesAt96), true)
	check(t, "it is systematic", isWhole(view(unproven, sound), slicesAt96, writesWhole), true)
	check(t, "junk follows", isWhole(view(unproven, noise(50))), false)
	check(t, "the input ends inside", isWhole(view(unproven[:200]), writesWhole), false)
	check(t, "the slice ends at a record", isWhole(view(opaque(96).lengths(96, 212), sound)), false)
	odd := opaque(96).lengths(96, 96+76).at(lastYear)
	check(t, "or at an odd one", isWhole(view(odd, opaque(60).at(nextYear), odd.lengths(96, 96).times(4))), false)
	allows200 := func(c *Classifier) { c.maxPacket = 200 }
	check(t, "it is longer than readers allow", isWhole(view(unproven, sound), allows200), false)
	check(t, "a record lies inside", isWhole(view(opaque(96).lengths(96, 232), noise(20), sound)), false)
	nested := recordOf(slices.Concat(noise(96), frame(100))).lengths(96, 212)
	check(t, "which a systematic fault overrules", isWhole(view(nested, sound), writesWhole), true)
}

func TestIsBodiless(t *testing.T) {
	bodiless := func(v resync.View, settings ...setting) bool { return newClassifier(settings...).isBodiless(v) }
	header := frame(64)[:headerSize]
	check(t, "a long row", classify(view(header.times(9), sound)), is(resync.Bodiless, 0, 64))
	check(t, "a row up to the end", bodiless(view(header.times(2))), true)
	check(t, "one at the end", bodiless(view(header)), false)
	check(t, "a row that is one packet's payload", bodiless(view(header.times(5), sound)), false)
	check(t, "another variant's short packets", bodiless(view(opaque(8)[:headerSize].times(20))), false)
	check(t, "systematic", bodiless(view(header, sound), omitsBodies), true)
	check(t, "the last of them", bodiless(view(header, sound[:5]), omitsBodies), true)
	check(t, "the time jumps", bodiless(view(header, header.at(nextYear).times(2)), omitsBodies), true)
	check(t, "the last before a packet and junk", bodiless(view(header, frame(60), noise(50)), omitsBodies), true)
	check(t, "a packet after all", bodiless(view(sound), omitsBodies), false)
	check(t, "small numbers that go back", bodiless(view(header.at(90), header.at(7), noise(50)), omitsBodies), false)
}

func TestRestate(t *testing.T) {
	isSystematic := func(records ...[]byte) bool {
		_, ok := Restate(newClassifier().layout, view(records...), 0)
		return ok
	}
	header, whole, sliced := frame(64)[:headerSize], frame(300).lengths(96, 300), frame(300).sliced(96)
	check(t, "sound records", isSystematic(sound), false)
	check(t, "two without bodies", isSystematic(header, sound, header, sound), true)
	check(t, "one", isSystematic(header, sound), false)
	check(t, "after damage", isSystematic(opaque(60).lengths(60, 1<<30), whole, whole), false)
	check(t, "two written whole", isSystematic(whole, whole, sound, noise(50)), true)
	check(t, "one before damage", isSystematic(whole, sound, noise(50)), false)
	check(t, "one in a file with no other fault", isSystematic(whole, sound), true)
	check(t, "as many are sliced", isSystematic(whole, whole, sliced, sliced), false)

	v := view(whole, whole)
	restated, _ := Restate(newClassifier().layout, v, 0)
	check(t, "the copy is put right", string(restated.View.Data), string(frame(300).times(2)))
	check(t, "the input is not", string(v.Data), string(whole.times(2)))
}

func TestTrainLearnsSystematicFaults(t *testing.T) {
	check(t, "written whole", trainedOn(frame(300).lengths(96, 300).times(5)).writer.writesWhole, true)
	check(t, "no bodies", trainedOn(frame(64)[:headerSize].times(20)).writer.omitsBodies, true)
}

func TestRunStopsAtHeadersThatChainAsRecords(t *testing.T) {
	run, _ := takeRun(newClassifier(), view(sound, frame(64)[:headerSize].times(100)).Data)
	check(t, "run", run, Run{Records: 5, Size: len(sound), Blocked: true})
}
