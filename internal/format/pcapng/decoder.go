package pcapng

import (
	"fmt"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/format/pcapng/classify"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// A decoder reads one section after another. All but its cursor describes the current section.
type decoder struct {
	in         *format.Cursor
	classifier *classify.Classifier
	order      wire.Order
	ifaces     []iface
	// lastIface is the number of the last packet's interface.
	lastIface uint32

	hasHeader, hasPackets bool
	// afterGap says that damage was skipped just before the block at hand.
	afterGap bool
	// afterBrokenBlock says that the block before it did not end as it should.
	afterBrokenBlock bool
	// These say that the writer has shown a fault that, in a later packet, may look like none.
	reversesLengths, writesWhole bool

	// sampler is kept from one section to the next.
	sampler sampler
}

var _ format.Resyncer = (*decoder)(nil)
var _ format.Replaceable = (*decoder)(nil)

// A block is the block at the cursor, as it was framed.
type block struct {
	// view starts with the block.
	view      resync.View
	framing   classify.Framing
	blockType ngblock.BlockType
	// body is the block without its trailer, or what remains of that.
	body []byte
}

// bytes returns the block as it was written.
func (b *block) bytes() []byte { return b.view.Data[:b.framing.Size:b.framing.Size] }

// Open implements format.Format.
func (Format) Open(in *format.Cursor, _ resync.View, reading format.Reading) (format.Decoder, error) {
	d := newDecoder(in, wire.OrderOf(reading.ByteOrder))
	return &d, nil
}

func newDecoder(in *format.Cursor, order wire.Order) decoder {
	return decoder{in: in, order: order, classifier: classify.New(order, in.Env.Catalog, &in.Budget)}
}

// startSection forgets all about the last section but whether there was damage, and the work that was done.
func (d *decoder) startSection(order wire.Order) {
	damaged := d.classifier.Seeker.Damaged
	sampler := d.sampler
	*d = newDecoder(d.in, order)
	d.sampler = sampler
	d.classifier.Seeker.Damaged = damaged
}

func (d *decoder) Resync(v resync.View, from, to int) (int, bool) {
	d.classifier.Seeker.Damaged = true
	d.afterGap = true
	at, found := d.classifier.Seek(v, from, to)
	if !found && !v.EndsAt(at) || !d.in.KeepsOrphans() {
		return at, found
	}
	orphanAt := d.classifier.StepBackToOrphan(v, from, at, d.lastIface)
	return orphanAt, found || orphanAt < at
}

func (d *decoder) LargestRecord() int { return d.classifier.Seeker.Largest }

func (d *decoder) FramesLike(other format.Reading) bool {
	return other.Format == name && wire.OrderOf(other.ByteOrder) == d.order
}

func (d *decoder) DecodeRun() (blocked bool) {
	held, base, buffer := d.in.Window.Bytes(), d.in.Offset(), d.in.RunBuffer()
	count, at := 0, 0
	for count < len(buffer) {
		size, framed := ngblock.Framed(held[at:], d.order)
		if !framed {
			break
		}
		block := held[at : at+size : at+size]
		h, routine := d.readRoutinePacket(block)
		if !routine {
			blocked = true
			break
		}
		time, exact := d.ifaces[h.Interface].clock.Time(h.Ticks)
		if isImplausible(time) {
			blocked = true
			break
		}
		d.fillPacket(&buffer[count], block, h, time, exact)
		buffer[count].Offset = base + int64(at)
		count++
		at += size
	}
	if count > 0 {
		d.afterGap = false
		d.afterBrokenBlock = false
	}
	d.in.EmitRun(count, at)
	return blocked
}

// readRoutinePacket reads a framed block, and reports whether it is a packet that needs no repair.
func (d *decoder) readRoutinePacket(block []byte) (ngblock.PacketHead, bool) {
	isPacket := len(block) > ngblock.PacketHeadSize && ngblock.TypeOf(block, d.order).Timed()
	if !isPacket || d.classifier.MayEndInNextBlock(block) {
		return ngblock.PacketHead{}, false
	}
	h := ngblock.ReadPacketHead(block, d.order)
	body := block[:len(block)-ngblock.TrailerSize]
	switch {
	case !d.hasIface(h.Interface) || !d.ifaces[h.Interface].isRoutine(h.Captured):
		return h, false
	case h.Captured != h.Original && !d.isRoutineSlice(body, h):
		return h, false
	}
	return h, d.holds(body, h.Captured)
}

// isRoutineSlice reports whether there is no doubt about a packet whose two lengths differ.
func (d *decoder) isRoutineSlice(body []byte, h ngblock.PacketHead) bool {
	return h.Captured < h.Original && !d.hasAbsurdOriginal(h) && !d.isWrittenWhole(body, h)
}

func (d *decoder) DecodeOne(v resync.View) error {
	order, isSection := sectionOrder(v.Data)
	switch {
	case isSection && (d.hasHeader || order != d.order):
		d.startSection(order)
		return nil
	case !isSection && d.in.Env.Catalog.IsHeader(v.Data):
		return format.ErrNextFile
	}
	if d.classifier.TurnReversedFrame(v) {
		d.in.Log.Note(finding.BlockByteOrder, "a block's lengths are in the other byte order than its contents")
	}
	d.in.Reorder(v, d.classifier.FindRace(v))
	framing := d.classifier.Classify(v)
	mayHoldText := framing.Status == resync.Junk || framing.Status == resync.Unconfirmed
	if mayHoldText && d.liftMessage(v) {
		return nil
	}
	switch framing.Status {
	case resync.Undecided:
		return d.in.NeedMore(v, framing.Size)
	case resync.PartialHeader:
		d.in.DropTail(len(v.Data))
		return nil
	case resync.Junk:
		return d.junk(v, func() string { return d.explainJunk(v.Data) })
	}
	if !framing.IsWhole() {
		d.classifier.Seeker.Damaged = true
	}
	b := block{view: v, framing: framing, blockType: ngblock.TypeOf(v.Data, d.order), body: v.Data[:framing.BodySize]}
	switch {
	case b.blockType == ngblock.Section && d.hasHeader: // its byte order magic is corrupt
		d.startSection(d.order)
		return nil
	case b.blockType != ngblock.Section && !d.hasHeader:
		d.supplySectionHeader("there is no sound section header")
	}
	err := d.decodeBlock(&b)
	d.afterGap = false
	d.afterBrokenBlock = framing.Status != resync.Sound
	return err
}

func (d *decoder) decodeBlock(b *block) error {
	switch {
	case !b.blockType.Known() && b.framing.Size != ngblock.Pad(b.framing.Size):
		return d.reject(b, "a block of no known type has lost or gained bytes")
	case b.blockType.Timed():
		return d.decodePacket(b)
	case b.blockType == ngblock.SimplePacket:
		return d.decodeSimplePacket(b)
	case d.isDisguisedPacket(b):
		d.in.Log.Note(finding.BlockType, fmt.Sprintf("a packet block has type %#x", uint32(b.blockType)))
		b.blockType = ngblock.EnhancedPacket
		d.order.PutUint32(b.body, uint32(b.blockType))
		return d.decodePacket(b)
	}
	return d.decodeOther(b)
}

func (d *decoder) isDisguisedPacket(b *block) bool {
	return d.in.Salvages() && b.framing.IsWhole() && b.blockType != ngblock.Section && d.classifier.IsDisguisedPacket(b.bytes())
}

func (d *decoder) supplySectionHeader(why string) {
	d.in.Log.Note(finding.HeaderRebuilt, why)
	d.hasHeader = true
	d.in.Emit(variants.Record{Kind: variants.KindSection, Block: ngblock.AppendSection(nil, d.order)}, 0)
}

// reject gives up a framed block whose contents make no sense.
func (d *decoder) reject(b *block, why string) error {
	if b.framing.Status == resync.CutByEnd {
		d.in.DropTail(len(b.view.Data))
		return nil
	}
	return d.junk(b.view, func() string { return why })
}

// explainJunk says why b does not start with a block.
func (d *decoder) explainJunk(b []byte) string {
	size := d.order.Uint32(b[ngblock.LengthAt:])
	why := "and no block ends there"
	_, isFramed := ngblock.Framed(b, d.order)
	switch {
	case size > ngblock.MaxBlock:
		why = "beyond the limit of " + text.Number(ngblock.MaxBlock)
	case isFramed && int(size) <= ngblock.TypeOf(b, d.order).HeadSize():
		why = "too few for its type"
	case isFramed:
		why = "and is like no block of this file"
	}
	return fmt.Sprintf("a block of type %#x claims %s, %s", d.order.Uint32(b), text.Count(size, "byte"), why)
}
