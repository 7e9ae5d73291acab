package repair

import (
	"example.com/pcapmend/internal/evidence"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/variants"
)

// noteCut marks a packet that the end of the input, or the next record, lies inside.
func (r *Reader) noteCut(record *variants.Record, by evidence.Ruling, claimed uint32) {
	f := packetCut
	if by == evidence.CutByEnd {
		f = tailCutPacket
	}
	if uint32(len(record.Data)) < claimed {
		record.Marks |= variants.Cut
	}
	if r.note(f, r.win.Offset()) {
		r.describe(f, r.remains(len(record.Data), claimed))
	}
}

// dropTail skips a last record of which too little is left to keep.
func (r *Reader) dropTail(rest []byte) {
	r.describe(tailCutHeader, "the input ends inside a header")
	r.skip(tailCutHeader, rest)
	r.advance(len(rest))
}

// doubt marks a packet beside damage, unless its checksums clear it.
func (r *Reader) doubt(record *variants.Record, proof packet.Proof) {
	if proof != packet.Proven {
		record.Marks |= variants.Doubtful
		r.note(packetDoubtful, r.win.Offset())
	}
}
