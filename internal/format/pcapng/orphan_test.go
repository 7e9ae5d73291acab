package pcapng_test

import (
	"bytes"
	"hash/crc32"
	"slices"
	"testing"

	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
	"example.com/pcapmend/variants"
)

// wiped returns a block whose first n bytes are overwritten.
func wiped(b []byte, n int) []byte { return join(letters(n), b[n:]) }

func zeroed(b []byte, n int) []byte { return join(make([]byte, n), b[n:]) }

// borrowed returns the block of a packet with the time of the last one in before.
func borrowed(id uint32, p synth.Packet, options ...[]byte) []byte {
	return ng.Enhanced(id, micros(traffic[2]), p, options...)
}

func withTail(p synth.Packet, tail string) synth.Packet {
	p.Data = join(p.Data, []byte(tail))
	p.Length = uint32(len(p.Data))
	return p
}

// withPayload returns a frame between the usual hosts, from its EtherType on.
func withPayload(payload string) synth.Packet {
	return withTail(synth.Packet{Time: one.Time, Data: one.Data[:12]}, payload)
}

func TestWirelessOrphanEndsWithItsFCS(t *testing.T) {
	const wireless = 105
	beacon := join([]byte("\x80\x00\x00\x00\xff\xff\xff\xff\xff\xff"), letters(40))
	beacon = join(beacon, ng.Words(crc32.ChecksumIEEE(beacon)))
	p := synth.Packet{Time: one.Time, Data: beacon, Length: uint32(len(beacon))}
	sound := enhanced(0, p)
	got := read(t, join(header(wireless, 0), sound, wiped(sound, dataAt), sound), salvage)
	got.wantFindings(t, "record-header-lost")
	got.wantPackets(t, []synth.Packet{p, p, p})
}

func TestOrphans(t *testing.T) {
	const lost, lostInGap = "record-header-lost", "bytes-skipped record-header-lost"
	orphan := func(name string, p synth.Packet, options ...[]byte) rule {
		return amid(name, wiped(enhanced(0, p, options...), dataAt), borrowed(0, p, options...), lost)
	}
	arp := "\x08\x06\x00\x01\x08\x00\x06\x04\x00\x01" + string(letters(20))
	short := synth.NewSource(1, sizeOf(54)).Next(nil)
	unknownHost := one
	unknownHost.Data = join([]byte{1, 0, 0x5e}, one.Data[3:])
	slice := enhanced(0, sliced(one, 64))
	reply := one
	reply.Data = join([]byte("host"), one.Data[4:])
	request := one
	request.Data = join(one.Data[:6], []byte("host"), one.Data[10:])
	second := description(rawIP, 64)
	checkRules(t,
		orphan("overwritten", one),
		orphan("with options", one, comment, end),
		orphan("with an FCS", withTail(one, "\x01\x02\x03\x04")),
		orphan("short", short),
		orphan("ARP", withPayload(arp)),
		orphan("padded ARP", withPayload(arp+string(make([]byte, 18)))),
		orphan("spanning tree", withPayload("\x00\x26\x42\x42\x03"+string(letters(43)))),
		amid("to the source of another", join(wiped(enhanced(0, reply), dataAt), enhanced(0, request)),
			join(borrowed(0, reply), enhanced(0, request)), lost),
		orphan("nearly padded", synth.NewSource(1, sizeOf(58)).Next(nil)),
		orphan("padded", withTail(short, "\x00\x00\x00\x00\x00\x00")),
		orphan("padded with an FCS", withTail(short, "\x00\x00\x00\x00\x00\x00\x01\x02\x03\x04")),
		amid("zeroed", zeroed(block, dataAt), borrowed(0, one), lost),
		amid("within a sound frame", set(block, interfaceAt, 0, 0, 0, 0, 0), borrowed(0, one), lost),
		amid("its lengths remain", zeroed(enhanced(0, sliced(one, 20)), capturedAt), borrowed(0, sliced(one, 20)), lost),
		amid("its time remains", wiped(enhanced(0, opaque[3]), timeAt), enhanced(0, opaque[3]), "block-type"),
		amid("its interface remains", join(ng.Interface(), wiped(enhanced(1, one), interfaceAt)),
			join(ng.Interface(), enhanced(1, one)), "block-type"),
		amid("sliced, of another interface", join(second, wiped(enhanced(1, sliced(raw[3], 64)), dataAt)),
			join(second, borrowed(1, sliced(raw[3], 64))), lost),
		amid("sliced like the one before", join(slice, wiped(slice, dataAt)), join(slice, slice), lost),
		amid("after a gap", join(junk, wiped(block, dataAt)), borrowed(0, one), lostInGap),
		amid("two after a gap, with another between them",
			join(junk, wiped(block, dataAt), wiped(block, 60), wiped(block, dataAt)), bytes.Repeat(borrowed(0, one),
				2), lostInGap),
		amid("a new address", wiped(enhanced(0, unknownHost), dataAt), borrowed(0, unknownHost), "packet-doubtful "+lost),
		amid("a new address after a gap and a length", join(junk, wiped(enhanced(0, unknownHost), originalAt)),
			borrowed(0, unknownHost), lostInGap),
		rule{
			name: "the first packet", in: join(ng.Header(), wiped(block, dataAt), after),
			want: join(ng.Header(), ng.Enhanced(0, micros(traffic[4]), one), after), findings: lost,
		},
		rule{
			name: "at the end", in: join(before, junk, wiped(block, originalAt)),
			want: join(before, borrowed(0, one)), findings: lostInGap,
		},
	)
}

func TestWhatIsNoOrphan(t *testing.T) {
	skipped := func(name string, in []byte) rule { return amid(name, in, nil, "bytes-skipped") }
	outerPacket := func(payload []byte) []byte {
		return wiped(enhanced(0, synth.NewSource(1, synth.Small).Carry(payload)[0]), 60)
	}
	checkRules(t,
		skipped("nothing gives its length", wiped(enhanced(0, opaque[3]), dataAt)),
		skipped("lengths alone", wiped(enhanced(0, opaque[3]), capturedAt)),
		skipped("zeros reach in", zeroed(block, dataAt+6)),
		skipped("a gap reaches in", join(junk, wiped(block, dataAt+6))),
		amid("damage from the block before reaches in", join(withTrailer(block, 7), wiped(block, dataAt+6)), block,
			"block-cut bytes-skipped"),
		skipped("bytes are lost in it", slices.Delete(wiped(block, dataAt), 90, 98)),
		skipped("its padding is overwritten", set(wiped(block, dataAt), dataAt+100, 0xffffffff)),
		skipped("nested in a damaged packet", outerPacket(wiped(block, dataAt))),
		rule{name: "no time to borrow", in: join(ng.Header(), wiped(block, dataAt)), want: ng.Header(),
			findings: "bytes-skipped"},
	)
}

func TestOrphansNeedSalvage(t *testing.T) {
	got := read(t, join(before, wiped(block, dataAt), after), repair.Options{})
	if got.err == nil || len(got.packets) != 3 {
		t.Errorf("%d packets, %v", len(got.packets), got.err)
	}
}

func TestOrphansAreMarked(t *testing.T) {
	got := read(t, join(before, wiped(block, dataAt), after), salvage)
	if got.packets[3].Marks != variants.Guessed {
		t.Errorf("marks %b", got.packets[3].Marks)
	}
}

func TestMessageInABlock(t *testing.T) {
	const message = "Packets captured: 12\n"
	insert := func(b []byte, at int) []byte { return join(b[:at], []byte(message), b[at:]) }
	for at := 1; at < len(block); at++ {
		got := read(t, join(before, insert(block, at), after), salvage)
		if got.findings != "message-lifted" || !bytes.Equal(got.blocks, join(before, block, after)) {
			t.Errorf("at %d: %s", at, got.findings)
		}
	}
	unknown, noChecksum := enhanced(0, opaque[3]),
		enhanced(0, synth.Packet{Time: one.Time, Length: 101, Data: make([]byte, 101)})
	read(t, join(before, insert(unknown, 60), after), salvage).wantFindings(t, "block-cut bytes-skipped packet-doubtful")
	checkRules(t,
		amid("in the head needs no checksum", insert(noChecksum, capturedAt), noChecksum, "message-lifted"),
		amid("nor in the trailer", insert(noChecksum, len(block)-4), noChecksum, "message-lifted"),
		amid("ending with a carriage return", join(block[:60], []byte("Got 123\r"), block[60:]), block, "message-lifted"),
		rule{name: "in the last block", in: join(before, insert(block, 60)), want: join(before, block),
			findings: "message-lifted"},
	)
	got := read(t, join(before, block[:60], []byte("\x80\x81\x82\x83\x84\x85\x86\n"), block[60:], after), salvage)
	got.wantFindings(t, "block-cut bytes-skipped packet-doubtful")
}
