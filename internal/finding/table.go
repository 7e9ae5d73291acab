package finding

type trait uint8

const (
	salvage trait = 1 << iota // reading stops here unless salvage was asked for
	guess                     // the result rests on likelihood
	drops                     // data is dropped; Lost and Omitted imply this
	alters                    // the output differs from the input; every severity but Note implies this
	output                    // it comes from writing or from a flag, so its message gives no place in the input
)

type row struct {
	name     string
	severity Severity
	traits   trait
	symbol   Symbol
	// In wording, # stands for the count with its noun, and @ for the number of bytes.
	noun, wording string
}

// table has a row for each kind, in the order in which they are defined below. It does not change after that.
var table []row

func define(r row) Kind {
	table = append(table, r)
	return Count() - 1
}

// Count returns the number of kinds, to range over.
func Count() Kind { return Kind(len(table)) }

// The kinds. docs/findings.md explains each.
var (
	// File headers.

	VariantAmbiguous = define(row{
		name: "variant-ambiguous", severity: Note, traits: guess,
		wording: "two readings are equally good",
	})
	HeaderZone = define(row{
		name: "header-zone", severity: Note, traits: drops | alters,
		wording: "wrote zero in the header's unused fields and shifted no time",
	})
	HeaderDoubled = define(row{
		name: "header-doubled", severity: Mended,
		noun: "repeated file header", wording: "passed over #",
	})
	HeaderRebuilt = define(row{
		name: "header-rebuilt", severity: Mended, traits: salvage | guess, symbol: DrawRepaired,
		noun: "header", wording: "guessed # from the records",
	})
	FilesJoined = define(row{
		name: "files-joined", severity: Mended,
		noun: "more file", wording: "read # joined to the first",
	})
	LinkTypeMapped = define(row{
		name: "link-type-mapped", severity: Mended,
		wording: "replaced a system-dependent link type",
	})
	LinkTypeAmbiguous = define(row{
		name: "link-type-ambiguous", severity: Note,
		wording: "kept a link type whose meaning depends on the writer's system",
	})
	LinkTypeGiven = define(row{
		name: "link-type-given", severity: Note, traits: drops | alters,
		wording: "replaced the link type as told",
	})
	LinkTypeMisfit = define(row{
		name: "link-type-misfit", severity: Note,
		wording: "took a link type that the packets do not fit",
	})
	LinkTypeDoubted = define(row{
		name: "link-type-doubted", severity: Note,
		wording: "kept a link type that the packets do not bear out",
	})
	LinkTypeGuessed = define(row{
		name: "link-type-guessed", severity: Mended, traits: salvage | guess,
		wording: "guessed the link type",
	})
	NanosecondsRelabelled = define(row{
		name: "nanoseconds-relabelled", severity: Mended, traits: guess,
		wording: "took the fractions for nanoseconds, though the header says microseconds",
	})
	ResolutionGuessed = define(row{
		name: "resolution-guessed", severity: Note, traits: guess,
		wording: "chose a resolution that nothing proves",
	})
	ZoneAssumed = define(row{
		name: "zone-assumed", severity: Note, traits: guess,
		wording: "read local times as UTC",
	})
	FlagUnused = define(row{
		name: "flag-unused", severity: Note, traits: output,
		wording: "a flag has no effect on this file",
	})
	IndexMissing = define(row{
		name: "index-missing", severity: Mended,
		wording: "read the records in file order, as their table or count is missing or wrong",
	})
	SnapLenZero = define(row{
		name: "snaplen-zero", severity: Mended,
		wording: "set a snapshot length",
	})
	SnapLenTooSmall = define(row{
		name: "snaplen-too-small", severity: Mended,
		noun: "packet", wording: "raised the snapshot length for #",
	})
	SnapLenUncounted = define(row{
		name: "snaplen-uncounted", severity: Note,
		noun: "packet", wording: "raised the snapshot length, which left out the link header of #",
	})

	// Records.

	LengthsSwapped = define(row{
		name: "lengths-swapped", severity: Mended,
		noun: "packet", wording: "put the two lengths of # in order",
	})
	OriginalLengthTooSmall = define(row{
		name: "original-length-too-small", severity: Mended,
		noun: "packet", wording: "raised the original length of # to the captured length",
	})
	OriginalLengthTooLarge = define(row{
		name: "original-length-too-large", severity: Mended, traits: guess, symbol: DrawRepaired,
		noun: "packet", wording: "replaced the impossible original length of #",
	})
	LengthMended = define(row{
		name: "length-mended", severity: Mended, traits: salvage | guess, symbol: DrawRepaired,
		noun: "packet", wording: "worked out a wrong length in #",
	})
	RecordHeaderLost = define(row{
		name: "record-header-lost", severity: Lost, traits: salvage | guess, symbol: DrawRepaired,
		noun: "packet", wording: "kept # whose record header is destroyed, with a neighbour's time",
	})
	RecordsInterleaved = define(row{
		name: "records-interleaved", severity: Mended, traits: guess, symbol: DrawRepaired,
		noun: "packet", wording: "put the header and the bytes of # together again",
	})
	BodiesMissing = define(row{
		name: "bodies-missing", severity: Lost, traits: salvage, symbol: DrawRepaired,
		noun: "packet", wording: "kept only the time and the length of # whose bytes were never written",
	})
	FractionOverflow = define(row{
		name: "fraction-overflow", severity: Mended,
		noun: "packet", wording: "carried the fraction of # into the seconds",
	})
	TailCutPacket = define(row{
		name: "tail-cut-packet", severity: Mended, symbol: DrawCutTail,
		wording: "kept what remains of the last packet",
	})
	TailCutHeader = define(row{
		name: "tail-cut-header", severity: Lost, symbol: DrawCutTail,
		wording: "dropped @ of a last record that is cut short",
	})
	TrailingLineEnd = define(row{
		name: "trailing-line-end", severity: Note, traits: drops | alters,
		wording: "passed over a line end after the last record",
	})
	PacketCut = define(row{
		name: "packet-cut", severity: Lost, traits: salvage, symbol: DrawSkipped,
		noun: "packet", wording: "kept what remains of # cut by damage",
	})
	PacketOversized = define(row{
		name: "packet-oversized", severity: Lost, traits: salvage,
		noun: "packet", wording: "cut # to the size that readers allow",
	})
	PacketDoubtful = define(row{
		name: "packet-doubtful", severity: Note,
		noun: "packet", wording: "kept # that the damage may reach into",
	})
	ChecksumWrong = define(row{
		name: "checksum-wrong", severity: Note, symbol: DrawDoubtful,
		noun: "packet", wording: "found a wrong checksum in #",
	})
	BytesSkipped = define(row{
		name: "bytes-skipped", severity: Lost, traits: salvage, symbol: DrawSkipped,
		noun: "place", wording: "skipped @ in #",
	})
	MessageLifted = define(row{
		name: "message-lifted", severity: Lost, traits: salvage, symbol: DrawSkipped,
		noun: "record", wording: "took @ of text out of #",
	})
	RecordsOmitted = define(row{
		name: "records-omitted", severity: Omitted,
		noun: "record", wording: "left out # that hold no packet",
	})
	MetadataDropped = define(row{
		name: "metadata-dropped", severity: Omitted,
		noun: "record", wording: "left out what # held beside the packet",
	})
	DroppedByHost = define(row{
		name: "dropped-by-host", severity: Note,
		noun: "packet", wording: "kept # that the capturing system dropped",
	})
	ProtectedBitCleared = define(row{
		name: "protected-bit-cleared", severity: Note, traits: alters,
		noun: "decrypted 802.11 frame", wording: "cleared the Protected bit of #",
	})
	OriginalLengthInferred = define(row{
		name: "original-length-inferred", severity: Note, traits: guess | alters,
		noun: "truncated packet", wording: "took the original length of # from the IP header",
	})
	EventsUnread = define(row{
		name: "events-unread", severity: Lost, symbol: DrawSkipped,
		noun: "event", wording: "could not read # that may hold a packet",
	})

	// Blocks of pcapng.

	BlockLength = define(row{
		name: "block-length", severity: Mended,
		noun: "block", wording: "corrected the length of #",
	})
	BlockType = define(row{
		name: "block-type", severity: Mended, traits: salvage | guess,
		noun: "block", wording: "read # of a spoiled type as packets",
	})
	BlockByteOrder = define(row{
		name: "block-byte-order", severity: Mended, symbol: DrawRepaired,
		noun: "block", wording: "turned the type and lengths of # to the byte order of the contents",
	})
	BlockCut = define(row{
		name: "block-cut", severity: Lost, traits: salvage, symbol: DrawRepaired,
		noun: "block", wording: "closed # with a damaged end",
	})
	BadOptions = define(row{
		name: "bad-options", severity: Lost,
		noun: "block", wording: "dropped @ of malformed options from #",
	})
	NamesUnterminated = define(row{
		name: "names-unterminated", severity: Mended,
		noun: "block", wording: "added the missing end to the host names of #",
	})
	OptionsRepeated = define(row{
		name: "options-repeated", severity: Lost,
		noun: "block", wording: "dropped @ of repeated options from #",
	})
	InterfaceGuessed = define(row{
		name: "interface-guessed", severity: Mended, traits: salvage | guess,
		noun: "missing interface description", wording: "guessed #",
	})
	InterfaceIDMended = define(row{
		name: "interface-id-mended", severity: Mended, traits: salvage | guess,
		noun: "packet", wording: "guessed the interface of #",
	})
	TimeUnitGuessed = define(row{
		name: "time-unit-guessed", severity: Mended, traits: salvage | guess,
		noun: "interface", wording: "guessed how the times of # are counted",
	})
	TimesImplausible = define(row{
		name: "times-implausible", severity: Lost, symbol: DrawDoubtful,
		noun: "packet", wording: "kept # whose time is centuries away",
	})

	// Text transfers.

	TextDecoded = define(row{
		name: "text-decoded", severity: Mended, traits: salvage | drops,
		wording: "turned Unicode text back into bytes",
	})
	TextUnmapped = define(row{
		name: "text-unmapped", severity: Lost, traits: salvage | guess,
		noun: "character", wording: "wrote a question mark for # that no byte stands for",
	})
	LineEndsUndone = define(row{
		name: "line-ends-undone", severity: Mended, traits: salvage | drops,
		noun: "carriage return", wording: "removed # that a text transfer put before line feeds",
	})
	RecordRestored = define(row{
		name: "record-restored", severity: Mended, traits: salvage | drops, symbol: DrawRepaired,
		noun: "record", wording: "restored the line ends in # from lengths and checksums",
	})
	RecordGuessed = define(row{
		name: "record-guessed", severity: Lost, traits: salvage | guess, symbol: DrawSkipped,
		noun: "record", wording: "guessed at the line ends in #",
	})

	// Compression.

	CompressionCut = define(row{
		name: "compression-cut", severity: Lost,
		noun: "compressed stream", wording: "unpacked what there is of # cut short",
	})
	CompressionDamaged = define(row{
		name: "compression-damaged", severity: Lost, traits: salvage,
		noun: "damaged compressed stream", wording: "unpacked what could be had of #, in which any byte may be wrong",
	})
	CompressionMagic = define(row{
		name: "compression-magic", severity: Mended, traits: salvage,
		noun: "compressed stream", wording: "put right the start of #",
	})
	CompressionPadding = define(row{
		name: "compression-padding", severity: Note, traits: drops,
		wording: "passed over @ of zeros after a compressed stream",
	})
	CompressionSkipped = define(row{
		name: "compression-skipped", severity: Note, traits: drops,
		wording: "passed over @ that a compressed stream holds beside its data",
	})
	ArchiveMember = define(row{
		name: "archive-member", severity: Note,
		wording: "read the capture from inside an archive",
	})
	ArchiveDamaged = define(row{
		name: "archive-damaged", severity: Lost,
		wording: "read what could be had of a damaged archive",
	})
	MemberCut = define(row{
		name: "member-cut", severity: Lost,
		wording: "read what there is of a member that is cut short",
	})
	MemberDamaged = define(row{
		name: "member-damaged", severity: Lost, traits: salvage,
		wording: "read a damaged member, in which any byte may be wrong",
	})

	// Outputs.

	DigitsLost = define(row{
		name: "digits-lost", severity: Omitted, traits: output,
		noun: "packet", wording: "cut digits off the time of #",
	})
	TimesClamped = define(row{
		name: "times-clamped", severity: Omitted, traits: output,
		noun: "packet", wording: "gave # the nearest time that the output can hold",
	})
	TimesMissing = define(row{
		name: "times-missing", severity: Note, traits: output,
		noun: "packet", wording: "wrote time zero for # that had no time",
	})
	CommentsDropped = define(row{
		name: "comments-dropped", severity: Omitted, traits: output,
		noun: "comment", wording: "left out #, which pcap cannot hold",
	})
	NamesDropped = define(row{
		name: "names-dropped", severity: Omitted, traits: output,
		noun: "block", wording: "left out # of host names, which pcap cannot hold",
	})
	StatisticsDropped = define(row{
		name: "statistics-dropped", severity: Omitted, traits: output,
		noun: "block", wording: "left out # of statistics, which pcap cannot hold",
	})
	SecretsDropped = define(row{
		name: "secrets-dropped", severity: Omitted, traits: output,
		noun: "block", wording: "left out # of decryption secrets, which pcap cannot hold",
	})
	OptionsDropped = define(row{
		name: "options-dropped", severity: Omitted, traits: output,
		noun: "option", wording: "left out # (interface names, flags and the like), which pcap cannot hold",
	})
	BlocksDropped = define(row{
		name: "blocks-dropped", severity: Omitted, traits: output,
		noun: "other block", wording: "left out #, which pcap cannot hold",
	})
	SurplusDropped = define(row{
		name: "surplus-dropped", severity: Omitted,
		noun: "simple packet block", wording: "left out what lay beyond the snapshot length in #",
	})
	DropCountsDropped = define(row{
		name: "drop-counts-dropped", severity: Omitted, traits: output,
		noun: "packet", wording: "left out the count of dropped packets before #, which pcap cannot hold",
	})
	VariantFieldsDropped = define(row{
		name: "variant-fields-dropped", severity: Note, traits: output | drops,
		noun: "packet", wording: "left out the interface index and direction of #, which pcapng would keep",
	})
	InterfacesMerged = define(row{
		name: "interfaces-merged", severity: Omitted, traits: output,
		noun: "further interface", wording: "merged # into the first, as pcap has only one",
	})
	FCSMixed = define(row{
		name: "fcs-mixed", severity: Omitted, traits: output,
		noun: "change", wording: "left out the FCS length, after # in it",
	})
	LinkTypeMadePortable = define(row{
		name: "link-type-made-portable", severity: Note, traits: output,
		wording: "replaced a system-dependent link type",
	})
	NotSwapped = define(row{
		name: "not-swapped", severity: Omitted, traits: output,
		noun: "unknown part", wording: "left # of blocks in the old byte order",
	})
	NoCopyDropped = define(row{
		name: "no-copy-dropped", severity: Omitted, traits: output,
		noun: "do-not-copy part", wording: "left out #, which may not go into a changed file",
	})
	VersionReplaced = define(row{
		name: "version-replaced", severity: Note, traits: output | alters,
		noun: "section", wording: "wrote version 1.0 for #",
	})
	SectionLength = define(row{
		name: "section-length", severity: Note, traits: output,
		noun: "section", wording: "withdrew the stated length of #, which no longer holds",
	})
	ReaderRefuses = define(row{
		name: "reader-refuses", severity: Note, traits: output,
		wording: "kept what another reader refuses",
	})
	SectionLengthStale = define(row{
		name: "section-length-stale", severity: Omitted, traits: output,
		noun: "section", wording: "could not change the length of # in a stream that had begun",
	})
	SnapLenStale = define(row{
		name: "snaplen-stale", severity: Omitted, traits: output,
		noun: "packet", wording: "could not raise the snapshot length in a stream that had begun: libpcap will cut #",
	})
	SnapLenShared = define(row{
		name: "snaplen-shared", severity: Note, traits: output | alters,
		noun: "interface", wording: "gave # the snapshot length of the others, as libpcap demands",
	})
	ByteOrderKept = define(row{
		name: "byte-order-kept", severity: Omitted, traits: output,
		wording: "kept the byte order of the input",
	})
	ERFTimesTaken = define(row{
		name: "erf-times-taken", severity: Note, traits: output | drops | alters,
		noun: "packet", wording: "gave # the time in the ERF header, which Wireshark shows for pcap",
	})
	ERFTimesReplaced = define(row{
		name: "erf-times-replaced", severity: Omitted, traits: output,
		noun: "packet", wording: "replaced the time in the ERF header of #, which Wireshark would show for pcap",
	})
	LinkHeadersReplaced = define(row{
		name: "link-headers-replaced", severity: Note, traits: output | drops | alters,
		noun: "packet", wording: "gave # an Ethernet header",
	})
	VLANTagsMoved = define(row{
		name: "vlan-tags-moved", severity: Note, traits: output | alters,
		noun: "packet", wording: "put a misplaced VLAN tag back in #",
	})
	FramesOmitted = define(row{
		name: "frames-omitted", severity: Omitted, traits: output,
		noun: "frame", wording: "left out # with no Ethernet form",
	})
	SnapLenGiven = define(row{
		name: "snaplen-given", severity: Note, traits: output | alters,
		noun: "interface", wording: "stated the snapshot length that was asked for in #",
	})
	PacketsSliced = define(row{
		name: "packets-sliced", severity: Omitted, traits: output,
		noun: "packet", wording: "cut @ off #, to fit the snapshot length",
	})
	PacketsSorted = define(row{
		name: "packets-sorted", severity: Note, traits: output | drops | alters,
		noun: "packet", wording: "sorted the packets, as the time went back at #",
	})
	SectionsMerged = define(row{
		name: "sections-merged", severity: Note, traits: output | drops | alters,
		noun: "later section", wording: "merged # into the first, whose header alone is kept",
	})
)
