package classify

import "example.com/pcapmend/internal/resync"

// Weights of evidence. Those that all formats share are in package resync.
const (
	// bitsRepeatsWord counts against a header that a fill pattern seems to reach into.
	bitsRepeatsWord = 2 * resync.BitsUnlikely
	// leastInDamagedFile is asked of a record that lies between two others, once the file is known to be damaged.
	leastInDamagedFile = resync.Plausible / 2
	// overridesOddLengths makes a record credible although its lengths are unusual.
	overridesOddLengths = resync.Convincing + resync.BitsFamiliar
	// leastInRace is asked of a header that has no packet behind it. A clock that was never set can reach it.
	leastInRace = resync.BitsUsualLengths + resync.BitsUnsetClock
	// leastRestored is asked of a record whose line ends are being restored, as its bytes may still be wrong.
	leastRestored = resync.Plausible - resync.BitsFamiliar
)

// Numbers of records.
const (
	// wellFormedRun is how many well-formed headers in a row junk hardly ever makes.
	wellFormedRun = 4
	// overlappedRun is how many records inside another show that it overlaps them, even if they do not reach its end.
	overlappedRun = 3
	// leastToKnowLink and leastToKnowLengths are how many records show what a writer's packets and lengths are like.
	leastToKnowLink, leastToKnowLengths = 8, 16
	// A writer swaps the lengths if leastClearSwaps records can be nothing else, or if leastSwaps are systematic.
	leastClearSwaps, leastSwaps = 2, 8
	// learnedPerRun is how many of the records that the fast path takes at a time are learned from.
	learnedPerRun = 4
	// searchedForNesting is how many of the first packets are searched for a nested capture.
	searchedForNesting = 16
	// searchedForTunnels is how many of the packets after an orphan are searched for packets inside them.
	searchedForTunnels = 8
	// leastMisstated is how many lengths that are wrong in the same way can be systematic.
	leastMisstated = 2
	// longestRowOfHeaders is how many headers in a row show that packets are missing, however long those are.
	longestRowOfHeaders = 256
	// A trait is common if more than one record in commonOneIn has it.
	commonOneIn = 4
)

// Sizes, in bytes.
const (
	// linkTrailer covers Ethernet's padding and FCS, which lie outside the IP checksums.
	linkTrailer = 32
	// shortestEthernet is the size to which IEEE 802.3 pads a frame, without the FCS.
	shortestEthernet = 60
	// longestPadded is Ethernet's least size with two VLAN tags and the FCS. Shorter frames may be padded.
	longestPadded = 72
	// leastMissingBody is more than the variants' headers differ by. A shorter packet may be another variant's fields.
	leastMissingBody = 16
	// mostAlignment is the greatest boundary to which a variant with a size field pads its records.
	mostAlignment = 8
	// longestUnmeasured is how far the next header is sought after a packet that gives no length: a jumbo frame.
	longestUnmeasured = 9216
	// searchedForFiles is how much of a file that seems sound is searched for the start of another.
	searchedForFiles = 256 << 10
	// halfReach is the longest search from one record. It leaves room to see what follows a candidate.
	halfReach = resync.Reach / 2
)
