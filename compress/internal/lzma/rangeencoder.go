package lzma

import (
	"math"
	"math/bits"
)

type rangeEncoder struct {
	// low has one bit more than width, for a carry into the output.
	low   uint64
	width uint32
	out   []byte
}

func (e *rangeEncoder) start() {
	*e = rangeEncoder{width: math.MaxUint32, out: append(e.out[:0], 0)}
}

func (e *rangeEncoder) finish() []byte {
	for range rangeStartSize - 1 {
		e.shift()
	}
	return e.out
}

// shift moves the top byte of low to the output.
func (e *rangeEncoder) shift() {
	carry := e.low >> 32
	for i := len(e.out) - 1; ; i-- {
		carry += uint64(e.out[i])
		e.out[i] = byte(carry)
		carry >>= 8
		if carry == 0 {
			break
		}
	}
	e.out = append(e.out, byte(e.low>>24))
	e.low = uint64(uint32(e.low) << 8)
	e.width <<= 8
}

// narrow codes a bit without a branch. isZero is all ones for a zero bit, and otherwise 0.
func (e *rangeEncoder) narrow(p *probability, isZero uint32) {
	bound := e.width >> probabilityBits * uint32(*p)
	e.low += uint64(bound &^ isZero)
	e.width = bound&isZero | (e.width-bound)&^isZero
	*p = p.adapted(isZero)
}

func (e *rangeEncoder) widen() {
	if e.width < narrowest {
		e.shift()
	}
}

func (e *rangeEncoder) flag(p *probability, isSet bool) {
	isZero := uint32(math.MaxUint32)
	if isSet {
		isZero = 0
	}
	e.narrow(p, isZero)
	e.widen()
}

// tree codes a number below len(tree), a power of two, from its highest bit down.
func (e *rangeEncoder) tree(tree []probability, value uint32) {
	value |= uint32(len(tree))
	for left := bits.Len32(value) - 2; left >= 0; left-- {
		path := value >> (left & 31)
		e.narrow(&tree[path>>1], path&1-1)
		e.widen()
	}
}

// reversedTree codes the low bits of a number from the lowest up.
func (e *rangeEncoder) reversedTree(tree []probability, value, size uint32) {
	e.tree(tree[:1<<size], uint32(bits.Reverse8(uint8(value)))>>(8-size))
}

// direct codes the low bits of a number with no probability.
func (e *rangeEncoder) direct(value, size uint32) {
	for ; size > 0; size-- {
		e.width >>= 1
		e.low += uint64(e.width & -(value >> (size - 1) & 1))
		e.widen()
	}
}

func (e *rangeEncoder) matchedLiteral(m *literalModel, literal, expected uint32) {
	literal |= 1 << 8
	agrees := uint32(1 << 8) // 0 from the first bit that differs
	for range 8 {
		expected <<= 1
		isZero := literal>>7&1 - 1
		e.narrow(&m[agrees+expected&agrees+literal>>8], isZero)
		e.widen()
		literal <<= 1
		agrees &= expected ^ isZero
	}
}

func (e *rangeEncoder) length(m *lengthModel, length, context int) {
	e.flag(&m.isBeyondShort, length >= firstMiddle)
	if length < firstMiddle {
		e.tree(m.short[context][:], uint32(length-shortestMatch))
		return
	}
	e.flag(&m.isLong, length >= firstLong)
	if length < firstLong {
		e.tree(m.middle[context][:], uint32(length-firstMiddle))
		return
	}
	e.tree(m.long[:], uint32(length-firstLong))
}

func (e *rangeEncoder) distance(m *model, distance uint32, length int) {
	if distance < firstSplitSlot {
		e.tree(m.slotFor(length), distance)
		return
	}
	size := uint32(bits.Len32(distance)) - 2
	slot := 2*(size+1) + distance>>size&1
	e.tree(m.slotFor(length), slot)
	if slot < firstFarSlot {
		e.reversedTree(m.near[slot][:], distance, size)
		return
	}
	e.direct(distance>>alignBits, size-alignBits)
	e.reversedTree(m.align[:], distance, alignBits)
}
