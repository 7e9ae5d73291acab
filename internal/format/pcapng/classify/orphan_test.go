package classify_test

import (
	"math/rand/v2"
	"testing"

	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/testkit/synth"
)

// frame is TCP in a frame of 61 bytes, with right checksums.
var frame = synth.NewSource(1, func(*rand.Rand) int { return 61 }).Next(nil).Data

// wiped returns a block whose first n bytes are overwritten.
func wiped(b []byte, n int) []byte { return join(letters(n), b[n:]) }

func TestFindOrphan(t *testing.T) {
	sound := packetAt(now, frame)
	for _, c := range []struct {
		name           string
		in             []byte
		found, ownTime bool
	}{
		{"by its IP header", wiped(sound, dataAt), true, false},
		{"by its lengths", wiped(sound, capturedAt), true, false},
		{"by its lengths and time", wiped(block, timeAt), true, true},
		{"no length", wiped(block, dataAt), false, false},
		{"no trailer", withTrailer(wiped(sound, dataAt), 7), false, false},
		{"cut in the head", letters(20), false, false},
		{"cut in the packet", wiped(sound, dataAt)[:80], false, false},
		{"cut in the trailer", wiped(sound, dataAt)[:size-2], false, false},
		{"empty", wiped(packetAt(now, nil), timeAt), false, false},
		{"more captured than sent", wiped(set(block, originalAt, 60), timeAt), false, false},
		{"an absurd original length", wiped(set(block, originalAt, 1<<30), timeAt), false, false},
	} {
		o, found := running().FindOrphan(whole(join(c.in)), 0)
		if found != c.found || found && (o.Size != size || o.Head.Captured != 61 || o.HasOwnTime != c.ownTime) {
			t.Errorf("%s: found %v, %+v", c.name, found, o)
		}
	}
}

func TestZerosAreNoTimeOfAnOrphan(t *testing.T) {
	c := fresh()
	c.Seeker.Learn(size, 1000)
	o, found := c.FindOrphan(whole(wiped(packetAt(0, frame), timeAt)), 0)
	if !found || o.HasOwnTime {
		t.Errorf("found %v, %+v", found, o)
	}
}

func TestStepBackToOrphan(t *testing.T) {
	sound, junk := packetAt(now, frame), letters(50)
	orphan := wiped(sound, dataAt)
	for _, c := range []struct {
		name string
		gap  []byte
		// want is how many bytes before the end of the gap the first orphan starts.
		want int
	}{
		{"one", join(junk, orphan), size},
		{"over a packet that nothing proves", join(junk, orphan, wiped(block, dataAt)), 2 * size},
		{"before the search began", orphan, 0},
		{"the link header is hit", join(junk, wiped(sound, dataAt+5)), 0},
		{"a block that the search passed over", join(junk, packetAt(longAgo, frame)), 0},
		{"a trailer that is not its own", join(junk, orphan, ng.Words(size+4)), 0},
		{"zeros", make([]byte, 99), 0},
	} {
		at := running().StepBackToOrphan(whole(join(c.gap, sound)), 1, len(c.gap), 0)
		if len(c.gap)-at != c.want {
			t.Errorf("%s: stepped back %d bytes, want %d", c.name, len(c.gap)-at, c.want)
		}
	}
}

func TestPacketsAhead(t *testing.T) {
	junk := letters(50)
	for _, c := range []struct {
		name string
		in   []byte
		want int
	}{
		{"every kind of block", join(block, names, ng.Interface(), simple, local, block), 3},
		{"past damage", join(block, junk, block, block[:50]), 3},
		{"reversed frames", join(reversed(block), reversed(simple)), 2},
		{"to the next section", join(block, ng.Section(), block), 1},
		{"to the next section after damage", join(block, junk, ng.Section(), block), 1},
		{"to a description after damage", join(block, junk, ng.Interface(), block), 1},
		{"to blocks in the other order", join(block, otherOrder.Enhanced(0, now, synth.Packet{Data: frame, Length: 61})), 1},
		{"past a corrupt length", join(set(block, capturedAt, 5000), reversed(names), block), 2},
		{"a block too short for a packet", join(ng.Block(6), block), 1},
	} {
		count := 0
		for range fresh().Packets(whole(c.in), new(resync.Budget)) {
			count++
		}
		if count != c.want {
			t.Errorf("%s: %d packets, want %d", c.name, count, c.want)
		}
	}
}

func TestPacketsAheadEndWithTheBudget(t *testing.T) {
	budget := new(resync.Budget)
	budget.Spend(1 << 30)
	for _, in := range [][]byte{join(names, block), join(letters(9), block)} {
		for range fresh().Packets(whole(in), budget) {
			t.Error("the search went on")
		}
	}
}
