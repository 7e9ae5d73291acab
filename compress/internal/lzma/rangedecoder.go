package lzma

import "math/bits"

// A rangeDecoder is passed and returned by value, which keeps it in registers.
type rangeDecoder struct {
	width, code uint32
	// at is the offset of the next input byte. Past the input's end it goes on counting, and zeros are read.
	at int
}

// rangeStartSize counts the zero and the first code that range-coded data starts with.
const rangeStartSize = 5

// filled must come before each bit.
func (r rangeDecoder) filled(src []byte) rangeDecoder {
	if r.width < narrowest {
		r.width <<= 8
		r.code <<= 8
		if uint(r.at) < uint(len(src)) {
			r.code |= uint32(src[r.at])
		}
		r.at++
	}
	return r
}

// split decodes a bit without a branch, which would be mispredicted half of the time.
// It returns all ones for a zero bit, and otherwise 0.
func (r rangeDecoder) split(p probability) (_ rangeDecoder, isZero uint32) {
	bound := r.width >> probabilityBits * uint32(p)
	isZero = uint32((uint64(r.code) - uint64(bound)) >> 32)
	r.width = bound&isZero | (r.width-bound)&^isZero
	r.code -= bound &^ isZero
	return r, isZero
}

// flag decodes a bit that the caller branches on.
func (r rangeDecoder) flag(p *probability) (rangeDecoder, bool) {
	bound := r.width >> probabilityBits * uint32(*p)
	if r.code < bound {
		r.width = bound
		*p += (certain - *p) >> adaptShift
		return r, false
	}
	r.width -= bound
	r.code -= bound
	*p -= *p >> adaptShift
	return r, true
}

// tree decodes a number below len(tree), a power of two, from its highest bit down.
func (r rangeDecoder) tree(src []byte, tree []probability) (rangeDecoder, uint32) {
	node := uint32(1)
	for uint(node) < uint(len(tree)) {
		var isZero uint32
		p := tree[node]
		r, isZero = r.filled(src).split(p)
		tree[node] = p.adapted(isZero)
		node = 2*node + 1 + isZero
	}
	return r, node - uint32(len(tree))
}

// reversedTree decodes a number of some bits from its lowest bit up.
func (r rangeDecoder) reversedTree(src []byte, tree []probability, size uint32) (rangeDecoder, uint32) {
	r, value := r.tree(src, tree[:1<<size])
	return r, uint32(bits.Reverse8(uint8(value))) >> (8 - size)
}

// direct decodes bits that have no probability.
func (r rangeDecoder) direct(src []byte, size uint32) (_ rangeDecoder, value uint32) {
	for range size {
		r = r.filled(src)
		r.width >>= 1
		isZero := uint32((uint64(r.code) - uint64(r.width)) >> 32)
		r.code -= r.width &^ isZero
		value = 2*value + 1 + isZero
	}
	return r, value
}

// matchedLiteral decodes the literal after a match. Expected is the byte with which the match would have gone on.
func (r rangeDecoder) matchedLiteral(src []byte, m *literalModel, expected uint32) (rangeDecoder, uint32) {
	node := uint32(1)
	agrees := uint32(1 << 8) // 0 from the first bit that differs
	for node < 1<<8 {
		var isZero uint32
		expected <<= 1
		p := &m[agrees+expected&agrees+node]
		r, isZero = r.filled(src).split(*p)
		*p = p.adapted(isZero)
		node = 2*node + 1 + isZero
		agrees &= expected ^ isZero
	}
	return r, node
}

func (r rangeDecoder) length(src []byte, m *lengthModel, context int) (rangeDecoder, int) {
	tree := m.short[context][:]
	first := shortestMatch
	r, isBeyondShort := r.filled(src).flag(&m.isBeyondShort)
	if isBeyondShort {
		var isLong bool
		r, isLong = r.filled(src).flag(&m.isLong)
		tree = m.middle[context][:]
		first = firstMiddle
		if isLong {
			tree = m.long[:]
			first = firstLong
		}
	}
	r, rest := r.tree(src, tree)
	return r, first + int(rest)
}

func (r rangeDecoder) distance(src []byte, m *model, length int) (rangeDecoder, uint32) {
	r, slot := r.tree(src, m.slotFor(length))
	if slot < firstSplitSlot {
		return r, slot
	}
	size := slot/2 - 1
	top := (2 | slot&1) << size
	if slot < firstFarSlot {
		r, low := r.reversedTree(src, m.near[slot][:], size)
		return r, top | low
	}
	r, middle := r.direct(src, size-alignBits)
	r, low := r.reversedTree(src, m.align[:], alignBits)
	return r, top | middle<<alignBits | low
}

// match decodes a symbol that is no literal. It leaves the distance in m.recent[0], and returns the length.
func (r rangeDecoder) match(src []byte, m *model, context int) (rangeDecoder, int) {
	before := m.state
	r, isRepeat := r.filled(src).flag(&m.isRepeat[before])
	if !isRepeat {
		r, length := r.length(src, &m.matchLength, context)
		r, distance := r.distance(src, m, length)
		m.remember(distance, len(m.recent)-1)
		m.state = afterMatch[before]
		return r, length
	}
	r, isOlder := r.filled(src).flag(&m.isOlder[before])
	if isOlder {
		r = r.olderDistance(src, m)
	} else {
		var isLong bool
		r, isLong = r.filled(src).flag(&m.isLongRepeat[before][context])
		if !isLong {
			m.state = afterShortRepeat[before]
			return r, 1
		}
	}
	m.state = afterRepeat[before]
	return r.length(src, &m.repeatLength, context)
}

func (r rangeDecoder) olderDistance(src []byte, m *model) rangeDecoder {
	index := 1
	r, isFurther := r.filled(src).flag(&m.isBeyond1[m.state])
	if isFurther {
		index++
		r, isFurther = r.filled(src).flag(&m.isOldest[m.state])
	}
	if isFurther {
		index++
	}
	m.remember(m.recent[index], index)
	return r
}
