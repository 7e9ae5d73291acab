package resync

// Bits is a weight of evidence: roughly the binary logarithm of how much more often a real record shows a trait
// than junk or payload does. The weights of independent traits add up.
type Bits int

// What the evidence must add up to.
const (
	// Convincing is asked of a record that was found by searching. Usual lengths reach it together with a near time
	// or with a matching IP header. No trait reaches it alone.
	Convincing Bits = 22
	// Plausible is asked of a record that lies exactly where the one before it ends.
	Plausible Bits = 16
	// Certain is the weight of usual lengths with a time within a minute. No closer look can overturn it.
	Certain = BitsUsualLengths + BitsMinute
)

// The weights of a record's time. Chance alone would justify 25, 19 and 11 bits for the first three.
const (
	BitsMinute     Bits = 20 // within a minute of its neighbour's
	BitsHour       Bits = 16
	BitsFortnight  Bits = 8
	BitsUnsetClock Bits = 4 // within an hour, but so early in 1970 that any small number reads as such a time
	BitsFraction   Bits = 2 // the fraction of a second is neither zero nor tiny
)

// The weights of a record's lengths, by what its writer has shown so far.
const (
	BitsUsualLengths Bits = 10 // equal, cut at the snapshot length, or apart by the writer's usual amount
	BitsLooseLengths Bits = 4  // they differ freely, as this writer's do
	BitsFamiliar     Bits = 4  // this pair of lengths, or these first bytes, were seen before

	// These are for traits that the writer has not shown. The more often junk shows one, the more it counts against.
	BitsUnusual    Bits = -2
	BitsOutOfRange Bits = -4
	BitsUnlikely   Bits = -8
	BitsUnheardOf  Bits = -12
)

// The weights of a record's packet, and of what follows the record.
const (
	BitsMeasured Bits = 16 // an IP header gives the same length as the record
	BitsLinked   Bits = 3  // the link header is well formed
	bitsChained  Bits = 12 // another record starts at its end
	bitsAtEnd    Bits = 8  // the input ends at its end
)

// Sizes, in bytes.
const (
	// MaxHeaderSize bounds a file header, and the fixed part of a record header.
	MaxHeaderSize = 256
	// MaxWireLength is above every original length in real captures. Linux's BIG TCP reaches half of it.
	MaxWireLength = 1 << 20
	// FieldSize is the size of most header fields, and so the commonest amount by which a header is misread.
	FieldSize = 4
	// Horizon is how far past a jump in time the search looks for the old clock to come back.
	Horizon = 64 << 10
	// jumboFrame is the least that one packet is assumed to be able to hold.
	jumboFrame = 9216
	// usualFrame and usualSegment are the largest lengths that are never out of range: an Ethernet frame, and a
	// segment that the network card splits.
	usualFrame, usualSegment = 1600, 1 << 16
)

// Counts and ratios.
const (
	// LongChain is a number of chained records that no wrong reading has been seen to produce.
	LongChain = 32
	// A trait is systematic, and so the writer's doing, if it was seen leastSystematic times, and in one record
	// of systematicOneIn.
	leastSystematic, systematicOneIn = 2, 50
	// Corrupt lengths differ freely too, so that trait also takes leastLoose records, or one in looseOneIn.
	leastLoose, looseOneIn = 8, 10
	// outOfRangeFactor times the longest packet so far is out of range.
	outOfRangeFactor = 4
	// A clock is erratic if it jumps back more than leastBackJumps times, and in more than one step of systematicOneIn.
	leastBackJumps = 2
)
