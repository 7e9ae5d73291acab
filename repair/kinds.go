package repair

// The kinds of finding, as in Finding.Kind and Span.Findings. docs/findings.md explains each.
const (
	// File headers.

	KindVariantAmbiguous      = "variant-ambiguous"
	KindHeaderZone            = "header-zone"
	KindHeaderDoubled         = "header-doubled"
	KindHeaderRebuilt         = "header-rebuilt"
	KindFilesJoined           = "files-joined"
	KindLinkTypeMapped        = "link-type-mapped"
	KindLinkTypeAmbiguous     = "link-type-ambiguous"
	KindLinkTypeGiven         = "link-type-given"
	KindLinkTypeMisfit        = "link-type-misfit"
	KindLinkTypeDoubted       = "link-type-doubted"
	KindLinkTypeGuessed       = "link-type-guessed"
	KindNanosecondsRelabelled = "nanoseconds-relabelled"
	KindResolutionGuessed     = "resolution-guessed"
	KindZoneAssumed           = "zone-assumed"
	KindIndexMissing          = "index-missing"
	KindSnapLenZero           = "snaplen-zero"
	KindSnapLenTooSmall       = "snaplen-too-small"
	KindSnapLenUncounted      = "snaplen-uncounted"

	// Records.

	KindLengthsSwapped         = "lengths-swapped"
	KindOriginalLengthTooSmall = "original-length-too-small"
	KindLengthMended           = "length-mended"
	KindRecordHeaderLost       = "record-header-lost"
	KindBodiesMissing          = "bodies-missing"
	KindFractionOverflow       = "fraction-overflow"
	KindTailCutPacket          = "tail-cut-packet"
	KindTailCutHeader          = "tail-cut-header"
	KindPacketCut              = "packet-cut"
	KindPacketOversized        = "packet-oversized"
	KindPacketDoubtful         = "packet-doubtful"
	KindChecksumWrong          = "checksum-wrong"
	KindBytesSkipped           = "bytes-skipped"
	KindMessageLifted          = "message-lifted"
	KindRecordsOmitted         = "records-omitted"
	KindMetadataDropped        = "metadata-dropped"

	// Blocks of pcapng.

	KindBlockLength       = "block-length"
	KindBlockType         = "block-type"
	KindBlockByteOrder    = "block-byte-order"
	KindBlockCut          = "block-cut"
	KindBadOptions        = "bad-options"
	KindNamesUnterminated = "names-unterminated"
	KindOptionsRepeated   = "options-repeated"
	KindInterfaceGuessed  = "interface-guessed"
	KindInterfaceIDMended = "interface-id-mended"
	KindTimeUnitGuessed   = "time-unit-guessed"
	KindTimesImplausible  = "times-implausible"

	// Text transfers.

	KindTextDecoded    = "text-decoded"
	KindTextUnmapped   = "text-unmapped"
	KindLineEndsUndone = "line-ends-undone"
	KindRecordRestored = "record-restored"
	KindRecordGuessed  = "record-guessed"

	// Compression.

	KindCompressionCut     = "compression-cut"
	KindCompressionDamaged = "compression-damaged"
	KindCompressionMagic   = "compression-magic"
	KindCompressionPadding = "compression-padding"
	KindCompressionSkipped = "compression-skipped"
	KindArchiveMember      = "archive-member"
	KindArchiveDamaged     = "archive-damaged"
	KindMemberCut          = "member-cut"
	KindMemberDamaged      = "member-damaged"

	// Outputs. Package convert makes these.

	KindDigitsLost           = "digits-lost"
	KindTimesClamped         = "times-clamped"
	KindTimesMissing         = "times-missing"
	KindCommentsDropped      = "comments-dropped"
	KindNamesDropped         = "names-dropped"
	KindStatisticsDropped    = "statistics-dropped"
	KindSecretsDropped       = "secrets-dropped"
	KindOptionsDropped       = "options-dropped"
	KindBlocksDropped        = "blocks-dropped"
	KindSurplusDropped       = "surplus-dropped"
	KindDropCountsDropped    = "drop-counts-dropped"
	KindVariantFieldsDropped = "variant-fields-dropped"
	KindInterfacesMerged     = "interfaces-merged"
	KindFCSMixed             = "fcs-mixed"
	KindLinkTypeMadePortable = "link-type-made-portable"
	KindNotSwapped           = "not-swapped"
	KindNoCopyDropped        = "no-copy-dropped"
	KindVersionReplaced      = "version-replaced"
	KindSectionLength        = "section-length"
	KindReaderRefuses        = "reader-refuses"
	KindSectionLengthStale   = "section-length-stale"
	KindSnapLenStale         = "snaplen-stale"
	KindSnapLenShared        = "snaplen-shared"
	KindByteOrderKept        = "byte-order-kept"
	KindERFTimesTaken        = "erf-times-taken"
	KindERFTimesReplaced     = "erf-times-replaced"
	KindLinkHeadersReplaced  = "link-headers-replaced"
	KindFramesOmitted        = "frames-omitted"
	KindSnapLenGiven         = "snaplen-given"
	KindPacketsSliced        = "packets-sliced"
	KindPacketsSorted        = "packets-sorted"
	KindSectionsMerged       = "sections-merged"
)
