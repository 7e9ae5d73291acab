// Package classify decides what lies where a pcapng block is expected, and finds the next block after damage.
// Only TurnReversedFrame changes any bytes.
package classify

import (
	"bytes"
	"math/bits"

	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/wire"
)

// A Classifier weighs the blocks of one section. Its owner keeps the exported fields up to date.
type Classifier struct {
	// Seeker holds the section's clock.
	Seeker     *resync.Seeker
	Order      wire.Order
	Interfaces []ngblock.Description
	// HasSimplePackets says that the section has had a simple packet block.
	HasSimplePackets bool
	// SliceLength is how much was captured of the last sound packet that was sliced, or zero.
	SliceLength uint32
	// HasReversedFrames says that it has had a block whose type and lengths were in the other byte order.
	HasReversedFrames bool

	clock   *resync.Clock
	catalog *resync.Catalog
	budget  *resync.Budget
}

// New returns a Classifier for a section in some byte order.
func New(order wire.Order, catalog *resync.Catalog, budget *resync.Budget) *Classifier {
	c := &Classifier{Order: order, catalog: catalog, budget: budget}
	c.Seeker = resync.NewSeeker(c, catalog, budget)
	c.clock = &c.Seeker.Clock
	return c
}

// Time reads a packet's time, as microseconds if its interface is unknown.
func (c *Classifier) Time(h ngblock.PacketHead) int64 {
	from := ngblock.Description{Clock: ngblock.Clock{Unit: ngblock.Microseconds}}
	if c.hasInterface(h.Interface) {
		from = c.Interfaces[h.Interface]
	}
	time, _ := from.Clock.Time(from.Words.Count(h.Ticks))
	return time
}

// HasLikelyTime reports whether a packet's time could be that of the next one.
func (c *Classifier) HasLikelyTime(h ngblock.PacketHead) bool {
	return !c.clock.IsSet() || c.clock.Nearness(c.Time(h)) > 0
}

func (c *Classifier) isWithinHour(h ngblock.PacketHead) bool {
	return c.clock.Nearness(c.Time(h)) >= resync.BitsHour
}

func (c *Classifier) hasInterface(id uint32) bool { return id < uint32(len(c.Interfaces)) }

func (c *Classifier) typeOf(b []byte) ngblock.BlockType { return ngblock.TypeOf(b, c.Order) }

func (c *Classifier) isFramed(b []byte) bool {
	_, framed := ngblock.Framed(b, c.Order)
	return framed
}

// statedSize returns the length at the start of a block.
func (c *Classifier) statedSize(b []byte) int { return c.lengthAt(b, resync.FieldSize) }

// trailerBefore returns the length in the trailer of a block that ends at an offset.
func (c *Classifier) trailerBefore(b []byte, end int) int {
	return c.lengthAt(b, end-ngblock.TrailerSize)
}

func (c *Classifier) lengthAt(b []byte, at int) int {
	return int(min(c.Order.Uint32(b[at:]), longestStated))
}

// bareSize returns the size of a packet block that has no options.
func bareSize(h ngblock.PacketHead) int {
	return ngblock.PacketHeadSize + ngblock.Pad(int(h.Captured)) + ngblock.TrailerSize
}

// packetHead reads the fixed fields of the packet block that b starts with, and reports whether they are within reason.
func (c *Classifier) packetHead(b []byte) (ngblock.PacketHead, bool) {
	if len(b) < ngblock.PacketHeadSize {
		return ngblock.PacketHead{}, false
	}
	h := ngblock.ReadPacketHead(b, c.Order)
	if c.hasReversedOriginal(b, h) {
		h.Original = h.Captured
	}
	limit := uint32(linktype.UsualMaxPacket)
	if c.hasInterface(h.Interface) {
		limit = linktype.MaxPacket(linktype.Type(c.Interfaces[h.Interface].Link))
	}
	possibleLengths := h.Captured <= min(limit, h.Original+lengthError) && h.Original <= max(limit, resync.MaxWireLength)
	return h, possibleLengths && h.Interface < ngblock.MaxInterfaces
}

// hasReversedOriginal recognises an original length in the other byte order, in a block whose size is not in doubt.
func (c *Classifier) hasReversedOriginal(b []byte, h ngblock.PacketHead) bool {
	return bits.ReverseBytes32(h.Original) == h.Captured && (c.statedSize(b) == bareSize(h) || c.isFramed(b))
}

// Scan implements resync.Framer. It looks for the small numbers that the common types of block have.
func (c *Classifier) Scan(b []byte, from, to int) int {
	last := min(to, len(b)-ngblock.SmallestBlock+1)
	if c.HasReversedFrames {
		return scanBothOrders(b, from, last, to)
	}
	for at := from; at < last; at++ {
		at = resync.ScanLengths(b, c.Order, at, last)
		if at < last && c.typeOf(b[at:]) <= ngblock.Secrets {
			return at
		}
	}
	return to
}

// Candidate implements resync.Framer.
func (c *Classifier) Candidate(b []byte) (resync.Candidate, bool) {
	switch {
	case len(b) < ngblock.SmallestBlock, resync.IsFillPattern(b):
		return resync.Candidate{}, false
	case c.typeOf(b).Timed():
		return c.packetCandidate(b)
	case c.HasReversedFrames && ngblock.TypeOf(b, !c.Order).Known():
		return c.reversedCandidate(b)
	}
	return c.untimedCandidate(b)
}

func (c *Classifier) packetCandidate(b []byte) (resync.Candidate, bool) {
	h, ok := c.packetHead(b)
	if !ok {
		return resync.Candidate{}, false
	}
	bare, stated := bareSize(h), c.statedSize(b)
	if stated < bare-lengthError || stated > bare+mostOptions {
		return resync.Candidate{}, false
	}
	candidate := resync.Candidate{Size: max(bare, ngblock.Pad(stated)), Time: c.Time(h), Bits: bitsConsistent}
	if c.isLengthConfirmed(b, h) {
		candidate.Bits = bitsFramed
	}
	return candidate, true
}

// isLengthConfirmed reports whether a packet block's trailer, or its packet's lengths, agree with its own length.
func (c *Classifier) isLengthConfirmed(b []byte, h ngblock.PacketHead) bool {
	bare, stated := bareSize(h), c.statedSize(b)
	switch {
	case stated >= bare && c.isFramed(b):
		return true
	case h.Captured == 0:
		return false
	case stated == bare:
		return true
	}
	return h.Captured == h.Original && c.typeOf(b) == ngblock.EnhancedPacket && stated < bare+usualOptions
}

func (c *Classifier) untimedCandidate(b []byte) (resync.Candidate, bool) {
	size, framed := ngblock.Framed(b, c.Order)
	if !framed || !c.typeOf(b).Known() || !c.isWellFormed(b[:size]) {
		return resync.Candidate{}, false
	}
	candidate := resync.Candidate{Size: size, Bits: bitsFramed, Untimed: true, Followed: c.isFramed(b[size:])}
	// Few files mix simple packet blocks with timed ones.
	if c.typeOf(b) == ngblock.SimplePacket && c.clock.IsStarted() && !c.HasSimplePackets {
		candidate.Bits = bitsConsistent
	}
	return candidate, true
}

// isWellFormed checks a whole block of a known type. It is stricter than reading is, because payloads are full of
// small numbers that repeat, and so of things that are framed like blocks.
func (c *Classifier) isWellFormed(block []byte) bool {
	const bytesPerWork = 16
	t, body := c.typeOf(block), block[:len(block)-ngblock.TrailerSize]
	optionsAt, fits := ngblock.OptionsAt(body, c.Order)
	switch {
	case !fits || !c.budget.Spend(len(body)/bytesPerWork):
		return false
	case t == ngblock.SimplePacket:
		return c.isFullSimplePacket(body)
	case t == ngblock.Journal:
		return bytes.Contains(body, []byte("_TIMESTAMP="))
	case t == ngblock.Interface && !c.hasRegisteredLink(body):
		return false
	case t == ngblock.Names && optionsAt < shortestNames:
		return false
	}
	return ngblock.SoundOptions(t, body[optionsAt:], c.Order)
}

// isFullSimplePacket reports whether a simple packet block is just large enough for its packet, whole or sliced.
func (c *Classifier) isFullSimplePacket(body []byte) bool {
	space := uint32(len(body) - ngblock.SimpleHeadSize)
	isSliced := len(c.Interfaces) > 0 && ngblock.PadsTo(c.Interfaces[0].SnapLen, space)
	original := c.Order.Uint32(body[frameSize:])
	return space > 0 && (ngblock.PadsTo(original, space) || isSliced)
}

func (c *Classifier) hasRegisteredLink(description []byte) bool {
	link, reserved := c.Order.Uint16(description[frameSize:]), c.Order.Uint16(description[frameSize+2:])
	return reserved == 0 && linktype.Registered(linktype.Type(link))
}

// IsDisguisedPacket reports whether a framed block is a packet block whose type is corrupt.
func (c *Classifier) IsDisguisedPacket(block []byte) bool {
	if c.typeOf(block).Known() && c.isWellFormed(block) {
		return false
	}
	h, ok := c.packetHead(block)
	switch {
	case !ok, h.Captured == 0, !c.hasInterface(h.Interface), bareSize(h) > len(block):
		return false
	case c.isWithinHour(h):
		return true
	}
	// The times of a clock that was never set weigh little, so everything else must be exact.
	return h.Captured == h.Original && bareSize(h) == len(block) && c.clock.Continues(c.Time(h))
}
