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
	KindLinkTypeDoubted       = "link-type-doubted"
	KindLinkTypeGuessed       = "link-type-guessed"
	KindNanosecondsRelabelled = "nanoseconds-relabelled"
	KindSnapLenZero           = "snaplen-zero"
	KindSnapLenTooSmall       = "snaplen-too-small"
	KindSnapLenUncounted      = "snaplen-uncounted"

	// Records.

	KindLengthsSwapped         = "lengths-swapped"
	KindOriginalLengthTooSmall = "original-length-too-small"
	KindLengthMended           = "length-mended"
	KindFractionOverflow       = "fraction-overflow"
	KindTailCutPacket          = "tail-cut-packet"
	KindTailCutHeader          = "tail-cut-header"
	KindPacketCut              = "packet-cut"
	KindPacketOversized        = "packet-oversized"
	KindPacketDoubtful         = "packet-doubtful"
	KindBytesSkipped           = "bytes-skipped"
	KindMessageLifted          = "message-lifted"

	// Blocks of pcapng.

	KindBlockLength       = "block-length"
	KindBlockType         = "block-type"
	KindBlockCut          = "block-cut"
	KindBadOptions        = "bad-options"
	KindInterfaceGuessed  = "interface-guessed"
	KindInterfaceIDMended = "interface-id-mended"

	// Text transfers.

	KindTextDecoded    = "text-decoded"
	KindTextUnmapped   = "text-unmapped"
	KindLineEndsUndone = "line-ends-undone"
	KindRecordRestored = "record-restored"
	KindRecordGuessed  = "record-guessed"

	// Compression.

	KindCompressionCut     = "compression-cut"
	KindCompressionDamaged = "compression-damaged"
	KindCompressionPadding = "compression-padding"
	KindCompressionSkipped = "compression-skipped"

	// Outputs. Package convert makes these.

	KindDigitsLost           = "digits-lost"
	KindTimesMissing         = "times-missing"
	KindCommentsDropped      = "comments-dropped"
	KindNamesDropped         = "names-dropped"
	KindStatisticsDropped    = "statistics-dropped"
	KindSecretsDropped       = "secrets-dropped"
	KindOptionsDropped       = "options-dropped"
	KindBlocksDropped        = "blocks-dropped"
	KindSurplusDropped       = "surplus-dropped"
	KindVariantFieldsDropped = "variant-fields-dropped"
	KindFCSMixed             = "fcs-mixed"
	KindLinkTypeMadePortable = "link-type-made-portable"
	KindNotSwapped           = "not-swapped"
	KindSectionLength        = "section-length"
	KindSectionLengthStale   = "section-length-stale"
	KindSnapLenStale         = "snaplen-stale"
)
