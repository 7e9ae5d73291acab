package sniffer

import (
	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/resync"
)

const (
	// A block starts with its length, which is negative if its bytes are stored as they are.
	lengthSize = 2
	// largestBlock is the most that a block takes up, and mostDecompressed the most that it gives.
	largestBlock, mostDecompressed = lengthSize + 1<<15, 1 << 16
	// leastProof is the size of a compressed block that noise is unlikely to pass for.
	leastProof = 64
)

// A decompressor undoes the Sniffer's own compression. Each block stands alone, and records run across blocks.
type decompressor struct {
	log *finding.Log
	// plain is how many bytes of the header, which is not compressed, are still to come.
	plain int
	// offset is how far the output has come.
	offset int64
	// isLost says that the next block must be sought.
	isLost  bool
	budget  resync.Budget
	scratch []byte
}

// filter is a window.Filter.
func (u *decompressor) filter(dst, src []byte, final bool) (made []byte, taken int) {
	start := len(dst)
	taken = min(u.plain, len(src))
	u.plain -= taken
	dst = append(dst, src[:taken]...)
	// Two blocks must be in sight, as one that is found by searching needs the next to bear it out.
	for len(dst)-start < format.ChunkSize && taken < len(src) && (final || len(src)-taken >= 2*largestBlock) {
		var size int
		dst, size = u.step(dst, src[taken:], u.offset+int64(len(dst)-start))
		taken += size
	}
	u.offset += int64(len(dst) - start)
	return dst, taken
}

// step decompresses the block that src starts with, or passes over a byte of damage. Offset is that of the output.
func (u *decompressor) step(dst, src []byte, offset int64) (made []byte, taken int) {
	if u.isLost && !u.startsTwoBlocks(src) {
		u.budget.Earn(1)
		u.log.AddBytes(finding.CompressionDamaged, 1)
		return dst, 1
	}
	u.isLost = false
	made, size, ok := appendBlock(dst, src)
	switch {
	case !ok:
		u.log.Add(finding.CompressionDamaged, offset, 1)
		u.log.Describe(finding.CompressionDamaged, "a block of the Sniffer's own compression cannot be unpacked")
		u.log.AddBytes(finding.CompressionDamaged, 1)
		u.isLost = true
		return dst, 1
	case size > len(src):
		u.log.Add(finding.CompressionCut, offset+int64(len(made)-len(dst)), 1)
		u.log.Describe(finding.CompressionCut, "the input ends inside a block of the Sniffer's own compression")
	}
	return made, min(size, len(src))
}

// startsTwoBlocks reports whether src starts with a compressed block, and another or the end follows it.
// Any bytes make a stored block, so those prove nothing.
func (u *decompressor) startsTwoBlocks(src []byte) bool {
	size, ok := u.tryCompressed(src)
	if !ok || size < leastProof || size > len(src) {
		return false
	}
	_, ok = u.tryCompressed(src[size:])
	return ok || size == len(src)
}

func (u *decompressor) tryCompressed(src []byte) (size int, ok bool) {
	if len(src) < lengthSize || int16(le.Uint16(src)) <= 0 || u.budget.IsExhausted() {
		return 0, false
	}
	u.scratch, size, ok = appendBlock(u.scratch[:0], src)
	u.budget.Spend(len(u.scratch))
	return size, ok
}

// appendBlock appends what the block at the start of src gives, as far as src holds it, and returns the block's size.
func appendBlock(dst, src []byte) (made []byte, size int, ok bool) {
	if len(src) < lengthSize {
		return dst, lengthSize, true
	}
	length := int(int16(le.Uint16(src)))
	size = lengthSize + max(length, -length)
	body := src[lengthSize:min(size, len(src))]
	if length < 0 {
		return append(dst, body...), size, true
	}
	made, ok = appendDecompressed(dst, body)
	return made, size, ok
}

// appendDecompressed takes the body of a block. Each word of flags says of 16 items which are codes and which are bytes.
func appendDecompressed(dst, body []byte) ([]byte, bool) {
	const flagsSize, firstFlag = 2, 1 << 15
	start := len(dst)
	for len(body) > flagsSize {
		flags := le.Uint16(body)
		body = body[flagsSize:]
		for flag := uint16(firstFlag); flag != 0 && len(body) > 0; flag >>= 1 {
			c := code{size: 1, count: 1, value: body[0]}
			if flags&flag != 0 {
				c = readCode(body)
			}
			switch {
			case c.size > len(body):
				return dst, true
			case c.distance > len(dst)-start, len(dst)-start+c.count > mostDecompressed:
				return dst, false
			}
			dst = c.appendTo(dst)
			body = body[c.size:]
		}
	}
	return dst, true
}

// A code takes size bytes, and stands for count: copies of a value, or else those that lie some distance back.
type code struct {
	size, count, distance int
	value                 byte
}

func readCode(b []byte) code {
	const shortRun, longRun, longCopy = 0, 1, 2
	var padded [3]byte
	copy(padded[:], b)
	kind, low := int(padded[0]>>4), int(padded[0]&0x0f)
	wide := low + int(padded[1])<<4
	switch kind {
	case shortRun:
		return code{size: 2, count: low + 3, value: padded[1]}
	case longRun:
		return code{size: 3, count: wide + 19, value: padded[2]}
	case longCopy:
		return code{size: 3, count: int(padded[2]) + 16, distance: wide + 3}
	}
	return code{size: 2, count: kind, distance: wide + 3}
}

func (c code) appendTo(dst []byte) []byte {
	for range c.count {
		if c.distance > 0 {
			c.value = dst[len(dst)-c.distance]
		}
		dst = append(dst, c.value)
	}
	return dst
}
