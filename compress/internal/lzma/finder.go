package lzma

import (
	"encoding/binary"
	"math/bits"
	"slices"
)

// An entry of a hash table is an offset, and above it more bits of the hash.
// Those spare a look at the data, which is seldom in the cache, for most entries that do not match.
const (
	offsetBits = 23
	offsetMask = 1<<offsetBits - 1
	// LargestBlock is the most that an Encoder packs at once.
	LargestBlock = 1 << offsetBits
)

// Rough costs in bits, by which matches are compared.
const (
	literalCost = 6
	repeatCost  = 7
	matchCost   = 10 // and the bits of the distance
)

// A match is a stretch that occurred before. A length of zero means that there is none.
type match struct {
	length int
	// distance is less one, as it is coded.
	distance uint32
	// saving is about how many bits it saves over literals.
	saving int
}

// A bucket holds the last places that had some hash, the latest first.
type bucket [8]uint32

func (b *bucket) push(entry uint32) {
	*b = bucket{entry, b[0], b[1], b[2], b[3], b[4], b[5], b[6]}
}

type table struct {
	buckets []bucket
	shift   uint
}

// reset makes room for about as many entries as the block has bytes, up to a limit, so that a small block is cheap.
func (t *table) reset(blockSize, mostBits int) {
	size := min(max(bits.Len(uint(blockSize/len(bucket{}))), 1), mostBits)
	t.buckets = slices.Grow(t.buckets[:0], 1<<size)[:1<<size]
	t.shift = uint(64 - size)
	clear(t.buckets)
}

func (t *table) locate(key uint64, at int) (_ *bucket, entry uint32) {
	const goldenRatio = 0x9e3779b97f4a7c15
	hash := key * goldenRatio
	return &t.buckets[hash>>(t.shift&63)], uint32(hash>>8)&^offsetMask | uint32(at)
}

// A finder finds matches by two hashes. Packets repeat short strings so often that a hash of 4 bytes remembers
// only the last few packets. One of 16 bytes finds the same flow or payload from long before.
type finder struct {
	src         []byte
	short, long table
	// entered is the first offset that is not in the tables.
	entered int
}

const longKeySize = 16

func (f *finder) reset(src []byte) {
	const shortTableBits, longTableBits = 15, 17 // 1 MiB and 4 MiB
	f.src = src
	f.entered = 0
	f.short.reset(len(src), shortTableBits)
	f.long.reset(len(src), longTableBits)
}

func (f *finder) keys(at int) (short, long uint64) {
	const mixer = 0xff51afd7ed558ccd
	b := f.src[at : at+longKeySize]
	first := binary.LittleEndian.Uint64(b)
	return uint64(uint32(first)), bits.RotateLeft64(first*mixer, 32) ^ binary.LittleEndian.Uint64(b[wordSize:])
}

// best returns the match that saves most at an offset. Offsets must grow from call to call.
func (f *finder) best(at int, recent *[4]uint32) match {
	if at+longKeySize > len(f.src) {
		return match{}
	}
	f.enterUpTo(at)
	shortKey, longKey := f.keys(at)
	short, shortEntry := f.short.locate(shortKey, at)
	long, longEntry := f.long.locate(longKey, at)
	ahead := f.src[at:min(at+longestMatch, len(f.src))]
	best := f.bestRepeat(at, ahead, recent)
	best = f.improve(best, ahead, short, shortEntry)
	best = f.improve(best, ahead, long, longEntry)
	short.push(shortEntry)
	long.push(longEntry)
	f.entered = at + 1
	return best
}

// enterUpTo enters the places inside the last match.
func (f *finder) enterUpTo(end int) {
	for at := f.entered; at < end; at++ {
		shortKey, longKey := f.keys(at)
		b, entry := f.short.locate(shortKey, at)
		b.push(entry)
		b, entry = f.long.locate(longKey, at)
		b.push(entry)
	}
}

func (f *finder) bestRepeat(at int, ahead []byte, recent *[4]uint32) (best match) {
	start := binary.LittleEndian.Uint16(ahead)
	for index, distance := range recent {
		from := at - 1 - int(distance)
		if from < 0 || binary.LittleEndian.Uint16(f.src[from:]) != start {
			continue
		}
		length := commonLength(ahead, f.src[from:])
		if saving := length*literalCost - repeatCost - index; saving > best.saving {
			best = match{length: length, distance: distance, saving: saving}
		}
	}
	return best
}

// improve looks for a longer match among the places in a bucket. own is the entry for the place where ahead starts.
func (f *finder) improve(best match, ahead []byte, b *bucket, own uint32) match {
	for _, entry := range b {
		if entry^own > offsetMask {
			continue
		}
		if best.length == len(ahead) {
			break
		}
		earlier := f.src[entry&offsetMask:]
		if earlier[best.length] != ahead[best.length] {
			continue
		}
		length := commonLength(ahead, earlier)
		distance := own - entry - 1
		if saving := length*literalCost - matchCost - bits.Len32(distance); saving > best.saving {
			best = match{length: length, distance: distance, saving: saving}
		}
	}
	return best
}

// commonLength counts the bytes that a starts with as b does. b is no shorter than a.
func commonLength(a, b []byte) int {
	n := 0
	for ; n+wordSize <= len(a); n += wordSize {
		if difference := binary.LittleEndian.Uint64(a[n:]) ^ binary.LittleEndian.Uint64(b[n:]); difference != 0 {
			return n + bits.TrailingZeros64(difference)/8
		}
	}
	for n < len(a) && a[n] == b[n] {
		n++
	}
	return n
}
