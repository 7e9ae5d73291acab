package format

// This file has the repairs that are the same in every format. Each is for the packet at the cursor, before Emit.

import (
	"bytes"
	"fmt"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/variants"
)

// MarkCut logs a packet inside which the input ends (CutByEnd) or the next record starts (CutByNext).
// Claimed is the captured length that its header gave.
func (c *Cursor) MarkCut(record *variants.Record, status resync.Status, claimed uint32) {
	kind := finding.PacketCut
	if status == resync.CutByEnd {
		kind = finding.TailCutPacket
	}
	kept := uint32(len(record.Data))
	if kept < claimed {
		record.Marks |= variants.Cut
	}
	c.Log.NoteLazily(kind, func() string {
		if kept >= claimed {
			return c.Log.NextPacket() + " has all its bytes, but the rest of its record is missing"
		}
		return fmt.Sprintf("%s has %s of its %s", c.Log.NextPacket(), text.Number(kept), text.Count(claimed, "byte"))
	})
}

// MarkOversized logs a packet that was cut to the most that readers allow.
func (c *Cursor) MarkOversized(record *variants.Record, claimed uint32) {
	record.Marks |= variants.Cut
	c.Log.NoteLazily(finding.PacketOversized, func() string {
		return c.DescribeTooLong(claimed, record.Interface.LinkType)
	})
}

// DescribeTooLong words a captured length that is more than a link type allows.
func (c *Cursor) DescribeTooLong(captured uint32, link variants.LinkType) string {
	return fmt.Sprintf("%s claims %s; %v allows %s",
		c.Log.NextPacket(), text.Count(captured, "byte"), link, text.Number(linktype.MaxPacket(link)))
}

// MarkCorrectedLength logs a packet whose lengths had to be worked out. It takes those that were written.
func (c *Cursor) MarkCorrectedLength(record *variants.Record, captured, original uint32) {
	record.Marks |= variants.Guessed
	c.Log.NoteLazily(finding.LengthMended, func() string {
		if captured > linktype.MaxPacket(record.Interface.LinkType) {
			return c.DescribeTooLong(captured, record.Interface.LinkType)
		}
		held := uint32(len(record.Data))
		return fmt.Sprintf("%s claims %s of %s, but holds %s of %s", c.Log.NextPacket(),
			text.Number(captured), text.Count(original, "byte"), text.Number(held), text.Number(max(held, record.Length)))
	})
}

// MarkWildOriginal logs a packet whose original length was replaced, because no packet has the one that was written.
func (c *Cursor) MarkWildOriginal(record *variants.Record, written uint32) {
	record.Marks |= variants.Guessed
	c.Log.NoteLazily(finding.OriginalLengthTooLarge, func() string {
		return fmt.Sprintf("%s holds %s but gives its length as %s",
			c.Log.NextPacket(), text.Count(len(record.Data), "byte"), text.Number(written))
	})
}

// MarkDoubtful logs a packet that lies beside damage, unless its checksums prove it whole.
func (c *Cursor) MarkDoubtful(record *variants.Record, proof packet.Proof) {
	if proof != packet.Proven {
		record.Marks |= variants.Doubtful
		c.Log.Note(finding.PacketDoubtful, "")
	}
}

// RaiseOriginalLength keeps every byte of a packet that claims to have had fewer on the wire.
func (c *Cursor) RaiseOriginalLength(record *variants.Record) {
	captured := uint32(len(record.Data))
	if record.Length >= captured {
		return
	}
	c.Log.NoteLazily(finding.OriginalLengthTooSmall, func() string {
		return fmt.Sprintf("%s holds %s but gives its length as %s",
			c.Log.NextPacket(), text.Count(captured, "byte"), text.Number(record.Length))
	})
	record.Length = captured
}

// RaiseSnapLen makes room for a packet that is longer than the stated snapshot length, to which libpcap would cut it.
// Uncounted is how many bytes the variant leaves out of that length.
func (c *Cursor) RaiseSnapLen(record *variants.Record, stated, uncounted uint32) {
	size := uint32(len(record.Data))
	// Going straight to the usual largest size means that an output's header seldom has to change twice.
	kind, snapLen := finding.SnapLenTooSmall, uint32(linktype.UsualMaxPacket)
	switch {
	case size-stated <= uncounted:
		kind, snapLen = finding.SnapLenUncounted, stated+uncounted
	case size > snapLen:
		snapLen = max(size, linktype.MaxPacket(record.Interface.LinkType))
	}
	record.Interface.SnapLen = max(record.Interface.SnapLen, snapLen)
	c.Log.NoteLazily(kind, func() string {
		return fmt.Sprintf("%s holds %s; the snapshot length is %s",
			c.Log.NextPacket(), text.Count(size, "byte"), text.Number(stated))
	})
}

// DropTail consumes the last bytes of a file, which are too little of a record to keep, or only a line end.
func (c *Cursor) DropTail(size int) {
	if !areLineEnds(c.Window.Bytes()[:size]) {
		c.SkipBecause(finding.TailCutHeader, size, "the file ends inside a header, or a record that holds no packet")
		return
	}
	c.Log.Note(finding.TrailingLineEnd, "")
	c.ConsumeHeader(size)
}

// areLineEnds reports whether b is nothing but LF and CR LF.
func areLineEnds(b []byte) bool {
	for line := range bytes.Lines(b) {
		if string(line) != "\n" && string(line) != "\r\n" {
			return false
		}
	}
	return true
}

// KeepsOrphans reports whether a packet whose record header is destroyed may be kept. It may not in a damaged
// compressed stream, which repeats earlier packets as scraps.
func (c *Cursor) KeepsOrphans() bool { return c.Salvages() && !c.IsUnreliable() }

// NoteHeaderLost logs such a packet, which gives its own length.
func (c *Cursor) NoteHeaderLost(length uint32) {
	c.Log.NoteLazily(finding.RecordHeaderLost, func() string {
		return c.Log.NextPacket() + " gives its own length as " + text.Count(length, "byte")
	})
}

// ShortestMessage and LongestMessage bound the text that a capture program may have written into a record.
const ShortestMessage, LongestMessage = 6, 1024
