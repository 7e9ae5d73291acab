package detect

import "example.com/pcapmend/internal/resync"

// Weights of evidence between candidates.
const (
	// bitsOrderly is for each record that follows in order. It outweighs a near date.
	bitsOrderly = resync.Certain
	// tie is the lead below which a later variant is not preferred to an earlier, more common one.
	tie resync.Bits = 4
	// tieBreaker is the least that decides a tie.
	tieBreaker = tie + 1
	// A candidate whose records start or end where a file's would gains one part in inPlaceBonus of its weight.
	// That makes up for a clock that counts from power-on, against a misreading whose times look like dates.
	inPlaceBonus = 2
	// leastHeaderlessBits is asked of records with no file header and no known packets. Tables in programs chain too.
	leastHeaderlessBits resync.Bits = 100
	// leastBitsAfterHeader is asked of records after the remains of a file header.
	leastBitsAfterHeader = leastHeaderlessBits / 4
)

// Numbers of records.
const (
	// examined is how many packets of each candidate are looked into.
	examined = 64
	// leastRecords is the shortest chain that counts without a file header.
	leastRecords = 4
	// leastUndatedRecords is the same for a chain with neither real dates nor packets that we know.
	leastUndatedRecords = 8
	// leastCaptureSigns is in how many ways such a chain must be unlike a table.
	leastCaptureSigns = 2
	// Packets of severalSizes are one such way, and of manySizes two.
	severalSizes, manySizes = 3, 12
	// manyFractions below a million have one chance in 10^24 of being nanoseconds spread over a second.
	manyFractions = 8
	// leastHeaderSigns is how many fields must look sound for bytes to be the remains of a file header.
	leastHeaderSigns = 2
	// After mostFalseChains chains that are no capture, a sample is taken to be full of tables.
	mostFalseChains = 16
	// "Nearly all" allows one exception in exceptionOneIn.
	exceptionOneIn = 10
)

// Sizes, in bytes.
const (
	// guessedSize is how much of a sample each of the many guesses is tried on.
	guessedSize = 256 << 10
	// probeSize is how much is looked at to tell whether a chain is a capture.
	probeSize = 16 << 10
)

// Times.
const (
	microsPerSecond = 1_000_000
	// lateCarry is more than any writer has been seen to let a count of microseconds run over.
	lateCarry = 10 * microsPerSecond
	// reordering is how far back dated records step when several sources feed one file.
	reordering = 2 * resync.Second
)

// isNearlyAll reports whether some of a number of things are all but a few exceptions.
func isNearlyAll(some, all int) bool { return (all-some)*exceptionOneIn <= all }
