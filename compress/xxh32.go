package compress

import (
	"encoding/binary"
	"math/bits"
)

const (
	xxhPrime1 = 2654435761
	xxhPrime2 = 2246822519
	xxhPrime3 = 3266489917
	xxhPrime4 = 668265263
	xxhPrime5 = 374761393
	// xxhStripe is a word for each of the four lanes.
	xxhStripe = 16
)

// xxh32 is the checksum of lz4 frames: XXH32 with a seed of zero. The lz4 library does not export its own.
type xxh32 struct {
	// hasLanes is false until there has been a whole stripe.
	hasLanes bool
	lanes    [4]uint32
	// rest is less than a stripe.
	rest []byte
	size uint32
}

func (x *xxh32) write(b []byte) {
	x.size += uint32(len(b))
	if len(x.rest) > 0 {
		n := min(len(b), xxhStripe-len(x.rest))
		x.rest = x.addStripes(append(x.rest, b[:n]...))
		b = b[n:]
	}
	x.rest = append(x.rest, x.addStripes(b)...)
}

// addStripes returns what is left after the whole stripes.
func (x *xxh32) addStripes(b []byte) []byte {
	if len(b) >= xxhStripe && !x.hasLanes {
		x.hasLanes = true
		x.lanes = [4]uint32{xxhPrime1 + xxhPrime2 - 1<<32, xxhPrime2, 0, 1<<32 - xxhPrime1}
	}
	l0, l1, l2, l3 := x.lanes[0], x.lanes[1], x.lanes[2], x.lanes[3]
	for ; len(b) >= xxhStripe; b = b[xxhStripe:] {
		l0 = xxhRound(l0, binary.LittleEndian.Uint32(b))
		l1 = xxhRound(l1, binary.LittleEndian.Uint32(b[4:]))
		l2 = xxhRound(l2, binary.LittleEndian.Uint32(b[8:]))
		l3 = xxhRound(l3, binary.LittleEndian.Uint32(b[12:]))
	}
	x.lanes = [4]uint32{l0, l1, l2, l3}
	return b
}

func xxhRound(lane, word uint32) uint32 {
	return bits.RotateLeft32(lane+word*xxhPrime2, 13) * xxhPrime1
}

func (x *xxh32) value() uint32 {
	sum := uint32(xxhPrime5)
	if x.hasLanes {
		sum = 0
		for i, turn := range [...]int{1, 7, 12, 18} {
			sum += bits.RotateLeft32(x.lanes[i], turn)
		}
	}
	sum += x.size
	rest := x.rest
	for ; len(rest) >= 4; rest = rest[4:] {
		sum = bits.RotateLeft32(sum+binary.LittleEndian.Uint32(rest)*xxhPrime3, 17) * xxhPrime4
	}
	for _, b := range rest {
		sum = bits.RotateLeft32(sum+uint32(b)*xxhPrime5, 11) * xxhPrime1
	}
	sum = (sum ^ sum>>15) * xxhPrime2
	sum = (sum ^ sum>>13) * xxhPrime3
	return sum ^ sum>>16
}
