package classify

import (
	"bytes"

	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/wire"
)

// An Orphan is a whole packet whose block's head is destroyed. It is known by a length that leads to the trailer.
type Orphan struct {
	// Head has the lengths and the likeliest interface. Its ticks count only with HasOwnTime.
	Head       ngblock.PacketHead
	HasOwnTime bool
	// Size is that of the block.
	Size int
	// HasSoundStart says that the damage ends before the link header, which no checksum covers.
	HasSoundStart bool
}

// FindOrphan looks for an orphan where a block is expected. It tries the interface of the last packet first.
func (c *Classifier) FindOrphan(v resync.View, lastInterface uint32) (Orphan, bool) {
	if len(v.Data) < ngblock.PacketHeadSize+resync.FieldSize {
		return Orphan{}, false
	}
	known := uint32(len(c.Interfaces))
	written := c.headAs(ngblock.EnhancedPacket, v.Data)
	if c.hasInterface(written.Interface) && c.hasOwnTime(written) {
		lastInterface = written.Interface
	}
	for i := range min(known, mostInterfacesTried) {
		written.Interface = (lastInterface + i) % known
		o, found := c.orphanByHead(v, written)
		if !found {
			o, found = c.orphanByPacket(v, written.Interface)
		}
		if found && !c.isFramed(v.Data[o.Size-frameSize:]) { // else the trailer is the length of the next block
			return o, true
		}
	}
	return Orphan{}, false
}

// StepBackToOrphan follows trailers back from the block at an offset. It returns where the earliest orphan from
// another offset on starts, or else the block's own offset.
func (c *Classifier) StepBackToOrphan(v resync.View, from, end int, lastInterface uint32) int {
	first := end
	for end-ngblock.PacketHeadSize >= from {
		size := c.trailerBefore(v.Data, end)
		start := end - size
		if size <= ngblock.PacketHeadSize || start < from || c.hasSoundHead(v.Data[start:]) || !c.budget.Spend(size) {
			break
		}
		o, found := c.FindOrphan(v.From(start), lastInterface)
		if found && o.Size == size && o.HasSoundStart {
			first = start
		}
		end = start
	}
	return first
}

// hasSoundHead recognises a block that the search has passed over for good reason, such as one of a nested capture.
func (c *Classifier) hasSoundHead(b []byte) bool {
	_, isCandidate := c.Candidate(b)
	return isCandidate && c.isFramed(b)
}

// hasOwnTime reports whether the time in a damaged head has survived. Zeros have not.
func (c *Classifier) hasOwnTime(h ngblock.PacketHead) bool {
	return h.Ticks != 0 && c.clock.Continues(c.Time(h))
}

// orphanByHead is for damage that ends before the packet's two lengths. Those and the trailer bear each other out.
func (c *Classifier) orphanByHead(v resync.View, h ngblock.PacketHead) (Orphan, bool) {
	if h.Captured == 0 || h.Captured > h.Original || h.Original > linktype.UsualMaxPacket {
		return Orphan{}, false
	}
	size, found := c.findTrailer(v.Data, int(h.Captured))
	if !found {
		return Orphan{}, false
	}
	o := Orphan{Head: h, HasOwnTime: c.hasOwnTime(h), Size: size, HasSoundStart: true}
	data := v.Data[ngblock.PacketHeadSize:][:h.Captured]
	return o, o.HasOwnTime || packet.Examine(c.linkOf(h.Interface), data, h.Original) >= packet.Linked
}

// orphanByPacket goes by the length that the packet gives itself.
func (c *Classifier) orphanByPacket(v resync.View, id uint32) (Orphan, bool) {
	data := v.Data[ngblock.PacketHeadSize:]
	for _, h := range c.possibleHeads(id, data) {
		size, found := c.findTrailer(v.Data, int(h.Captured))
		if !found {
			continue
		}
		lastField := v.Data[ngblock.OriginalAt:ngblock.PacketHeadSize]
		hasNoLinkHeader := c.linkOf(id) == linktype.Raw
		soundStart := hasNoLinkHeader || c.Order.Uint32(lastField) == h.Original || c.startsLikeAnother(data, v.From(size))
		fillGoesOn := bytes.HasPrefix(data, lastField)
		return Orphan{Head: h, Size: size, HasSoundStart: soundStart}, soundStart || !fillGoesOn
	}
	return Orphan{}, false
}

// possibleHeads lists the lengths with which a packet may have been stored: whole, or sliced as others are.
func (c *Classifier) possibleHeads(id uint32, data []byte) []ngblock.PacketHead {
	var heads []ngblock.PacketHead
	for _, length := range c.wireLengths(c.linkOf(id), data) {
		for _, captured := range [...]uint32{length, c.Interfaces[id].SnapLen, c.SliceLength} {
			if captured > 0 && captured <= length {
				heads = append(heads, ngblock.PacketHead{Interface: id, Captured: captured, Original: length})
			}
		}
	}
	return heads
}

func (c *Classifier) linkOf(id uint32) linktype.Type { return linktype.Type(c.Interfaces[id].Link) }

// wireLengths lists the lengths that the packet at the start of some bytes may have had, the likeliest first.
func (c *Classifier) wireLengths(link linktype.Type, b []byte) []uint32 {
	const shortestEthernet, fcsSize = 60, 4
	cost := packet.OwnSizeCost(link, b)
	if cost > 0 && !c.budget.Spend(cost) || resync.IsFillPattern(b) {
		return nil
	}
	size, ok := packet.OwnSize(link, b)
	own := uint32(size.Bytes)
	switch {
	case !ok:
		return nil
	case size.Exact:
		return []uint32{own}
	case own < shortestEthernet && link != linktype.Raw: // the padding of a frame also reaches Linux's cooked captures
		return []uint32{own, shortestEthernet, shortestEthernet + 2, shortestEthernet + fcsSize, own + fcsSize}
	}
	return []uint32{own, own + fcsSize}
}

// findTrailer returns the size of a block in which a packet of some length is followed by zero padding, any options,
// and a trailer that states that size.
func (c *Classifier) findTrailer(b []byte, captured int) (int, bool) {
	packetEnd := ngblock.PacketHeadSize + captured
	optionsAt := ngblock.Pad(packetEnd)
	if optionsAt > len(b) || !wire.IsZero(b[packetEnd:optionsAt]) {
		return 0, false
	}
	isTrailerAt := func(at int) bool {
		return at+ngblock.TrailerSize <= len(b) && c.lengthAt(b, at) == at+ngblock.TrailerSize
	}
	if isTrailerAt(optionsAt) {
		return optionsAt + ngblock.TrailerSize, true
	}
	size, _ := ngblock.OptionsSize(b[optionsAt:min(len(b), optionsAt+usualOptions)], c.Order)
	hasOptions := size > resync.FieldSize // an end marker alone is rather four more bytes of the packet
	return optionsAt + size + ngblock.TrailerSize, hasOptions && isTrailerAt(optionsAt+size)
}

// startsLikeAnother reports whether a packet's first bytes are those of a packet that follows it, or of that packet's
// Ethernet source. Damage that came from the head would have hit them first.
func (c *Classifier) startsLikeAnother(data []byte, after resync.View) bool {
	const sourceAt = 6
	start := data[:resync.FieldSize]
	for p := range c.Packets(after.Upto(resync.Horizon), c.budget) {
		if bytes.HasPrefix(p.Data, start) || bytes.HasPrefix(p.Data[min(sourceAt, len(p.Data)):], start) {
			return true
		}
	}
	return false
}
