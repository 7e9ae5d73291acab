package framing

// This file is the cheap filter that says where to look for records with no file header.

import (
	"bytes"
	"encoding/binary"
	"math/bits"
	"slices"

	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/format/pcap/layout"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

const (
	wordSize = 8
	// lengthsReach is the furthest that the two lengths lie from the start of a record, in any framing.
	lengthsReach = ngblock.CapturedAt
	// Two records make a chain if their times are dates. Small times are like any small numbers, so they need more.
	leastDatedChain, leastUndatedChain = 2, 5
	// leastUndatedPacket is an Ethernet header. Tables in programs are full of smaller numbers.
	leastUndatedPacket = 14

	secondsInDay, secondsInMinute = 86400, 60
)

// A Shape is a framing, under the name of the first variant that has it.
type Shape struct {
	Variant string
	Framing Framing
	// magic is set if the variant has pcap's own file header.
	magic uint32
}

// A shapeSet holds those of one byte order: pcapng's, and the distinct ones of the pcap variants.
type shapeSet struct {
	blocks  Shape
	records []Shape
}

var littleShapes, bigShapes = shapesIn(wire.Little), shapesIn(wire.Big)

func shapesIn(order wire.Order) *shapeSet {
	var distinct []Shape
	for _, dialect := range variants.Builtin() {
		next := Shape{Variant: dialect.Name, Framing: Framing{layout: layout.Of(&dialect, order)}}
		if dialect.ParseFileHeader == nil {
			next.magic = dialect.Magic
		}
		if !slices.ContainsFunc(distinct, func(s Shape) bool { return s.Framing == next.Framing }) {
			distinct = append(distinct, next)
		}
	}
	return &shapeSet{blocks: Shape{Variant: pcapng, Framing: blockFraming(order)}, records: distinct}
}

// A Chain is some records in a row. The zero value stands for none.
type Chain struct {
	Shape            *Shape
	Start, FirstSize int
}

// FindChain returns the first chain that starts in [from, to). Small records of one size also chain when they are read
// one byte off, as records 256 times as large. Such a chain gives way to the real one, which starts just after it.
func FindChain(b []byte, from, to int) (Chain, bool) {
	const byteOff, leastRatio = 256, 32
	first, ok := findAnyChain(b, from, to)
	if !ok || first.Shape.Framing.blocks {
		return first, ok
	}
	justAfter := first.Start + first.FirstSize/byteOff + 2*first.Shape.Framing.HeaderSize()
	next, ok := findAnyChain(b, first.Start+1, justAfter)
	if ok && next.FirstSize*leastRatio < first.FirstSize {
		return next, true
	}
	return first, true
}

func findAnyChain(b []byte, from, to int) (Chain, bool) {
	// The zeros of little-endian lengths start this far into them.
	const littleLead = 2
	last := min(to+lengthsReach+littleLead, len(b)-2*wordSize)
	for at := from; ; at += wordSize {
		var matches uint64
		at, matches = seekLengths(b, at, last)
		if matches == 0 {
			return Chain{}, false
		}
		for ; matches != 0; matches &= matches - 1 {
			zerosAt := at + bits.TrailingZeros64(matches)/8
			var found Chain
			if zerosAt >= littleLead && b[zerosAt-2]|b[zerosAt-1] != 0 { // neither length may be zero
				found = chainWithLengthsAt(b, zerosAt-littleLead, wire.Little, from)
			}
			if found.Shape == nil && b[zerosAt+6]|b[zerosAt+7] != 0 {
				found = chainWithLengthsAt(b, zerosAt, wire.Big, from)
			}
			if found.Shape != nil && found.Start < to {
				return found, true
			}
		}
	}
}

// seekLengths returns the first word before an offset in which findLengths has any matches.
func seekLengths(b []byte, at, to int) (int, uint64) {
	const wordsPerTest = 8
	for at < to {
		// Text and compressed data have few zeros, and IndexByte finds the next one with vector instructions.
		toZero := bytes.IndexByte(b[at:to], 0)
		if toZero < 0 {
			break
		}
		at += toZero
		if b[at+1] != 0 {
			at += 2
			continue
		}
		for stop := min(at+wordsPerTest*wordSize, to); at < stop; at += wordSize {
			matches := findLengths((*[2 * wordSize]byte)(b[at:]))
			if matches != 0 {
				return at, matches
			}
		}
	}
	return to, 0
}

// findLengths looks for the bytes 00 00 xx xx 00 00, which two lengths below 65,536 give in either byte order.
// It tests eight offsets at once, and sets the high bit of the byte for each that matches.
func findLengths(piece *[2 * wordSize]byte) uint64 {
	le := binary.LittleEndian
	zeros := zeroBytes(le.Uint64(piece[0:]) | le.Uint64(piece[1:]) | le.Uint64(piece[4:]) | le.Uint64(piece[5:]))
	return zeros &^ zeroBytes(le.Uint64(piece[2:])|le.Uint64(piece[3:]))
}

// zeroBytes sets the high bit of each byte that is zero, and no other.
func zeroBytes(word uint64) uint64 {
	const lowBits = 0x7f7f7f7f7f7f7f7f
	return ^(word&lowBits + lowBits | word | lowBits)
}

// chainWithLengthsAt tries each framing on the record whose lengths would be at an offset.
func chainWithLengthsAt(b []byte, at int, order wire.Order, from int) Chain {
	shapes := littleShapes
	if order == wire.Big {
		shapes = bigShapes
	}
	start := at - ngblock.CapturedAt
	if start >= from && ngblock.TypeOf(b[start:], order).Timed() {
		_, size, ok := shapes.blocks.Framing.Read(b[start:], Microseconds)
		if ok {
			return Chain{Shape: &shapes.blocks, Start: start, FirstSize: size}
		}
	}
	var found Chain
	// Dates go first: a dated header that is read a few bytes off can pass for an undated one.
	if hasDateNear(b, at, order) {
		found = chainOfShapes(b, at, from, shapes.records, true)
	}
	length := order.Uint32(b[at:])
	if found.Shape == nil && length >= leastUndatedPacket && length == order.Uint32(b[at+resync.FieldSize:]) {
		found = chainOfShapes(b, at, from, shapes.records, false)
	}
	return found
}

func chainOfShapes(b []byte, lengthsAt, from int, shapes []Shape, dated bool) Chain {
	for i := range shapes {
		l := &shapes[i].Framing.layout
		start := lengthsAt - min(l.CapturedAt, l.OriginalAt)
		if start < from || start+l.HeaderSize > len(b) || dated != isDateAt(b, start+l.SecondsAt, l.Order) {
			continue
		}
		if hasNearSuccessor(b[start:], l) && startsRecords(b[start:], l) {
			return Chain{Shape: &shapes[i], Start: start, FirstSize: l.RecordSize(l.Read(b[start:]))}
		}
	}
	return Chain{}
}

// hasDateNear looks where the variants have their seconds, given where the lengths are. It rules out most tables.
func hasDateNear(b []byte, at int, order wire.Order) bool {
	const usual, wideLittle, wideBig, snoop = -8, -16, -12, 16
	if order == wire.Big {
		return isDateAt(b, at+usual, order) || isDateAt(b, at+wideBig, order) || isDateAt(b, at+snoop, order)
	}
	return isDateAt(b, at+usual, order) || isDateAt(b, at+wideLittle, order)
}

func isDateAt(b []byte, at int, order wire.Order) bool {
	return at >= 0 && at+resync.FieldSize <= len(b) && resync.IsDate(uint64(order.Uint32(b[at:])))
}

// hasNearSuccessor is the part of startsRecords that rules out nearly everything, made quick.
func hasNearSuccessor(b []byte, l *layout.Layout) bool {
	size := l.Order.Uint32(b[l.CapturedAt:]) + uint32(l.HeaderSize)
	if l.HasSizeField() {
		size = l.Order.Uint32(b[l.SizeAt:])
	}
	if uint64(size)+uint64(l.HeaderSize) > uint64(len(b)) {
		return false
	}
	next := b[size:]
	step := l.Order.Uint32(next[l.SecondsAt:]) - l.Order.Uint32(b[l.SecondsAt:])
	return step+secondsInDay < 2*secondsInDay && l.Order.Uint32(next[l.CapturedAt:])-1 < resync.MaxWireLength
}

// startsRecords needs a b that holds a header.
func startsRecords(b []byte, l *layout.Layout) bool {
	first := l.Read(b)
	dated := resync.IsDate(first.Seconds)
	needed := leastUndatedChain
	if dated {
		needed = leastDatedChain
	}
	before := first
	for h := first; isLikelyHeader(h, dated) && isLikelyStep(before, h, dated); h = l.Read(b) {
		needed--
		if needed == 0 {
			return true
		}
		if l.RecordSize(h)+l.HeaderSize > len(b) {
			return false
		}
		b = b[l.RecordSize(h):]
		before = h
	}
	return false
}

func isLikelyHeader(h layout.Header, dated bool) bool {
	switch {
	case h.Captured == 0, h.Captured > h.Original, h.BadSize, h.RepeatsWord():
		return false
	case !dated && h.Captured < leastUndatedPacket:
		return false
	}
	return h.IsSane()
}

func isLikelyStep(before, h layout.Header, dated bool) bool {
	step := int64(h.Seconds) - int64(before.Seconds)
	if dated {
		return -secondsInDay < step && step < secondsInDay
	}
	return step == 0 && h.Fraction >= before.Fraction || 0 < step && step < secondsInMinute
}
