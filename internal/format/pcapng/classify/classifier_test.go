package classify_test

import (
	"bytes"
	"testing"

	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/testkit/synth"
)

// A weight is how far a candidate's own bytes speak for it.
type weight string

const (
	impossible weight = "impossible"
	consistent weight = "consistent"
	convincing weight = "convincing"
)

func weigh(c resync.Candidate, ok bool) weight {
	switch {
	case !ok:
		return impossible
	case c.Bits < resync.Convincing:
		return consistent
	}
	return convincing
}

func TestCandidate(t *testing.T) {
	sliced := ng.Enhanced(0, now, synth.Packet{Data: letters(61), Length: 99}, comment)
	for _, c := range []struct {
		name string
		in   []byte
		want weight
	}{
		{"too short", block[:3], impossible},
		{"head cut", block[:20], impossible},
		{"fill pattern", bytes.Repeat(ng.Words(6), 40), impossible},
		{"captured above the limit", set(block, lengthAt, 300032, 0, 0, 0, 300000, 300000), impossible},
		{"captured far above original", set(packetAt(now, letters(200)), originalAt, 1), impossible},
		{"absurd original length", set(block, originalAt, 1<<30), impossible},
		{"original length reversed", set(commented, originalAt, 61<<24), convincing},
		{"original length reversed and cut", set(block, originalAt, 61<<24)[:50], convincing},
		{"original length reversed, with no sure size", set(commented, originalAt, 61<<24)[:50], impossible},
		{"absurd interface", set(block, interfaceAt, 1<<20), impossible},
		{"block far too short", set(packetAt(now, letters(200)), lengthAt, 32), impossible},
		{"block far too long", set(block, lengthAt, 1<<20), impossible},
		{"confirmed by the trailer", sliced, convincing},
		{"confirmed by the captured length", set(block, originalAt, 99)[:50], convincing},
		{"confirmed by equal lengths", commented[:50], convincing},
		{"unequal lengths", sliced[:50], consistent},
		{"equal lengths in an obsolete block", set(commented, typeAt, 2)[:50], consistent},
		{"unusually long options", set(block, lengthAt, 4000), consistent},
		{"empty", packetAt(now, nil)[:28], consistent},
		{"framed too short for its packet", set(block, capturedAt, 90, 99), consistent},

		{"statistics", stats, convincing},
		{"unframed", withTrailer(stats, 7), impossible},
		{"unknown type", local, impossible},
		{"bad options", set(stats, 20, 0xffff0001), impossible},
		{"contents do not fit", ng.Block(10, ng.Words(1, 99)), impossible},
		{"description", ng.Interface(), convincing},
		{"unregistered link", set(ng.Interface(), 8, 0xfff0), impossible},
		{"reserved field", set(ng.Interface(), 8, 0x10001), impossible},
		{"names", names, convincing},
		{"no names", ng.Block(4, ng.Words(0)), impossible},
		{"journal", ng.Block(9, []byte("__REALTIME_TIMESTAMP=1\n")), convincing},
		{"journal with no time", ng.Block(9, letters(40)), impossible},
		{"simple among timed packets", simple, consistent},
		{"simple and sliced", ng.Block(3, ng.Words(500), letters(snapLen)), consistent},
		{"simple and too short", set(simple, 8, 500), impossible},
		{"simple and too long", set(simple, 8, 50), impossible},
		{"simple and empty", ng.Block(3, ng.Words(0)), impossible},
	} {
		got := weigh(running().Candidate(c.in))
		if got != c.want {
			t.Errorf("%s: %s, want %s", c.name, got, c.want)
		}
	}
}

func TestSimplePacketsConvinceWhereTheyAreUsual(t *testing.T) {
	mixed := running()
	mixed.HasSimplePackets = true
	if weigh(fresh().Candidate(simple)) != convincing || weigh(mixed.Candidate(simple)) != convincing {
		t.Error("a simple packet block does not convince")
	}
}

func TestLinkTypeSetsTheLargestPacket(t *testing.T) {
	const dBus = 231
	c := running()
	c.Interfaces[0].Link = dBus
	if weigh(c.Candidate(set(block, lengthAt, 300032, 0, 0, 0, 300000, 300000))) != convincing {
		t.Error("a long D-Bus message is refused")
	}
}

func TestTimeIsInTheUnitOfItsInterface(t *testing.T) {
	c := fresh()
	c.Interfaces[0].Clock.Unit = ngblock.Seconds
	known, unknown := c.Time(ngblock.PacketHead{Ticks: 5}), c.Time(ngblock.PacketHead{Interface: 1, Ticks: 5})
	if known != 5e9 || unknown != 5e3 {
		t.Errorf("times %d and %d", known, unknown)
	}
}

func TestHasLikelyTime(t *testing.T) {
	near, far := ngblock.PacketHead{Ticks: now}, ngblock.PacketHead{Ticks: longAgo}
	if !running().HasLikelyTime(near) || running().HasLikelyTime(far) || !fresh().HasLikelyTime(far) {
		t.Error("a time is likely if it is near the clock, or there is no clock")
	}
}

func TestIsDisguisedPacket(t *testing.T) {
	const soonAfterPowerOn = 5e6
	early := packetAt(soonAfterPowerOn, letters(61))
	for _, c := range []struct {
		name      string
		in        []byte
		blockType uint32
		clock     int64
		want      bool
	}{
		{"unknown type", commented, 0x7777, now, true},
		{"malformed for its known type", block, 5, now, true},
		{"well formed for its known type", block, 0xbad, now, false},
		{"impossible lengths", set(block, originalAt, 1<<30), 0x7777, now, false},
		{"empty", packetAt(now, nil), 0x7777, now, false},
		{"no such interface", set(block, interfaceAt, 1), 0x7777, now, false},
		{"packet does not fit", set(block, capturedAt, 90, 90), 0x7777, now, false},
		{"far time", block, 0x7777, longAgo, false},
		{"unset clock", early, 0x7777, soonAfterPowerOn, true},
		{"unset clock and sliced", set(early, originalAt, 99), 0x7777, soonAfterPowerOn, false},
		{"unset clock and spare bytes", set(early, capturedAt, 40, 40), 0x7777, soonAfterPowerOn, false},
	} {
		classifier := fresh()
		classifier.Seeker.Learn(size, c.clock*1000)
		if classifier.IsDisguisedPacket(set(c.in, typeAt, c.blockType)) != c.want {
			t.Errorf("%s: want %v", c.name, c.want)
		}
	}
}

func TestSlicedSimplePacketNeedsAnInterface(t *testing.T) {
	c := fresh()
	c.Interfaces = nil
	if weigh(c.Candidate(ng.Block(3, ng.Words(500), letters(snapLen)))) != impossible {
		t.Error("it is taken with no snapshot length to bear it out")
	}
}

func TestScanStopsOnlyAtCommonTypes(t *testing.T) {
	in := join(letters(20), ng.Words(77), letters(20), block)
	if at := fresh().Scan(in, 0, len(in)); at != len(in)-size {
		t.Errorf("stopped at %d", at)
	}
}
