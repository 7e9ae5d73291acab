package encode

// A sound pcapng file that needs no conversion comes out as it went in. One that is changed in any way has version
// 1.0, one snapshot length, and none of the parts that are marked "do not copy". Whether it is changed may show only
// at its end, and then what was written before is revised.

import (
	"bufio"
	"io"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/wire"
)

const minorVersionAt = 14

// leftovers counts what was copied before the output turned out to be changed.
type leftovers struct {
	noCopyParts, oldVersions int64
	// statedLengths counts the sections whose length may not survive the loss of those parts.
	statedLengths int64
}

// alter takes note that the output is not the input byte for byte.
func (e *pcapngEncoder) alter() {
	if e.altered {
		return
	}
	e.altered = true
	// A patch works in a stream that will be too long to revise at its end.
	c := e.section.copied
	if c != nil && c.hasOldVersion && e.out.Patch(c.start+minorVersionAt, []byte{0, 0}) {
		e.leftovers.oldVersions--
		e.log.Add(finding.VersionReplaced, c.readStart, 1)
	}
}

// prepareVersion deals with a section header of version 1.2, which means the same as 1.0.
func (e *pcapngEncoder) prepareVersion(header []byte, offset int64) {
	minor := header[minorVersionAt:ngblock.SectionLengthAt]
	switch {
	case wire.IsZero(minor):
	case e.altered:
		clear(minor)
		e.log.Add(finding.VersionReplaced, offset, 1)
	default:
		e.section.copied.hasOldVersion = true
		e.leftovers.oldVersions++
	}
}

// copyable returns what may be copied of a block.
func (e *pcapngEncoder) copyable(block []byte, offset int64) []byte {
	parts := int64(ngblock.CountNoCopy(block, e.section.readOrder))
	if parts == 0 {
		return block
	}
	if !e.altered {
		e.leftovers.noCopyParts += parts
		return block
	}
	e.log.Add(finding.NoCopyDropped, offset, parts)
	e.copyableBuf = ngblock.AppendCopyable(e.copyableBuf[:0], block, e.section.readOrder)
	return e.copyableBuf
}

// reviseChanged brings a changed output into line, as far as it can still be revised.
func (e *pcapngEncoder) reviseChanged() {
	if e.snapLens.differ() {
		e.shareSnapLen(0)
	}
	left := e.leftovers
	if left.noCopyParts+left.oldVersions == 0 || !e.out.Rewrite(withoutLeftovers(left.noCopyParts > 0)) {
		return
	}
	e.leftovers = leftovers{}
	if left.oldVersions > 0 {
		e.log.Add(finding.VersionReplaced, 0, left.oldVersions)
	}
	if left.noCopyParts > 0 {
		e.log.Add(finding.NoCopyDropped, 0, left.noCopyParts)
	}
	if left.noCopyParts > 0 && left.statedLengths > 0 {
		e.log.Add(finding.SectionLength, 0, left.statedLengths)
	}
}

// withoutLeftovers returns a Rewriter for a whole output. If that shrinks, no section states its length.
func withoutLeftovers(shrinks bool) func(io.Writer, *bufio.Reader) error {
	return rewriteBlocks(func(block []byte, order wire.Order) []byte {
		if ngblock.TypeOf(block, order) == ngblock.Section {
			clear(block[minorVersionAt:ngblock.SectionLengthAt])
			if shrinks {
				order.AppendUint64(block[:ngblock.SectionLengthAt], ngblock.UnknownLength)
			}
		}
		if ngblock.CountNoCopy(block, order) > 0 {
			return ngblock.AppendCopyable(nil, block, order)
		}
		return block
	})
}

// rewriteBlocks returns a Rewriter that puts what edit returns in place of each block that was written.
func rewriteBlocks(edit func(block []byte, order wire.Order) []byte) func(io.Writer, *bufio.Reader) error {
	return func(dst io.Writer, src *bufio.Reader) error {
		var order wire.Order
		var block []byte
		for {
			head, err := src.Peek(ngblock.SmallestBlock)
			if err == io.EOF && len(head) == 0 {
				return nil
			}
			if err != nil {
				return err
			}
			if sectionOrder, isSection := ngblock.SectionOrder(head); isSection {
				order = sectionOrder
			}
			block = append(block[:0], make([]byte, order.Uint32(head[ngblock.LengthAt:]))...)
			if _, err := io.ReadFull(src, block); err != nil {
				return err
			}
			if _, err := dst.Write(edit(block, order)); err != nil {
				return err
			}
		}
	}
}
