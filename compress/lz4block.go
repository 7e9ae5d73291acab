package compress

import (
	"bytes"

	"github.com/pierrec/lz4/v4"

	"example.com/pcapmend/internal/wire"
)

// The layout is that of the LZ4 Block Format Description.
// A block is a row of sequences. Each has a token with two lengths, some literals, and a match to copy from earlier
// output. The last has only literals.
const (
	// lz4Extend is the value of a token's half that says that more length bytes follow, and lz4More that of such a
	// byte that says the same.
	lz4Extend = 15
	lz4More   = 255

	lz4ShortestMatch = 4
	lz4DistanceSize  = 2
)

// An lz4Walk is as much of a block as is well formed.
type lz4Walk struct {
	// Its sequences end at end. The literals of one more follow.
	end, sequences int
	literals       []byte
	// whole says that the block ends with those literals, as it should.
	whole bool
}

// walkLZ4 follows a block that has some bytes before it to copy from, and unpacks to maxSize at most.
func walkLZ4(b []byte, before, maxSize int) lz4Walk {
	var walk lz4Walk
	var at, made int
	for at < len(b) {
		token := b[at]
		size, literalsAt := lz4Length(b, at+1, token>>4)
		walk.literals = b[min(literalsAt, len(b)):min(literalsAt+size, len(b))]
		if made+len(walk.literals) > maxSize {
			walk.literals = nil
			break
		}
		at = literalsAt + size
		made += size
		walk.whole = at == len(b)
		if at+lz4DistanceSize > len(b) {
			break
		}
		distance := int(wire.Little.Uint16(b[at:]))
		var match int
		match, at = lz4Length(b, at+lz4DistanceSize, token&lz4Extend)
		match += lz4ShortestMatch
		if at > len(b) || distance == 0 || distance > before+made || made+match > maxSize {
			break
		}
		made += match
		walk = lz4Walk{end: at, sequences: walk.sequences + 1}
	}
	return walk
}

// lz4Length adds to a token's half the length bytes at an offset. The offset after them is past b's end if b is cut.
func lz4Length(b []byte, at int, half byte) (length, next int) {
	length = int(half)
	if half < lz4Extend {
		return length, at
	}
	for ; at < len(b); at++ {
		length += int(b[at])
		if b[at] != lz4More {
			break
		}
	}
	return length, at + 1
}

// lz4BufferSize returns the most that a block can unpack to, in a frame whose blocks have some largest size.
func lz4BufferSize(block []byte, maxSize int) int {
	const bestRatio = 256
	return int(min(int64(maxSize), bestRatio*int64(len(block))))
}

// unpackLZ4Part unpacks a block up to where it is cut or stops making sense.
func unpackLZ4Part(b, before []byte, maxSize int) []byte {
	walk := walkLZ4(b, len(before), maxSize)
	// The literals that are left become a last sequence.
	closed := append(bytes.Clone(b[:walk.end]), byte(min(len(walk.literals), lz4Extend))<<4)
	for left := len(walk.literals) - lz4Extend; left >= 0; left -= lz4More {
		closed = append(closed, byte(min(left, lz4More)))
	}
	out := make([]byte, lz4BufferSize(b, maxSize))
	n, err := lz4.UncompressBlockWithDict(append(closed, walk.literals...), out, before)
	if err != nil {
		return nil
	}
	return out[:n]
}
