package classify_test

import (
	"bytes"
	"testing"

	"example.com/pcapmend/internal/resync"
)

func TestSeekStepsBackOverUncommonBlocks(t *testing.T) {
	junk := letters(50)
	for _, c := range []struct {
		name          string
		before, after []byte
		want          bool
	}{
		{"local", local, later, true},
		{"at the end", local, nil, true},
		{"registered", ng.Block(0x204, letters(40)), later, true},
		{"do not copy", ng.Block(0x40000bad, letters(40)), later, true},
		{"unregistered", ng.Block(0x7777, letters(40)), later, false},
		{"unlikely local", ng.Block(0x90000000, letters(40)), later, false},
		{"common but malformed", ng.Block(9, letters(40)), later, false},
		{"unframed", set(local, lengthAt, 7), later, false},
		{"shorter than the trailer says", join(local, ng.Words(uint32(len(local)+4))), later, false},
		{"fill pattern", bytes.Repeat(ng.Words(16), 4), later, false},
	} {
		want := len(junk)
		if !c.want {
			want += len(c.before)
		}
		in := join(junk, c.before, c.after)
		at, found := running().Seek(whole(in), 1, len(in))
		if !found || at != want {
			t.Errorf("%s: found %v at %d, want %d", c.name, found, at, want)
		}
	}
}

func TestSeekStepsBackOnlyFromABlock(t *testing.T) {
	in := join(letters(50), local)
	_, found := running().Seek(resync.View{Data: in, Edge: resync.More}, 1, len(in))
	if found {
		t.Error("an uncommon block with nothing to confirm it was found")
	}
}

func TestSeekSetsTheClockFromTheLongestChain(t *testing.T) {
	stale := packetAt(longAgo, letters(61))
	in := join(letters(50), stale, letters(9), names, later, letters(9), stale)
	c := fresh()
	c.Seek(whole(in), 1, len(in))
	if c.Seeker.Clock.Last() != (now+1)*1000 {
		t.Errorf("the clock is at %d", c.Seeker.Clock.Last())
	}
	c = running()
	c.Seek(whole(stale), 0, len(stale))
	if c.Seeker.Clock.Last() != now*1000 {
		t.Error("a running clock was set anew")
	}
}

func TestNextPacket(t *testing.T) {
	in := join(names, letters(9), block, ng.Section(), later)
	p, found := running().NextPacket(whole(in), 0)
	if !found || !bytes.Equal(p.Data, letters(61)) || p.End != len(names)+9+size {
		t.Fatalf("found %v: %+v", found, p)
	}
	_, found = running().NextPacket(whole(in), p.End)
	if found {
		t.Error("a packet of the next section was found")
	}
}

func TestFindChain(t *testing.T) {
	junk := letters(50)
	for _, c := range []struct {
		name string
		in   []byte
		want bool
	}{
		{"three packets", join(later, junk), true},
		{"two packets", join(block, block, junk), false},
		{"two packets and a cut one", join(block, block, block[:50], junk), false},
		{"two packets and an unknown block", join(block, block, local, junk), false},
		{"one packet at the end", block, true},
		{"a packet after other blocks", join(names, names, names, block, junk), true},
		{"a packet before other blocks", join(block, names, names, junk), true},
		{"a packet after too many", join(bytes.Repeat(names, 12), block, junk), false},
		{"simple packets", join(simple, simple, simple, junk), true},
		{"no packets", join(stats, stats, stats), false},
		{"empty packets", bytes.Repeat(packetAt(now, nil), 3), false},
	} {
		in := join(junk, c.in)
		at, found := fresh().FindChain(whole(in), 0, len(in))
		if (found && at == len(junk)) != c.want {
			t.Errorf("%s: found %v at %d", c.name, found, at)
		}
	}
}

func TestSeekDoesNotStepBackOverZeros(t *testing.T) {
	in := join(make([]byte, 40), local, later)
	if at, _ := running().Seek(whole(in), 1, len(in)); at != 40 {
		t.Errorf("found at %d", at)
	}
}
