package classify

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"slices"
	"testing"

	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/testkit/synth"
)

// orphaned overwrites a record's header.
func (r record) orphaned() record { return slices.Concat(noise(headerSize), r[headerSize:]) }

// to gives a frame another destination.
func (r record) to(address string) record {
	r = slices.Clone(r)
	copy(r[headerSize:], address)
	return r
}

// unchecked turns a TCP segment into one of an unknown protocol. The IP header's sum stays the same.
func (r record) unchecked() record {
	const identificationAt, protocolAt = headerSize + 19, headerSize + 23
	r = slices.Clone(r)
	r[protocolAt]++
	r[identificationAt]--
	return r
}

// spoiled changes the last byte of a packet.
func (r record) spoiled() record {
	r = slices.Clone(r)
	r[len(r)-1]++
	return r
}

func padded(data []byte, size int) record {
	return recordOf(append(data, make([]byte, size-len(data))...))
}

const (
	none         = -1
	ethernetSize = 14
	unknownHost  = "\x06\x17\x28\x39\x4a\x5b"
)

func rawIP(c *Classifier)     { c.file.Link.Type = linktype.Raw }
func hasNested(c *Classifier) { c.Seeker.HasNestedCapture = true }
func noClock(c *Classifier)   { *c.clock = resync.Clock{} }

func rawFrame(size int) record { return recordOf(tcp(size + ethernetSize)[ethernetSize:]) }

// orphanSize returns the captured size of the orphan that v starts with.
func orphanSize(v resync.View, settings ...setting) int {
	o, found := newClassifier(settings...).FindOrphan(v, false)
	if !found {
		return none
	}
	return o.End - o.Start
}

func TestConfirmedOrphan(t *testing.T) {
	orphan := frame(200).unchecked().orphaned()
	check(t, "a record follows", orphanSize(view(orphan, sound)), 200)
	check(t, "the end follows", orphanSize(view(orphan)), 200)
	check(t, "an orphan follows", orphanSize(view(orphan, orphan)), 200)
	check(t, "a piece of a header follows", orphanSize(view(orphan, noise(9))), none)
	check(t, "junk follows", orphanSize(view(orphan, noise(90), sound)), none)
	check(t, "a stale record follows", orphanSize(view(orphan, frame(60).at(lastYear), noise(9), sound)), none)
	check(t, "checksums prove it before junk", orphanSize(view(frame(200).orphaned(), noise(90))), 200)
	check(t, "but not its padding", orphanSize(view(frame(54).orphaned(), noise(90))), none)
	check(t, "it is cut", orphanSize(view(orphan[:150])), none)
	check(t, "there is less than a header", orphanSize(view(orphan[:9])), none)
	check(t, "junk", orphanSize(view(noise(216), sound)), none)
	check(t, "no time to borrow", orphanSize(view(orphan), noClock), none)
	check(t, "no budget", orphanSize(view(orphan), exhausted), none)
}

func TestOrphanKeepsItsTrailer(t *testing.T) {
	check(t, "padded to Ethernet's least", orphanSize(view(padded(tcp(54), 60).orphaned(), sound)), 60)
	check(t, "padding is no trailer", orphanSize(view(padded(tcp(200), 210).unchecked().orphaned(), sound),
		after(padded(tcp(54), 64))), none)
	for _, r := range []record{padded(tcp(54), 64), padded(tcp(200), 204)} {
		v := view(r.orphaned(), sound)
		check(t, "as this writer's frames are", orphanSize(v, after(r)), len(r)-headerSize)
		check(t, "as none has been", orphanSize(v) == len(r)-headerSize, false)
	}
}

func TestSlicedOrphan(t *testing.T) {
	o, _ := newClassifier(slicesAt96).FindOrphan(view(frame(300).sliced(96).orphaned(), sound), false)
	check(t, "captured", o.End-o.Start, 96)
	check(t, "length", o.Length, 300)
	sixes := recordOf(append([]byte{0x61}, noise(95)...)).orphaned()
	check(t, "junk that starts like IPv6", orphanSize(view(sixes), slicesAt96, rawIP), none)
	check(t, "real raw IP", orphanSize(view(rawFrame(300).sliced(96).orphaned()), slicesAt96, rawIP), 96)
}

func TestOrphanAfterShortHeader(t *testing.T) {
	check(t, "a part is lost", orphanSize(view(frame(200)[5:], sound)), 200)
	check(t, "all is lost", orphanSize(view(frame(200)[headerSize:], sound)), 200)
	check(t, "junk follows", orphanSize(view(frame(200)[5:], noise(90))), none)
	check(t, "it starts as no other", orphanSize(view(frame(200).to(unknownHost)[5:], sound)), none)
	check(t, "captures are nested", orphanSize(view(frame(200)[5:], sound), hasNested), none)
}

func TestFindOrphanBefore(t *testing.T) {
	const gapSize = 300
	firstAt := func(row []byte, settings ...setting) int {
		v := view(noise(gapSize), row, sound)
		o, at, found := newClassifier(settings...).FindOrphanBefore(v, 1, gapSize+len(row))
		if !found {
			return none
		}
		return at + o.Start - headerSize
	}
	orphan := frame(200).orphaned()
	check(t, "one", firstAt(orphan), gapSize)
	check(t, "a row", firstAt(orphan.times(3)), gapSize)
	check(t, "it ends before the gap does", firstAt(slices.Concat(orphan, noise(40))), none)
	check(t, "the damage reaches into it", firstAt(orphan.to(unknownHost)), none)
	check(t, "it has a header of its own", firstAt(frame(200).at(lastYear)), none)
	check(t, "captures are nested", firstAt(orphan, hasNested), none)
	check(t, "no time to borrow", firstAt(orphan, noClock), none)
	check(t, "raw IP", firstAt(rawFrame(200).orphaned(), rawIP, after(rawFrame(200))), none)
}

func TestNeighboursTime(t *testing.T) {
	seconds := func(next []byte, settings ...setting) int64 {
		return newClassifier(settings...).neighboursTime(view(next)) / resync.Second
	}
	later := frame(100).at(now + 5)
	check(t, "the record before", seconds(later), now)
	check(t, "there is no other", seconds(nil), now)
	check(t, "there is none before", seconds(later, func(c *Classifier) { c.clock.Restart() }), now+5)
	check(t, "its time is corrupt", seconds(later, after(frame(100).at(lastYear))), now+5)
	check(t, "the next one's is", seconds(frame(100).at(nextYear)), now)
}

func TestHasSoundStart(t *testing.T) {
	toUnknownHost := frame(200).to(unknownHost).orphaned()
	check(t, "an unknown address", orphanSize(view(toUnknownHost, sound)), none)
	check(t, "it recurs", orphanSize(view(toUnknownHost, frame(100).to(unknownHost))), 200)
	_, found := newClassifier().FindOrphan(view(toUnknownHost, sound), true)
	check(t, "the damage starts with the header", found, true)
	broadcast := frame(200).to("\xff\xff\xff\xff\xff\xff")
	check(t, "a group address", orphanSize(view(broadcast.orphaned(), sound)), 200)
	erased := view(bytes.Repeat([]byte{0xff}, headerSize), broadcast[headerSize:], sound)
	check(t, "a fill pattern that goes on", orphanSize(erased, after(broadcast)), none)
	loopback := frame(200).to("\x00\x00\x00\x00\x00\x00")
	zeroed := view(make([]byte, headerSize), loopback[headerSize:], sound)
	check(t, "zeros", orphanSize(zeroed, after(loopback)), none)
	check(t, "as many have", orphanSize(zeroed, often(loopback), often(loopback)), 200)
	check(t, "no link header", orphanSize(view(rawFrame(200).orphaned()), rawIP), 200)
}

func TestBlamesDamage(t *testing.T) {
	v := view(frame(200).spoiled().orphaned(), sound)
	check(t, "nothing is known", orphanSize(v), 200)
	check(t, "its sender's checksums are right", orphanSize(v, damaged, after(frame(200))), none)
	check(t, "its sender's are wrong", orphanSize(v, damaged, often(frame(100)), after(frame(200).spoiled())), 200)
	check(t, "other senders' are right", orphanSize(v, damaged, often(frame(100))), none)
	whole := view(frame(200).orphaned(), sound)
	check(t, "a right checksum", orphanSize(whole, damaged, after(frame(200))), 200)
	unchecked := frame(200).unchecked()
	check(t, "none", orphanSize(view(unchecked.orphaned(), sound), damaged, often(frame(100)), often(unchecked)), 200)
}

func TestHasSoundHeader(t *testing.T) {
	has := func(header []byte) bool {
		return newClassifier().hasSoundHeader(header, Orphan{Start: len(header), End: len(header) + 200})
	}
	stale := synth.Packet{Time: lastYear*resync.Second + 987_654_321, Length: 200, Data: tcp(200)}
	for _, f := range slices.Concat(synth.Variants(synth.Little), synth.Variants(synth.Big)) {
		b := f.AppendRecord(nil, stale)
		if f.Name != "snoop" {
			check(t, f.Name, has(b[:bytes.Index(b, stale.Data)]), true)
		}
	}
	header := frame(200)[:headerSize]
	check(t, "a wiped time", has(header.at(0).fraction(0)), false)
	check(t, "an overwritten fraction", has(header.fraction(1<<31)), false)
	check(t, "nanoseconds of no date", has(header.at(1<<32-9).fraction(5e8)), false)
	check(t, "other lengths", has(header.lengths(60, 60)), false)
	check(t, "so a stale record is no orphan", orphanSize(view(frame(200).at(lastYear), sound)), none)

	c, records := laidOut("snoop")
	check(t, "the file's own variant", c.hasSoundHeader(records, Orphan{Start: 24, End: 24 + 101}), true)
}

func TestMayBeTunnelled(t *testing.T) {
	tunnel := carrying(tcp(100))
	inner := frame(100).orphaned()
	check(t, "the next packets carry others", orphanSize(view(inner, sound, tunnel)), none)
	check(t, "so does this one", orphanSize(view(tunnel.orphaned(), tunnel)), len(tunnel)-headerSize)
	check(t, "they carry one with a trailer", orphanSize(view(inner, carrying(tcp(100), noise(4)))), none)
	check(t, "they only quote one", orphanSize(view(inner, carrying(tcp(100), noise(200)))), 100)
	check(t, "nested, and starts as no other", orphanSize(view(inner.to("\x33\x33"), sound), hasNested), none)
}

func TestFCSProvesAnOrphan(t *testing.T) {
	beacon := slices.Concat([]byte{0x80, 0}, noise(48))
	beacon = binary.LittleEndian.AppendUint32(beacon, crc32.ChecksumIEEE(beacon))
	c := newClassifier(after(padded(tcp(54), 64)))
	c.file.Link.Type = linktype.IEEE80211
	o, found := c.FindOrphan(view(recordOf(beacon).orphaned(), noise(90)), true)
	check(t, "found before junk", found, true)
	check(t, "with no trailer", o.Length, 54)
	check(t, "and a time", o.Time/resync.Second, now)
}

func TestOffloadedChecksumIsNoDamage(t *testing.T) {
	var writer writerProfile
	writer.senders.Learn(packet.Checksums{Transport: packet.Right})
	check(t, "blamed", writer.blamesDamage(packet.Checksums{Transport: packet.Offloaded}), false)
}

func TestAFillPatternHasNoSize(t *testing.T) {
	const typePTP = "\x88\xf7"
	_, measured := newClassifier().measure(bytes.Repeat([]byte(typePTP), 40))
	check(t, "a fill that reads as PTP", measured, false)
}
