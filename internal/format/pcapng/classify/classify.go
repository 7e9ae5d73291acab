package classify

import (
	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/resync"
)

// A Framing says what the first Size bytes of a view are. If Status is Undecided, the view must grow to Size.
type Framing struct {
	Status resync.Status
	Size   int
	// BodySize is the size of the block without its trailer, or of what remains of that.
	BodySize int
}

// IsWhole reports whether the block has both its ends, whether or not its lengths are right.
func (f Framing) IsWhole() bool { return f.Status == resync.Sound || f.Status == resync.WrongLength }

var junk = Framing{Status: resync.Junk}

// whole frames a block that ends with its trailer.
func whole(status resync.Status, size int) Framing {
	return Framing{Status: status, Size: size, BodySize: size - ngblock.TrailerSize}
}

// partial frames a block of which size bytes are there, and that should have had fullSize.
func partial(status resync.Status, size, fullSize int) Framing {
	return Framing{Status: status, Size: size, BodySize: min(size, fullSize-ngblock.TrailerSize)}
}

// tooShort is for a view that does not hold the size bytes that it takes to classify anything.
func tooShort(v resync.View, size int) Framing {
	if v.Edge == resync.End {
		return Framing{Status: resync.PartialHeader, Size: len(v.Data)}
	}
	return Framing{Status: resync.Undecided, Size: size}
}

// Classify says what v starts with, where a block is expected.
func (c *Classifier) Classify(v resync.View) Framing {
	if len(v.Data) < ngblock.SmallestBlock {
		return tooShort(v, ngblock.SmallestBlock)
	}
	t := c.typeOf(v.Data)
	size, framed := ngblock.Framed(v.Data, c.Order)
	switch {
	case t == 0, resync.IsFillPattern(v.Data):
		return junk
	case framed && size > t.HeadSize() && !c.isFramedByChance(v, size):
		return c.classifyFramed(v, size)
	case c.catalog.FindHeader(v.Data, 1, frameSize) < frameSize: // another file starts inside the length
		return junk
	case t.Timed():
		return c.classifyUnframedPacket(v)
	}
	return c.classifyUnframedBlock(v)
}

// classifyFramed classifies a block whose two lengths agree.
func (c *Classifier) classifyFramed(v resync.View, size int) Framing {
	switch {
	case c.endsInNextBlock(v, size):
		return partial(resync.CutByNext, size-frameSize, size)
	case c.isUnknownAndHidesBlocks(v, size):
		return junk
	}
	return whole(resync.Sound, size)
}

// isFramedByChance reports whether a packet block's length is too large and only happens to reach an equal number:
// its real trailer, and another block, follow the packet at once.
func (c *Classifier) isFramedByChance(v resync.View, size int) bool {
	if !c.typeOf(v.Data).Timed() {
		return false
	}
	h, ok := c.packetHead(v.Data)
	bare := bareSize(h)
	return ok && bare < size && c.trailerBefore(v.Data, bare) == size && c.startsBlock(v, bare)
}

// MayEndInNextBlock reports whether a block's last eight bytes could be the type and length of a packet block.
// They are if it lost eight bytes and the next block has the same size.
func (c *Classifier) MayEndInNextBlock(block []byte) bool {
	return c.typeOf(block[len(block)-frameSize:]) == ngblock.EnhancedPacket
}

func (c *Classifier) endsInNextBlock(v resync.View, size int) bool {
	next := size - frameSize
	if !c.typeOf(v.Data).Timed() || next < ngblock.PacketHeadSize || !c.MayEndInNextBlock(v.Data[:size]) {
		return false
	}
	_, isPacket := c.packetCandidate(v.Data[next:])
	return !c.startsBlock(v, size) && isPacket && c.isFramed(v.Data[next:])
}

// isUnknownAndHidesBlocks recognises junk in a damaged file that is framed like a block, with real ones inside it.
func (c *Classifier) isUnknownAndHidesBlocks(v resync.View, size int) bool {
	return c.Seeker.Damaged && !c.typeOf(v.Data).Known() && !c.IsDisguisedPacket(v.Data[:size]) && c.holdsBlock(v, size)
}

// BoundMetadata returns the size of a block of a known type that holds no packet, if there is no doubt where it ends,
// whatever is wrong inside it.
func (c *Classifier) BoundMetadata(v resync.View) (int, bool) {
	size, framed := ngblock.Framed(v.Data, c.Order)
	if !framed {
		return 0, false
	}
	t := c.typeOf(v.Data)
	isMetadata := t.Known() && !t.Timed() && t != ngblock.SimplePacket && t != ngblock.Section
	return size, isMetadata && c.isFramed(v.Data[size:]) && !c.holdsBlock(v, size)
}

// holdsBlock reports whether a block starts inside the first bytes of a view, as one does when bytes were lost.
func (c *Classifier) holdsBlock(v resync.View, size int) bool {
	c.setClock(v)
	_, found := c.Seeker.Seek(v, resync.FieldSize, min(size, halfReach))
	return found
}

// endsCleanlyAt reports whether the next block starts at an offset, and none before it.
func (c *Classifier) endsCleanlyAt(v resync.View, end int) bool {
	return c.startsBlock(v, end) && !c.holdsBlock(v, end)
}

// startsBlock reports whether a block or a file starts at an offset, or the stream ends there.
func (c *Classifier) startsBlock(v resync.View, at int) bool {
	if at >= len(v.Data) {
		return v.EndsAt(at)
	}
	b := v.Data[at:]
	switch {
	case c.isFramed(b), c.catalog.IsHeader(b):
		return true
	case len(b) < ngblock.PacketHeadSize: // a cut tail
		return v.Edge != resync.More && (len(b) < resync.FieldSize || c.typeOf(b).Known())
	}
	_, credible := c.Candidate(b)
	if credible {
		return true
	}
	_, miscounted := c.findMiscountedEnd(b)
	return miscounted && c.typeOf(b).Known()
}

// findMiscountedEnd finds the end of a block whose two lengths agree but are a little off. It tries the nearest first.
func (c *Classifier) findMiscountedEnd(b []byte) (int, bool) {
	stated := c.statedSize(b)
	if stated < frameSize {
		return 0, false
	}
	least := c.typeOf(b).HeadSize() + ngblock.TrailerSize
	endsAt := func(end int) bool { return end >= least && end <= len(b) && c.trailerBefore(b, end) == stated }
	for off := range lengthError + 1 {
		switch {
		case endsAt(stated - off):
			return stated - off, true
		case endsAt(stated + off):
			return stated + off, true
		}
	}
	return 0, false
}
