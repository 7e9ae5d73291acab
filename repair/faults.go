package repair

import (
	"fmt"
	"strings"

	"example.com/pcapmend/internal/text"
)

// A fault indexes the table below.
type fault uint8

const (
	variantAmbiguous fault = iota
	headerZone
	headerDoubled
	headerRebuilt
	filesJoined
	linkMapped
	linkAmbiguous
	linkGiven
	linkDoubted
	linkGuessed
	resolutionRelabelled
	snapLenZero
	snapLenRaised
	snapLenUncounted
	lengthsSwapped
	originalTooSmall
	lengthMended
	fractionOverflow
	tailCutPacket
	tailCutHeader
	packetCut
	packetOversized
	packetDoubtful
	bytesSkipped
	messageLifted
	blockLength
	blockType
	blockCut
	badOptions
	interfaceGuessed
	interfaceMended
	textDecoded
	textUnmapped
	lineEndsUndone
	recordRestored
	recordGuessed
	compressionCut
	compressionDamaged
	compressionPadding
	compressionSkipped
	faultCount
)

type trait uint8

const (
	salvage trait = 1 << iota // only Options.Salvage allows it
	guess
)

// In the wording, # stands for the count with its noun and @ for the bytes.
var faults = [faultCount]struct {
	kind          string
	severity      Severity
	traits        trait
	noun, wording string
}{
	variantAmbiguous:     {"variant-ambiguous", Note, guess, "", "two readings are equally good"},
	headerZone:           {"header-zone", Note, 0, "", "wrote zero in the header's unused fields and shifted no time"},
	headerDoubled:        {"header-doubled", Mended, 0, "repeated file header", "passed over #"},
	headerRebuilt:        {"header-rebuilt", Mended, salvage | guess, "header", "guessed # from the records"},
	filesJoined:          {"files-joined", Mended, 0, "more file", "read # joined to the first"},
	linkMapped:           {"link-type-mapped", Mended, 0, "", "replaced a system-dependent link type"},
	linkAmbiguous:        {"link-type-ambiguous", Note, 0, "", "kept a link type whose meaning depends on the writer's system"},
	linkGiven:            {"link-type-given", Note, 0, "", "replaced the link type as told"},
	linkDoubted:          {"link-type-doubted", Note, 0, "", "kept a link type that the packets do not bear out"},
	linkGuessed:          {"link-type-guessed", Mended, salvage | guess, "", "guessed the link type"},
	resolutionRelabelled: {"nanoseconds-relabelled", Mended, guess, "", "took the fractions for nanoseconds, though the header says microseconds"},
	snapLenZero:          {"snaplen-zero", Mended, 0, "", "set a snapshot length"},
	snapLenRaised:        {"snaplen-too-small", Mended, 0, "packet", "raised the snapshot length for #"},
	snapLenUncounted:     {"snaplen-uncounted", Note, 0, "packet", "raised the snapshot length, which left out the link header of #"},
	lengthsSwapped:       {"lengths-swapped", Mended, 0, "packet", "put the two lengths of # in order"},
	originalTooSmall:     {"original-length-too-small", Mended, 0, "packet", "raised the original length of # to the captured length"},
	lengthMended:         {"length-mended", Mended, salvage | guess, "packet", "worked out a wrong length in #"},
	fractionOverflow:     {"fraction-overflow", Mended, 0, "packet", "carried the fraction of # into the seconds"},
	tailCutPacket:        {"tail-cut-packet", Mended, 0, "", "kept what remains of the last packet"},
	tailCutHeader:        {"tail-cut-header", Lost, 0, "", "dropped @ of a last record that is cut short"},
	packetCut:            {"packet-cut", Lost, salvage, "packet", "kept what remains of # cut by damage"},
	packetOversized:      {"packet-oversized", Lost, salvage, "packet", "cut # to the size that readers allow"},
	packetDoubtful:       {"packet-doubtful", Note, 0, "packet", "kept # that the damage may reach into"},
	bytesSkipped:         {"bytes-skipped", Lost, salvage, "place", "skipped @ in #"},
	messageLifted:        {"message-lifted", Lost, salvage, "record", "took @ of text out of #"},
	blockLength:          {"block-length", Mended, 0, "block", "corrected the length of #"},
	blockType:            {"block-type", Mended, salvage | guess, "block", "read # of a spoiled type as packets"},
	blockCut:             {"block-cut", Lost, salvage, "block", "closed # with a damaged end"},
	badOptions:           {"bad-options", Lost, 0, "block", "dropped @ of malformed options from #"},
	interfaceGuessed:     {"interface-guessed", Mended, salvage | guess, "missing interface description", "guessed #"},
	interfaceMended:      {"interface-id-mended", Mended, salvage | guess, "packet", "guessed the interface of #"},
	textDecoded:          {"text-decoded", Mended, salvage, "", "turned Unicode text back into bytes"},
	textUnmapped:         {"text-unmapped", Lost, salvage | guess, "character", "wrote a question mark for # that no byte stands for"},
	lineEndsUndone:       {"line-ends-undone", Mended, salvage, "carriage return", "removed # that a text transfer put before line feeds"},
	recordRestored:       {"record-restored", Mended, salvage, "record", "restored the line ends in # from lengths and checksums"},
	recordGuessed:        {"record-guessed", Lost, salvage | guess, "record", "guessed at the line ends in #"},
	compressionCut:       {"compression-cut", Lost, 0, "compressed stream", "unpacked what there is of # cut short"},
	compressionDamaged:   {"compression-damaged", Lost, salvage, "damaged compressed stream", "unpacked what could be had of #, in which any byte may be wrong"},
	compressionPadding:   {"compression-padding", Note, 0, "", "passed over @ of zeros after a compressed stream"},
	compressionSkipped:   {"compression-skipped", Note, 0, "", "passed over @ that a compressed stream holds beside its data"},
}

// A tally is a finding in the making.
type tally struct {
	count, offset, bytes int64
	// detail describes the first occurrence as it was found, not its repair.
	detail string
}

func (t *tally) finding(f fault) Finding {
	about := &faults[f]
	message := strings.NewReplacer("#", text.Count(t.count, about.noun), "@", text.Count(t.bytes, "byte")).Replace(about.wording)
	if message += ", "; t.count > 1 {
		message += "the first "
	}
	message += "at byte " + text.Number(t.offset)
	if t.detail != "" {
		message += ": " + t.detail
	}
	return Finding{about.kind, about.severity, about.traits&guess != 0, t.count, t.offset, t.bytes, message}
}

func (t *tally) refusal(f fault) *DamageError {
	what := fmt.Sprintf("%s at byte %s", faults[f].kind, text.Number(t.offset))
	if t.detail != "" {
		what = fmt.Sprintf("at byte %s, %s", text.Number(t.offset), t.detail)
	}
	return &DamageError{faults[f].kind, t.offset, what}
}
