// Package lzma unpacks LZMA, the coding inside .lzma files, and LZMA2, its chunked form inside xz files.
// It works on bytes in memory, and knows neither container.
//
// LZMA is a row of symbols: a literal byte, a match that copies earlier output, or a repeat, which is a match at one
// of the last four distances. Each bit of a symbol is range coded with a probability that adapts as it is used.
// The numbers are those of lzma-specification.txt in the LZMA SDK.
//
// ulikunitz/xz, which writes our xz files, has a decoder too. This one stays because salvage needs more than a stream
// reader gives: every byte before a fault, the input offset of that fault, and single blocks, to unpack them side by
// side or after damage. It also keeps batch from checking an output with the code that wrote it.
package lzma

// A probability is the chance that the next bit is zero, out of certain.
type probability uint16

const (
	probabilityBits = 11
	certain         = 1 << probabilityBits
	// adaptShift sets how fast a probability adapts: by 1/32 of the way with each bit.
	adaptShift = 5
	// narrowest is the width below which the range coder moves on by a byte.
	narrowest = 1 << 24
)

// adapted returns p after a bit. isZero is all ones for a zero bit, and otherwise 0.
func (p probability) adapted(isZero uint32) probability {
	const highest = certain - 1<<adaptShift + 1
	return p - probability((int32(p)-int32(isZero&highest))>>adaptShift)
}

// Lengths come in three classes, each coded with a tree of its own.
const (
	shortestMatch = 2
	shortBits     = 3
	longBits      = 8
	firstMiddle   = shortestMatch + 1<<shortBits
	firstLong     = firstMiddle + 1<<shortBits
	longestMatch  = firstLong + 1<<longBits - 1
)

// A distance, less one, is coded as a slot, which gives its size and its top two bits, and then its other bits.
// Those of a near distance have probabilities. Of a far one, only the lowest alignBits have.
const (
	slotBits       = 6
	firstSplitSlot = 4
	firstFarSlot   = 14
	alignBits      = 4
	lengthContexts = 4
	// endMarker is the distance that ends a stream.
	endMarker = 1<<32 - 1
)

// A state sums up the kinds of the last few symbols.
type state uint8

const (
	states = 12
	// firstMatchState and those above it follow a symbol that is no literal.
	firstMatchState = 7
)

var (
	afterLiteral     = [states]state{0, 0, 0, 0, 1, 2, 3, 4, 5, 6, 4, 5}
	afterMatch       = [states]state{7, 7, 7, 7, 7, 7, 7, 10, 10, 10, 10, 10}
	afterRepeat      = [states]state{8, 8, 8, 8, 8, 8, 8, 11, 11, 11, 11, 11}
	afterShortRepeat = [states]state{9, 9, 9, 9, 9, 9, 9, 11, 11, 11, 11, 11}
)

// maxContextBits bounds the bits that choose a literal's probabilities, as the xz tools do, and those of a position.
const (
	maxContextBits = 4
	maxContexts    = 1 << maxContextBits
)

// Properties is the byte that says how many bits of context choose the probabilities: lc, lp and pb in the format's
// own terms.
type Properties byte

// Usual are the properties that every tool writes by default.
const Usual Properties = 0x5d

func (p Properties) previousByteBits() uint    { return uint(p % 9) }
func (p Properties) literalPositionBits() uint { return uint(p / 9 % 5) }
func (p Properties) positionBits() uint        { return uint(p / 45) }

// Valid reports whether a stream with these properties can be unpacked.
func (p Properties) Valid() bool {
	return p.previousByteBits()+p.literalPositionBits() <= maxContextBits && p.positionBits() <= maxContextBits
}

type lengthModel struct {
	isBeyondShort, isLong probability
	short, middle         [maxContexts][1 << shortBits]probability
	long                  [1 << longBits]probability
}

// A literalModel holds three trees: the plain one, and two for as long as a literal agrees with the byte at the last
// distance, chosen by that byte's next bit.
type literalModel [3 << 8]probability

// A model is what a compressor and an unpacker keep in step.
type model struct {
	properties Properties
	state      state
	// recent holds the last four distances, each less one.
	recent [4]uint32

	isMatch, isLongRepeat                  [states][maxContexts]probability
	isRepeat, isOlder, isBeyond1, isOldest [states]probability

	matchLength, repeatLength lengthModel
	slot                      [lengthContexts][1 << slotBits]probability
	near                      [firstFarSlot][1 << (firstFarSlot/2 - 2)]probability
	align                     [1 << alignBits]probability
	literal                   [maxContexts]literalModel

	previousByteBits                  uint
	literalPositionMask, positionMask int
}

func (m *model) reset(p Properties) {
	m.properties = p
	m.previousByteBits = p.previousByteBits()
	m.literalPositionMask = 1<<p.literalPositionBits() - 1
	m.positionMask = 1<<p.positionBits() - 1
	m.state = 0
	m.recent = [4]uint32{}
	for s := range states {
		makeEven(m.isMatch[s][:], m.isLongRepeat[s][:])
	}
	makeEven(m.isRepeat[:], m.isOlder[:], m.isBeyond1[:], m.isOldest[:], m.align[:])
	m.matchLength.reset()
	m.repeatLength.reset()
	for i := range m.slot {
		makeEven(m.slot[i][:])
	}
	for i := range m.near {
		makeEven(m.near[i][:])
	}
	for i := range 1 << (p.previousByteBits() + p.literalPositionBits()) {
		makeEven(m.literal[i][:])
	}
}

func (m *lengthModel) reset() {
	m.isBeyondShort = certain / 2
	m.isLong = certain / 2
	makeEven(m.long[:])
	for i := range maxContexts {
		makeEven(m.short[i][:], m.middle[i][:])
	}
}

func makeEven(tables ...[]probability) {
	for _, table := range tables {
		for i := range table {
			table[i] = certain / 2
		}
	}
}

func (m *model) literalAt(position int, previous byte) *literalModel {
	context := (position&m.literalPositionMask)<<8 | int(previous)
	return &m.literal[context>>((8-m.previousByteBits)&15)%maxContexts]
}

func (m *model) slotFor(length int) []probability {
	return m.slot[min(length-shortestMatch, lengthContexts-1)][:]
}

// remember makes a distance the last one, in place of the one at some index.
func (m *model) remember(distance uint32, index int) {
	for ; index > 0; index-- {
		m.recent[index] = m.recent[index-1]
	}
	m.recent[0] = distance
}
