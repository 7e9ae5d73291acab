package pcapng

import (
	"bytes"
	"fmt"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// decodeOther deals with a block that is no packet.
func (d *decoder) decodeOther(b *block) error {
	if b.blockType == ngblock.Secrets && !b.framing.IsWhole() {
		d.shortenSecrets(b.body)
	}
	optionsAt, fits := ngblock.OptionsAt(b.body, d.order)
	switch {
	case b.blockType == ngblock.Names && d.hasBadNames(b, fits):
		d.in.Emit(variants.Record{Kind: variants.KindOther, Block: d.repairNames(b)}, b.framing.Size)
		return nil
	case ngblock.IsEntryTooShort(b.body, d.order):
		why := fmt.Sprintf("a block of type %#x is too short for its type", uint32(b.blockType))
		d.in.SkipBecause(finding.BytesSkipped, b.framing.Size, why) // its frame is sound, so the next need not be sought
		return nil
	case !fits:
		return d.reject(b, fmt.Sprintf("a block of type %#x claims more than it holds", uint32(b.blockType)))
	case b.blockType == ngblock.Statistics && !d.hasIface(d.order.Uint32(b.body[ngblock.BodyAt:])):
		return d.reject(b, "statistics name an interface that there is not")
	case b.blockType == ngblock.Interface && d.afterGap:
		if err := d.supplyLostDescriptions(b.view); err != nil {
			return err
		}
	}
	record := variants.Record{Kind: variants.KindOther, Block: d.repairOther(b, optionsAt)}
	switch b.blockType {
	case ngblock.Section:
		record.Kind = variants.KindSection
		d.hasHeader = true
		d.repairSectionHeader(record.Block)
	case ngblock.Interface:
		record.Block = d.dropRepeatedOptions(record.Block)
		if err := d.addStatedInterface(&record, b.view.From(b.framing.Size)); err != nil {
			return err
		}
	case ngblock.Statistics:
		d.retimeStatistics(record.Block)
	}
	d.in.Emit(record, b.framing.Size)
	return nil
}

// dropRepeatedOptions returns an interface description that says only once how its times are counted.
func (d *decoder) dropRepeatedOptions(description []byte) []byte {
	options, dropped := ngblock.WithoutRepeats(ngblock.OptionsOf(description, d.order), d.order)
	if dropped == 0 {
		return description
	}
	d.in.Log.Note(finding.OptionsRepeated, "an interface gives the unit or the offset of its times more than once")
	d.in.Log.AddBytes(finding.OptionsRepeated, int64(dropped))
	return d.withOptions(description, options)
}

// withOptions returns an interface description with other options.
func (d *decoder) withOptions(description, options []byte) []byte {
	return d.in.Store(func(dst []byte) []byte {
		return ngblock.AppendBlock(dst, d.order, description[:ngblock.Interface.HeadSize()], nil, options)
	})
}

// shortenSecrets makes a cut block of decryption secrets state what it still holds, as those keys still work.
func (d *decoder) shortenSecrets(body []byte) {
	const secretsLengthAt = 12
	space := len(body) - ngblock.Secrets.HeadSize()
	if space > 0 {
		d.order.PutUint32(body[secretsLengthAt:], min(d.order.Uint32(body[secretsLengthAt:]), uint32(space)))
	}
}

// repairOther returns the block with a right frame and sound options.
func (d *decoder) repairOther(b *block, optionsAt int) []byte {
	options := b.body[optionsAt:]
	switch {
	case b.framing.Status == resync.WrongLength:
		d.noteBlockLength(b)
	case !b.framing.IsWhole():
		d.in.Log.Note(finding.BlockCut, fmt.Sprintf("a block of type %#x does not end where it says", uint32(b.blockType)))
	case ngblock.SoundOptions(b.blockType, options, d.order):
		return b.bytes()
	}
	options = d.soundOptions(b, options)
	return d.in.Store(func(dst []byte) []byte {
		return ngblock.AppendBlock(dst, d.order, b.body[:ngblock.BodyAt], b.body[ngblock.BodyAt:optionsAt], options)
	})
}

// repairSectionHeader replaces a corrupt byte order magic or an unknown version, in place.
func (d *decoder) repairSectionHeader(header []byte) {
	sound := ngblock.AppendSection(nil, d.order)
	major, minor := d.order.Uint16(header[majorAt:]), d.order.Uint16(header[minorAt:])
	knownMinor := minor == 0 || minor == 2 // the specification says to read 1.2 as 1.0
	if knownMinor && bytes.Equal(header[ngblock.BodyAt:minorAt], sound[ngblock.BodyAt:minorAt]) {
		return
	}
	why := fmt.Sprintf("a section header has the unknown version %d.%d", major, minor)
	if !bytes.Equal(header[ngblock.BodyAt:majorAt], sound[ngblock.BodyAt:majorAt]) {
		why = "a section header has a spoiled magic number"
	}
	d.in.Log.Note(finding.HeaderRebuilt, why)
	copy(header[ngblock.BodyAt:ngblock.SectionHeadSize], sound[ngblock.BodyAt:])
}

func (d *decoder) noteBlockLength(b *block) {
	d.in.Log.NoteLazily(finding.BlockLength, func() string {
		first, second := d.order.Uint32(b.view.Data[ngblock.LengthAt:]), d.order.Uint32(b.view.Data[b.framing.BodySize:])
		if first == second && int(first) == b.framing.Size {
			return fmt.Sprintf("a block has %s, which is no multiple of four", text.Count(first, "byte"))
		}
		return fmt.Sprintf("a block of %s gives its length as %s and %s",
			text.Count(b.framing.Size, "byte"), text.Number(first), text.Number(second))
	})
}

// mostTrailingZeros allows for an end marker and one stray word. More zeros are options that were wiped.
const mostTrailingZeros = 8

// soundOptions returns those of a block's options that are sound. The others are a finding, unless the block is cut,
// which explains them.
func (d *decoder) soundOptions(b *block, options []byte) []byte {
	kept := ngblock.AppendSoundOptions(nil, b.blockType, options, d.order)
	wiped := len(kept) == 0 && len(options) > mostTrailingZeros
	if b.framing.IsWhole() && (wiped || !ngblock.SoundOptions(b.blockType, options, d.order)) {
		why := "an option has a length that cannot be right"
		if wire.IsZero(options) {
			why = "zeros stand where options should"
		}
		d.in.Log.Note(finding.BadOptions, why)
		d.in.Log.AddBytes(finding.BadOptions, int64(len(options)-len(kept)))
	}
	return kept
}
