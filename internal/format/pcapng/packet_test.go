package pcapng_test

import (
	"bytes"
	"testing"

	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/variants"
)

func TestCapturedLength(t *testing.T) {
	short := enhanced(0, sliced(one, 64))
	unknown := enhanced(0, opaque[3])
	shortened := enhanced(0, synth.Packet{Time: one.Time, Length: 101, Data: join(block[dataAt:60], block[68:])[:100]})
	slicedBadOptions := enhanced(0, sliced(one, 64), letters(40))
	checkRules(t,
		kept("empty", enhanced(0, sliced(one, 0))),
		kept("sliced", short),
		amid("too large", set(block, capturedAt, 5000), block, "length-mended"),
		amid("too small", set(block, capturedAt, 64), block, "length-mended"),
		amid("zero", set(block, capturedAt, 0), block, "length-mended"),
		amid("too small twice", bytes.Repeat(set(unknown, capturedAt, 64), 2), join(unknown, unknown), "length-mended"),
		amid("eight bytes lost", join(block[:60], block[68:], block), join(shortened, block), "packet-cut"),
		amid("smaller where packets are sliced", join(short, slicedBadOptions), join(short, short), "bad-options"),
		amid("too large where packets are sliced", join(short, set(block, capturedAt, 5000)), join(short, block),
			"length-mended"),
		amid("zero where packets are sliced", join(short, set(block, capturedAt, 0)), join(short, block), "length-mended"),
		amid("sliced with both lengths left", set(short, capturedAt, 101), short, "length-mended"),
		amid("sliced with both lengths left and an odd time", set(short, timeAt, 9, 9, 101), nil, "bytes-skipped"),
		amid("both too large and unequal", set(short, capturedAt, 99), nil, "bytes-skipped"),
		amid("both absurd", set(short, capturedAt, 1<<30, 1<<30), nil, "bytes-skipped"),
		amid("above the original length", set(block, originalAt, 50), block, "original-length-too-small"),
	)
}

func TestPacketSlicedToTheSnapshotLength(t *testing.T) {
	start, short := header(1, 62), enhanced(0, sliced(one, 62))
	checkRules(t, rule{
		name: "its padding is no data", in: join(start, set(short, capturedAt, 101)),
		want: join(start, short), findings: "length-mended",
	})
}

func TestPacketOptions(t *testing.T) {
	commented := enhanced(0, one, comment, end)
	checkRules(t,
		kept("no end marker", enhanced(0, one, comment)),
		kept("an end marker alone", enhanced(0, one, end)),
		amid("wrong size", enhanced(0, one, ng.Option(2, "x"), comment), commented, "bad-options"),
		amid("wiped", enhanced(0, one, make([]byte, 16)), block, "bad-options"),
		amid("cut", commented[:len(commented)-10], block, "block-cut"),
	)
}

func TestEndOfAPacketBlock(t *testing.T) {
	obsolete := set(set(block, typeAt, 2), interfaceAt, 7<<16) // with seven drops
	unpadded := join(set(block[:dataAt+101], lengthAt, 145), comment, end, ng.Words(145))
	checkRules(t,
		amid("wrong trailer", withTrailer(block, 7), block, "block-length"),
		amid("obsolete", withTrailer(obsolete, 7), obsolete, "block-length"),
		amid("no padding", unpadded, enhanced(0, one, comment, end), "block-length"),
		amid("cut by the next", block[:dataAt+50], enhanced(0, sliced(one, 50)), "packet-cut"),
		amid("junk after a proven packet", join(block[:len(block)-4], junk), block, "block-cut bytes-skipped"),
		amid("junk in the packet", join(block[:dataAt+60], junk),
			enhanced(0, synth.Packet{Time: one.Time, Length: 101, Data: join(one.Data[:60], junk[:41])}),
			"block-cut bytes-skipped packet-doubtful"),
		rule{
			name: "cut by the end", in: join(before, block[:dataAt+50]),
			want: join(before, enhanced(0, sliced(one, 50))), findings: "tail-cut-packet",
		},
	)
}

func TestLongPackets(t *testing.T) {
	got := read(t, join(header(1, 64), block), salvage)
	got.wantFindings(t, "snaplen-too-small")
	if got.packets[0].Interface.SnapLen < one.Length {
		t.Errorf("the snapshot length is %d", got.packets[0].Interface.SnapLen)
	}

	huge := synth.Packet{Time: one.Time, Length: 300000, Data: letters(300000)}
	got = read(t, join(ng.Header(), enhanced(0, huge)), salvage)
	got.wantFindings(t, "packet-oversized")
	got.wantPackets(t, []synth.Packet{sliced(huge, 262144)})
}

func TestMarks(t *testing.T) {
	tenths := description(1, 0, ng.Option(9, "\x0a"))
	for _, c := range []struct {
		in   []byte
		want variants.Marks
	}{
		{block, 0},
		{join(tenths, ng.Enhanced(1, 17e18+1, one)), variants.Rounded},
		{set(block, interfaceAt, 1000), variants.Guessed},
		{set(block, capturedAt, 5000), variants.Guessed},
		{block[:dataAt+50], variants.Cut},
		{simple(101, 101), variants.Untimed},
	} {
		got := read(t, join(before, c.in), salvage).packets[3].Marks
		if got != c.want {
			t.Errorf("marks %b, want %b", got, c.want)
		}
	}
}

// simple returns a simple packet block with some bytes of a packet.
func simple(captured int, original uint32) []byte {
	return ng.Block(3, ng.Words(original), one.Data[:captured])
}

func TestSimplePackets(t *testing.T) {
	untimed := func(captured int, original uint32) []byte {
		return ng.Enhanced(0, 0, synth.Packet{Data: one.Data[:captured], Length: original})
	}
	snapped := func(name string, in, want []byte, findings string) rule {
		return rule{name: name, in: join(header(1, 64), in), want: join(header(1, 64), want), findings: findings}
	}
	checkRules(t,
		kept("whole", simple(101, 101)),
		amid("wrong trailer", withTrailer(simple(101, 101), 7), simple(101, 101), "block-length"),
		amid("length too large", simple(100, 500), untimed(100, 500), "length-mended"),
		amid("length too small", simple(100, 50), untimed(100, 100), "length-mended original-length-too-small"),
		amid("length absurd", simple(100, 1<<31), untimed(100, 101), "length-mended original-length-too-large"),
		amid("too short for a length", ng.Words(3, 13, 0x61616161), nil, "bytes-skipped"),
		amid("cut", simple(101, 101)[:12+50], untimed(50, 101), "packet-cut"),
		snapped("written whole", simple(101, 101), untimed(101, 101), "snaplen-too-small"),
		snapped("with more than the slice", simple(80, 101), simple(64, 101), "surplus-dropped"),
		snapped("sliced", simple(64, 101), simple(64, 101), ""),
		snapped("sliced after the snapshot length was raised",
			join(block, simple(64, 101)), join(block, untimed(64, 101)), "snaplen-too-small"),
		snapped("whole after the snapshot length was raised",
			join(block, simple(60, 60)), join(block, simple(60, 60)), "snaplen-too-small"),
		snapped("its length rests on the snapshot length", join(simple(64, 101), block), join(simple(64, 101), block), ""),
	)
}

func TestOriginalLength(t *testing.T) {
	const mended = "original-length-too-large"
	short, unknown := enhanced(0, sliced(one, 64)), enhanced(0, opaque[3])
	unknownShort := enhanced(0, sliced(opaque[3], 64))
	round := packetOf(256)
	message := enhanced(0, synth.Packet{Time: one.Time, Length: 5 << 20, Data: letters(262144)})
	checkRules(t,
		kept("a large segment", set(round, originalAt, 65536)),
		kept("a message cut for readers", message),
		amid("in the other byte order", set(unknownShort, originalAt, 101<<24), unknownShort, mended),
		amid("a round one after that", join(set(block, originalAt, 101<<24), set(round, originalAt, 65536), short),
			join(block, round, short), mended),
		amid("a slice after that", join(set(block, originalAt, 101<<24), short), join(block, short), mended),
		amid("absurd, of no interface", set(block, interfaceAt, 1000, uint32(micros(one)>>32), uint32(micros(one)),
			101, 101<<24),
			block, "interface-id-mended "+mended),
		amid("absurd, with an IP header", set(short, originalAt, 0xdeadbeef), short, mended),
		amid("absurd", set(unknown, originalAt, 1<<24), unknown, mended),
		amid("swapped, by the IP header", set(short, capturedAt, 101, 64), short, "lengths-swapped"),
		amid("not swapped, by nothing", set(unknown, capturedAt, 500), unknown, "length-mended"),
	)
}

func packetOf(size int) []byte {
	return enhanced(0, synth.Packet{Time: one.Time, Length: uint32(size), Data: letters(size)})
}

func TestLengthsSwappedAtTheSnapshotLength(t *testing.T) {
	swapped := func(name string, snapLen uint32, in, want []byte, findings string) rule {
		start := header(ethernet, snapLen)
		return rule{name: name, in: join(start, in), want: join(start, want), findings: findings}
	}
	short := enhanced(0, sliced(opaque[3], 64))
	checkRules(t,
		swapped("swapped", 64, set(short, capturedAt, 101, 64), short, "lengths-swapped"),
		swapped("absurd", 64, set(short, capturedAt, 1<<30, 64), set(short, originalAt, 64), "length-mended"),
		swapped("whole by its IP header", 101, set(block, capturedAt, 500), block, "length-mended"),
	)
}

func TestPacketWrittenWhole(t *testing.T) {
	const raised = "length-mended snaplen-too-small"
	start, short := header(ethernet, 98), enhanced(0, sliced(one, 98))
	after := func(name string, in, want []byte, findings string) rule {
		return rule{name: name, in: join(start, in, short), want: join(start, want, short), findings: findings}
	}
	claim := func(b []byte) []byte { return set(b, capturedAt, 98) }
	// These end within what would be the padding of a slice.
	barely := enhanced(0, synth.NewSource(1, sizeOf(100)).Next(nil))
	barelyUnknown := packetOf(100)
	endsInZeros := enhanced(0, synth.NewSource(1, synth.Small).Carry(make([]byte, 46))[0])
	long := packetOf(200)
	short200 := enhanced(0, synth.Packet{Time: one.Time, Length: 200, Data: letters(98)})
	slicedSize := uint32(len(short))
	checkRules(t,
		after("among sliced packets", join(short, set(block, capturedAt, 64)), join(short, block), raised),
		after("among packets sliced at that length", join(short, claim(long)), join(short, short200), "bad-options"),
		after("proven, among packets sliced at that length", join(short, claim(barely)), join(short, claim(barely)), ""),
		after("within the padding", claim(barely), barely, raised),
		after("within the padding, if systematic", join(claim(long), claim(barelyUnknown)), join(long, barelyUnknown), raised),
		after("within the padding, and zeros", claim(endsInZeros), claim(endsInZeros), ""),
		after("one corrupt length is not systematic", join(set(packetOf(90), capturedAt, 50), claim(barelyUnknown)),
			join(packetOf(90), claim(barelyUnknown)), "length-mended"),
		after("within the padding, with no proof", claim(barelyUnknown), claim(barelyUnknown), ""),
		after("in a block sized for the slice", withTrailer(set(claim(long), lengthAt, slicedSize), slicedSize), long,
			"block-length "+raised),
		after("with only the trailer right", set(claim(long), lengthAt, slicedSize), long, "block-length "+raised),
	)
}

func TestNoPayloadIsMadeOfATrailer(t *testing.T) {
	trailer := block[len(block)-4:]
	checkRules(t,
		amid("the packet is short", join(block[:dataAt+48], trailer), enhanced(0, sliced(one, 48)), "packet-cut"),
		amid("the packet is missing", join(block[:dataAt], trailer), enhanced(0, sliced(one, 0)), "packet-cut"),
		amid("the block is sized for none", set(enhanced(0, sliced(one, 0)), capturedAt, 101),
			enhanced(0, sliced(one, 0)), "bodies-missing"),
	)
}
