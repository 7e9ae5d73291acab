package classify

import (
	"testing"

	"example.com/pcapmend/internal/format/pcap/layout"
	"example.com/pcapmend/internal/testkit/synth"
)

func TestIsJunk(t *testing.T) {
	junk := asks((*Classifier).isJunk)
	odd := view(opaque(60).at(lastYear).lengths(60, 70), sound)
	check(t, "readers accept it", junk(odd), false)
	check(t, "too weak for a damaged file", junk(odd, damaged), true)
	check(t, "an odd time alone", junk(view(frame(60).at(nextYear), sound), damaged), false)
	overflowing := frame(60).at(nextYear).fraction(1 << 30)
	check(t, "hasImplausibleTime", junk(view(overflowing, sound), damaged), true)
	check(t, "not in a sound file", junk(view(overflowing, sound)), false)
	check(t, "hopeless even there", junk(view(opaque(60).at(nextYear).fraction(1<<30).lengths(60, 7), sound)), true)
	stale := view(frame(60).at(lastYear).times(3), noise(30), sound)
	check(t, "from another capture", junk(stale, damaged), true)
	check(t, "framed junk is junk", classify(odd, damaged), isJunk)
}

func TestMisalignedHeaderIsJunk(t *testing.T) {
	// One field early, the real header's fraction reads as the captured length.
	v := view(standard.Words(now), frame(100).fraction(96), sound)
	check(t, "junk", asks((*Classifier).isJunk)(v, often(frame(100).fraction(1e6))), true)
}

func TestWeakRecordMustNotHideOthers(t *testing.T) {
	junk := asks((*Classifier).isJunk)
	hiding := recordOf(append(tcp(60), frame(100)...))
	check(t, "its time is out of place", junk(view(hiding.at(nextYear), sound), damaged), true)
	check(t, "its time is right", junk(view(hiding, sound), damaged), false)
	check(t, "no budget", junk(view(hiding.at(nextYear), sound), damaged, exhausted), false)
	check(t, "IP confirms it", junk(view(carrying(frame(100)).at(nextYear), sound), damaged), false)
}

func TestIsJunkThatReadersAccept(t *testing.T) {
	junk := asks((*Classifier).isJunk)
	fill := record(standard.Words(20))
	check(t, "a fill pattern", junk(view(fill.times(100))), true)
	check(t, "under a clock from power-on", junk(view(fill.times(100)), sincePowerOn), false)
	check(t, "one uniform header", junk(view(fill.times(4), noise(20), sound)), false)
}

func TestWideTimes(t *testing.T) {
	c, records := laidOut("timeval64")
	junk := func() bool { return c.isJunk(view(records), c.layout.Read(records)) }
	synth.Big.PutUint32(records, 1)
	check(t, "after 2106", junk(), false)
	synth.Big.PutUint32(records[12:], 1<<30)
	check(t, "hasOverwrittenWideTime", junk(), true)
	synth.Big.PutUint32(records, 1<<30)
	synth.Big.PutUint32(records[12:], fraction)
	check(t, "centuries from the others", junk(), true)
}

func TestTimeAfter2106IsImplausible(t *testing.T) {
	check(t, "64 bits of seconds", newClassifier().hasImplausibleTime(layout.Header{Seconds: 1 << 32}), true)
}

func TestNextRecordBearsOutATime(t *testing.T) {
	junk := asks((*Classifier).isJunk)
	odd := opaque(60).at(nextYear)
	check(t, "the next is near", junk(view(odd, odd), damaged), false)
	check(t, "there is no next", junk(view(odd), damaged), true)
}
