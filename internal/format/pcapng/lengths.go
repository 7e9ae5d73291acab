package pcapng

// A packet block holds its packet's two lengths beside its own size, so each can be checked against the others.

import (
	"fmt"
	"math/bits"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// capturedLength works out how many bytes of a block are its packet, if any reading of its lengths fits.
func (d *decoder) capturedLength(b *block, h ngblock.PacketHead) (uint32, bool) {
	space := uint32(len(b.body) - ngblock.PacketHeadSize)
	switch {
	case !b.framing.IsWhole():
		return min(h.Captured, space), true
	case d.isWrittenWhole(b.body, h):
		return h.Original, true
	case d.holds(b.body, h.Captured):
		return h.Captured, true
	case d.isFramedByOriginalLength(b, h):
		return h.Original, true
	case h.Captured > 0 && h.Captured <= min(space, h.Original): // only the options are bad
		return h.Captured, true
	case !d.isSlicedToBlock(h, space):
		return 0, false
	case d.fitsSnapLenExactly(h.Interface, space):
		return d.classifier.Interfaces[h.Interface].SnapLen, true
	}
	return space, h.Captured == h.Original
}

func (d *decoder) hasSlicedPackets() bool { return d.classifier.SliceLength > 0 }

// isWrittenWhole recognises a packet that is all there although its captured length says that it was sliced.
// The rest of it may pass for padding or options, so this takes a checksum, or a writer that is known for it.
func (d *decoder) isWrittenWhole(body []byte, h ngblock.PacketHead) bool {
	if h.Captured >= h.Original || !d.hasIface(h.Interface) || !d.holds(body, h.Original) {
		return false
	}
	switch {
	case d.writesWhole:
		return true
	case d.hasSlicedPackets() && h.Captured == d.snapLenOf(h): // this writer does slice there, and Wireshark shows the slice
		return false
	}
	whole := body[ngblock.PacketHeadSize:][:h.Original]
	link := d.ifaces[h.Interface].public.LinkType
	// Zeros prove nothing, as they leave a checksum as it is.
	isPadding := d.holds(body, h.Captured) && wire.IsZero(whole[h.Captured:])
	return !isPadding && packet.Verify(link, whole) == packet.Proven && packet.Verify(link, whole[:h.Captured]) != packet.Proven
}

// isFramedByOriginalLength recognises a corrupt captured length. Where packets are sliced, a smaller one may be right.
func (d *decoder) isFramedByOriginalLength(b *block, h ngblock.PacketHead) bool {
	mayBeSliced := d.hasSlicedPackets() && h.Captured > 0 && h.Captured <= h.Original
	return h.Original > 0 && !mayBeSliced && d.holds(b.body, h.Original)
}

// isSlicedToBlock recognises a believable packet whose writer cut it, or left it out, and left both lengths as they were.
func (d *decoder) isSlicedToBlock(h ngblock.PacketHead, space uint32) bool {
	return min(h.Captured, h.Original) > space && h.Original <= linktype.UsualMaxPacket && d.classifier.HasLikelyTime(h)
}

// fitsSnapLenExactly reports whether a packet cut to an interface's snapshot length would, padded, fill the space.
func (d *decoder) fitsSnapLenExactly(id, space uint32) bool {
	if !d.hasIface(id) {
		return false
	}
	snapLen := d.classifier.Interfaces[id].SnapLen
	return snapLen > 0 && ngblock.PadsTo(snapLen, space)
}

// noteCapturedLength logs why a packet does not have the captured length that was written.
func (d *decoder) noteCapturedLength(record *variants.Record, written ngblock.PacketHead) {
	describe := func(holds string) func() string {
		return func() string {
			return fmt.Sprintf("%s claims %s of %s, and holds %s",
				d.in.Log.NextPacket(), text.Number(written.Captured), text.Count(written.Original, "byte"), holds)
		}
	}
	switch {
	case len(record.Data) == 0:
		record.Marks |= variants.Cut
		d.in.Log.NoteLazily(finding.BodiesMissing, describe("none"))
	case d.areLengthsSwapped(record, written):
		record.Length = written.Captured
		d.in.Log.NoteLazily(finding.LengthsSwapped, describe("the fewer"))
	default:
		d.in.MarkCorrectedLength(record, written.Captured, written.Original)
		// One corrupt length is not systematic, but it would not be the snapshot length.
		d.writesWhole = d.writesWhole || written.Captured == d.snapLenOf(written) && written.Captured < written.Original
	}
}

// areLengthsSwapped tells a sliced packet whose two lengths are in each other's place from a corrupt captured length.
// The packet's IP header decides, or else the snapshot length.
func (d *decoder) areLengthsSwapped(record *variants.Record, written ngblock.PacketHead) bool {
	link := record.Interface.LinkType
	switch {
	case written.Captured <= written.Original, written.Captured > resync.MaxWireLength:
		return false
	case packet.Examine(link, record.Data, written.Original) == packet.Measured:
		return false
	}
	return packet.Examine(link, record.Data, written.Captured) == packet.Measured || written.Original == d.snapLenOf(written)
}

// snapLenOf returns the most that a packet's interface captures, or zero if there is no such interface.
func (d *decoder) snapLenOf(h ngblock.PacketHead) uint32 {
	if !d.hasIface(h.Interface) {
		return 0
	}
	return d.ifaces[h.Interface].longest
}

// hasAbsurdOriginal recognises an original length that no packet on such a link has.
func (d *decoder) hasAbsurdOriginal(h ngblock.PacketHead) bool {
	switch {
	case h.Original <= h.Captured:
		return false
	case h.Original <= resync.MaxWireLength: // a multiple of 256 is still small in the other byte order
		return d.reversesLengths && bits.ReverseBytes32(h.Original) == h.Captured
	}
	// A reassembled message may be of any size, but is then cut only where readers demand it.
	return h.Original > linktype.MaxPacket(d.ifaces[h.Interface].public.LinkType) && h.Captured < linktype.UsualMaxPacket
}

// repairOriginalLength takes an absurd length in the other byte order if it makes sense so, and else asks the packet.
func (d *decoder) repairOriginalLength(record *variants.Record, id uint32) {
	written := ngblock.PacketHead{Interface: id, Captured: uint32(len(record.Data)), Original: record.Length}
	if !d.hasAbsurdOriginal(written) {
		return
	}
	link := record.Interface.LinkType
	reversed := bits.ReverseBytes32(written.Original)
	byIP, known := packet.Misfit(link, record.Data, 0) // the distance from zero is the length itself
	suitsPacket := !known || packet.Examine(link, record.Data, reversed) == packet.Measured
	switch {
	case reversed == written.Captured, reversed > written.Captured && reversed <= linktype.UsualMaxPacket && suitsPacket:
		record.Length = reversed
		d.reversesLengths = true
	case known:
		record.Length = max(uint32(byIP), written.Captured)
	default:
		record.Length = written.Captured
	}
	d.in.MarkWildOriginal(record, written.Original)
}
