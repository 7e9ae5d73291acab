package pcapng

import (
	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/resync"
)

// hasBadNames reports whether the records of a name resolution block would stop a reader.
// Fits says that they end within the block.
func (d *decoder) hasBadNames(b *block, fits bool) bool {
	records := b.body[ngblock.BodyAt:]
	for record := range ngblock.Options(records, d.order) {
		if ngblock.LacksAddress(record) || ngblock.LacksTerminator(record) {
			return true
		}
	}
	return !fits || len(records) == 0
}

// repairNames returns such a block with every name that can be read, and with all its ends.
func (d *decoder) repairNames(b *block) []byte {
	if b.framing.Status == resync.WrongLength {
		d.noteBlockLength(b)
	}
	var records, options []byte
	dropped := 0
	lacksEnd := len(b.body) == ngblock.BodyAt
	for record := range ngblock.Options(b.body[ngblock.BodyAt:], d.order) {
		switch {
		case ngblock.LacksAddress(record):
			dropped += len(record.Raw)
		case ngblock.LacksTerminator(record):
			lacksEnd = true
			records = ngblock.AppendTerminated(records, d.order, record)
		default:
			records = append(records, record.Raw...)
		}
	}
	optionsAt, fits := ngblock.OptionsAt(b.body, d.order)
	if fits {
		options = d.soundOptions(b, b.body[optionsAt:])
	} else {
		dropped += len(b.body) - optionsAt
	}
	if lacksEnd {
		d.in.Log.Note(finding.NamesUnterminated, "a name, or the list of them, has no end")
	}
	if dropped > 0 {
		d.in.Log.Note(finding.BadOptions, "a name record has a length that cannot be right")
		d.in.Log.AddBytes(finding.BadOptions, int64(dropped))
	}
	return d.in.Store(func(dst []byte) []byte { return ngblock.AppendNames(dst, d.order, records, options) })
}
