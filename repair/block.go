package repair

import (
	"fmt"
	"slices"

	"example.com/pcapmend/internal/evidence"
	"example.com/pcapmend/internal/ngblock"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/variants"
)

// mendBlock deals with a pcapng block that is no packet.
func (s *section) mendBlock(v evidence.View, body []byte, verdict evidence.BlockVerdict) error {
	t := ngblock.TypeOf(body, s.Order)
	whole := verdict.Whole()
	if t == ngblock.Secrets && !whole && len(body) > t.HeadSize() { // the keys that remain are still keys
		s.Order.PutUint32(body[12:], min(s.Order.Uint32(body[12:]), uint32(len(body)-t.HeadSize())))
	}
	optionsAt, ok := ngblock.OptionsAt(body, s.Order)
	switch {
	case !ok:
		s.reject(v, verdict, fmt.Sprintf("a block of type %#x claims more than it holds", uint32(t)))
		return nil
	case t == ngblock.Statistics && s.Order.Uint32(body[8:]) >= uint32(len(s.ports)):
		s.reject(v, verdict, "statistics name an interface that there is not")
		return nil
	case t == ngblock.Interface && s.afterGap:
		if err := s.supplyLostInterfaces(v); err != nil {
			return err
		}
	}
	if verdict.Ruling == evidence.WrongLength {
		s.noteBlockLength(verdict)
	} else if !whole {
		s.noteAs(blockCut, s.win.Offset(), fmt.Sprintf("a block of type %#x does not end where it says", uint32(t)))
	}
	record := variants.Record{Kind: variants.KindOther, Block: v.Data[:verdict.Size:verdict.Size]}
	if options := body[optionsAt:]; verdict.Ruling != evidence.Sound || !ngblock.SoundOptions(t, options, s.Order) {
		options = s.mendOptions(t, options, whole)
		record.Block = s.keep(func(dst []byte) []byte {
			return ngblock.AppendBlock(dst, s.Order, body[:8], body[8:optionsAt], options)
		})
	}
	switch t {
	case ngblock.Section:
		record.Kind, s.headed = variants.KindSection, true
		s.mendSectionHeader(record.Block)
	case ngblock.Interface:
		if err := s.addInterface(&record); err != nil {
			return err
		}
	}
	s.emit(record, verdict.Size)
	return nil
}

func (s *section) mendSectionHeader(block []byte) {
	const magicAt, minorAt = 8, 14
	sound := ngblock.AppendSection(nil, s.Order)
	minor := s.Order.Uint16(block[minorAt:])
	// Some writers put 1.2, which the specification says to read as 1.0.
	if !slices.Equal(block[magicAt:minorAt], sound[magicAt:minorAt]) || minor != 0 && minor != 2 {
		s.noteAs(headerRebuilt, s.win.Offset(), fmt.Sprintf("a section header has a spoiled magic number or the unknown version %d.%d",
			s.Order.Uint16(block[minorAt-2:]), minor))
		copy(block[magicAt:ngblock.SectionHeadSize], sound[magicAt:])
	}
}

func (s *section) noteBlockLength(verdict evidence.BlockVerdict) {
	if b := s.win.Bytes(); s.note(blockLength, s.win.Offset()) {
		s.describe(blockLength, fmt.Sprintf("a block of %s gives its length as %s and %s", text.Count(verdict.Size, "byte"),
			text.Number(s.Order.Uint32(b[4:])), text.Number(s.Order.Uint32(b[verdict.Body:]))))
	}
}

// mendOptions returns the sound options. In a whole block the others are a finding of their own.
func (s *section) mendOptions(t ngblock.BlockType, options []byte, whole bool) []byte {
	kept := ngblock.AppendSoundOptions(nil, t, options, s.Order)
	if whole && (!ngblock.SoundOptions(t, options, s.Order) || len(kept) == 0 && len(options) > 8) {
		s.noteAs(badOptions, s.win.Offset(), "an option has a length that cannot be right")
		s.tallies[badOptions].bytes += int64(len(options) - len(kept))
	}
	return kept
}
