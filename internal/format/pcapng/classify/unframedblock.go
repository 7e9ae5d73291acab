package classify

import (
	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/resync"
)

// An unframedBlock is a block with no time whose length does not lead to its trailer.
type unframedBlock struct {
	view      resync.View
	blockType ngblock.BlockType
	stated    int
	// next is where the next block starts if found, and otherwise where the search for it ended.
	next  int
	found bool
}

// classifyUnframedBlock classifies such a block by where the next one really is.
func (c *Classifier) classifyUnframedBlock(v resync.View) Framing {
	b := unframedBlock{view: v, blockType: c.typeOf(v.Data), stated: c.statedSize(v.Data)}
	if !c.hasBelievableType(&b) {
		return junk
	}
	end, miscounted := c.findMiscountedEnd(v.Data)
	if miscounted && c.endsCleanlyAt(v, end) {
		return whole(resync.WrongLength, end)
	}
	b.next, b.found = c.Seek(v, frameSize, halfReach)
	switch {
	case c.hasOneWrongLength(&b):
		return whole(resync.WrongLength, b.next)
	case b.mayEndBeyondView() && (!b.found || c.budget.Spend(b.stated)):
		return Framing{Status: resync.Undecided, Size: b.stated + halfReach}
	case b.hasImpossibleSize():
		return junk
	case b.isCutByEnd() && b.blockType != ngblock.SimplePacket:
		return Framing{Status: resync.PartialHeader, Size: len(v.Data)}
	case !b.isWorthKeepingInPart():
		return junk
	}
	return b.remains()
}

// hasBelievableType allows any type for a block that may only be longer than the view, in a file with no damage.
func (c *Classifier) hasBelievableType(b *unframedBlock) bool {
	if b.blockType.Known() || isUncommonType(b.blockType) {
		return true
	}
	return !c.Seeker.Damaged && b.stated > len(b.view.Data) && b.stated <= ngblock.MaxBlock && b.stated%resync.FieldSize == 0
}

// hasOneWrongLength reports whether the block reaches exactly to the next by either of its lengths.
func (c *Classifier) hasOneWrongLength(b *unframedBlock) bool {
	t := b.blockType
	switch {
	case !b.found && !b.view.EndsAt(b.next), b.next <= t.HeadSize():
		return false
	case c.trailerBefore(b.view.Data, b.next) != b.next && (b.stated != b.next || !t.Known()):
		return false
	case !c.Seeker.Damaged, t == ngblock.Interface:
		return true
	}
	return c.isWellFormed(b.view.Data[:b.next])
}

func (b *unframedBlock) mayEndBeyondView() bool {
	return b.view.Edge != resync.End && b.stated+ngblock.TrailerSize > len(b.view.Data) && b.stated <= ngblock.MaxBlock
}

// hasImpossibleSize makes an exception for an interface description, without which its packets cannot be read.
func (b *unframedBlock) hasImpossibleSize() bool {
	least := b.blockType.HeadSize()
	tooShort := b.stated <= least || b.found && b.next < least
	return tooShort || b.stated > ngblock.MaxBlock && b.blockType != ngblock.Interface
}

func (b *unframedBlock) runsPastView() bool { return !b.found && b.stated > len(b.view.Data) }

func (b *unframedBlock) isCutByEnd() bool { return b.runsPastView() && b.view.Edge == resync.End }

// isWorthKeepingInPart holds for packets, and for what is needed to read them.
func (b *unframedBlock) isWorthKeepingInPart() bool {
	switch b.blockType {
	case ngblock.SimplePacket, ngblock.Section, ngblock.Interface, ngblock.Secrets:
		return true
	}
	return false
}

func (b *unframedBlock) remains() Framing {
	status := resync.CutByNext
	switch {
	case b.runsPastView():
		status = resync.CutByEnd
	case b.next >= b.stated:
		status = resync.Unconfirmed
	}
	return partial(status, min(b.next, b.stated), b.stated)
}
