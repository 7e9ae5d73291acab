package classify

import (
	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/resync"
)

// Weights of evidence. Those that all formats share are in package resync.
const (
	// bitsConsistent is for a packet block whose type, interface and three lengths are in keeping with each other.
	bitsConsistent resync.Bits = 12
	// bitsFramed is for a block whose length is confirmed by its trailer or by its packet.
	bitsFramed resync.Bits = 24
)

// Sizes, in bytes.
const (
	// frameSize is that of the type and the length that every block starts with.
	frameSize = ngblock.BodyAt
	// lengthError is how far off the writers that miscount their blocks have been.
	lengthError = 128
	// mostOptions allows a packet two comments of the greatest length. usualOptions is more than most packets have.
	mostOptions, usualOptions = 1 << 17, 1 << 10
	// longestStated caps a stated length, so that sums cannot overflow where int has 32 bits.
	longestStated = 1 << 30
	// shortestNames is the size of a name resolution block up to the end of its first record, if that holds a name.
	shortestNames = 20
	// halfReach is the longest search from one block. It leaves room to see what follows a candidate.
	halfReach = resync.Reach / 2
)

// Numbers of blocks.
const (
	// mostInterfacesTried bounds the work on a packet whose interface is not known.
	mostInterfacesTried = 64
	// A chain shows blocks without a section header once it has leastChain of them, and a packet among its first
	// mostBeforePacket.
	leastChain, mostBeforePacket = 3, 12
)
