package survey

import "example.com/pcapmend/internal/resync"

// The weights of a step: how much the header that a record leads to is like the record's own.
const (
	// bitsWellFormed is the least that a step weighs.
	bitsWellFormed resync.Bits = 1
	// bitsSwap is taken off a step that needs its lengths swapped, so that a layout that needs none wins a tie.
	bitsSwap resync.Bits = 1
	// firmStep takes equal lengths with the times of an unset clock, or real dates that are near.
	firmStep resync.Bits = 14
	// FoundChain is what a search after a break asks of a chain.
	FoundChain = 2 * firmStep
	// certainStart is the weight of two steps that leave no doubt.
	certainStart = 2 * (resync.Certain - bitsSwap)
	// betterStart is by how much two steps must outweigh two others to replace them.
	betterStart = 2 * (resync.BitsMinute - resync.BitsHour)
	// A step that rests on lengths alone loses one part in weakStepDiscount of its weight.
	weakStepDiscount = 3
)

const (
	// mostSamples is plenty to learn a writer's profile from.
	mostSamples = 512
	// MostZeroRecords is how many empty packets at time zero may follow each other. More are a run of zeros.
	MostZeroRecords = 8
	// TinyFraction is the greatest fraction that is as common in payloads as in headers.
	TinyFraction = 0xff
	// shortTail is too few bytes to hide many records of another layout.
	shortTail = 2 << 10
	// mostNestedHeaders is how many file headers a survey may pass over as lying inside packets.
	mostNestedHeaders = 2
)

// Effort is how many false starts a survey puts up with after breaks, before it thins out its search.
type Effort int

// The efforts.
const (
	// ToFirstBreak does not search at all.
	ToFirstBreak Effort = 0
	// Brief is for one of many guesses. It covers a few sectors of small numbers, where every offset is a false start.
	Brief Effort = 4 << 10
	// Thorough is for a layout that a file header speaks for. It covers whole packets of small numbers, such as USB's.
	Thorough Effort = 64 << 10
)
