package lzma

import (
	"encoding/binary"
	"slices"
)

// An Encoder packs blocks as LZMA2, each by itself. What it writes depends on the block alone.
type Encoder struct {
	model  model
	coder  rangeEncoder
	finder finder
	src    []byte
	// at is where the next symbol starts, and next the best match there.
	at   int
	next match
}

// Append appends the chunks of src, which is at most LargestBlock long, and their end.
// After each chunk it tells progress how much more is packed, and gives up if that returns false.
func (e *Encoder) Append(dst, src []byte, progress func(int) bool) []byte {
	e.src = src
	e.at = 0
	e.next = match{}
	e.finder.reset(src)
	control := byte(packedNewDictionary)
	for e.at < len(src) {
		from := e.at
		if control != packed {
			e.model.reset(Usual)
		}
		data := e.packChunk()
		if len(data) < e.at-from {
			dst = appendPacked(dst, control, data, e.at-from)
			control = packed
		} else {
			dst = appendStored(dst, from == 0, src[from:e.at])
			control = packedNewProperties // the model has learnt what the unpacker will not see
		}
		if !progress(e.at - from) {
			break
		}
	}
	e.src = nil
	e.finder.src = nil
	return append(dst, endOfChunks)
}

func appendPacked(dst []byte, control byte, data []byte, unpacked int) []byte {
	dst = append(dst, control|byte((unpacked-1)>>16))
	dst = binary.BigEndian.AppendUint16(dst, uint16(unpacked-1))
	dst = binary.BigEndian.AppendUint16(dst, uint16(len(data)-1))
	if control >= packedNewProperties {
		dst = append(dst, byte(Usual))
	}
	return append(dst, data...)
}

func appendStored(dst []byte, isFirst bool, data []byte) []byte {
	control := byte(stored)
	if isFirst {
		control = storedNewDictionary
	}
	dst = binary.BigEndian.AppendUint16(append(dst, control), uint16(len(data)-1))
	return append(dst, data...)
}

func (e *Encoder) packChunk() []byte {
	end := min(len(e.src), e.at+largestChunkOutput-longestMatch)
	e.coder.start()
	for e.at < end && len(e.coder.out) < largestChunkData-2*LongestSymbol {
		e.packSymbol()
	}
	return e.coder.finish()
}

// packSymbol takes the best match here, unless a better one starts a byte later.
func (e *Encoder) packSymbol() {
	const longEnough = 64
	here := e.next
	if here.length < longEnough {
		e.next = e.finder.best(e.at+1, &e.model.recent)
		if here.length == 0 || e.next.saving > here.saving {
			e.literal()
			return
		}
	}
	e.match(here)
	e.next = e.finder.best(e.at, &e.model.recent)
}

func (e *Encoder) literal() {
	m := &e.model
	var previous byte
	if e.at > 0 {
		previous = e.src[e.at-1]
	}
	trees := m.literalAt(e.at, previous)
	e.coder.flag(&m.isMatch[m.state][e.at&m.positionMask], false)
	if m.state >= firstMatchState {
		e.coder.matchedLiteral(trees, uint32(e.src[e.at]), uint32(e.src[e.at-1-int(m.recent[0])]))
	} else {
		e.coder.tree(trees[:1<<8], uint32(e.src[e.at]))
	}
	m.state = afterLiteral[m.state]
	e.at++
}

func (e *Encoder) match(found match) {
	m := &e.model
	context := e.at & m.positionMask
	index := slices.Index(m.recent[:], found.distance)
	e.coder.flag(&m.isMatch[m.state][context], true)
	e.coder.flag(&m.isRepeat[m.state], index >= 0)
	if index >= 0 {
		e.recentIndex(index, context)
		e.coder.length(&m.repeatLength, found.length, context)
		m.remember(found.distance, index)
		m.state = afterRepeat[m.state]
	} else {
		e.coder.length(&m.matchLength, found.length, context)
		e.coder.distance(m, found.distance, found.length)
		m.remember(found.distance, len(m.recent)-1)
		m.state = afterMatch[m.state]
	}
	e.at += found.length
}

func (e *Encoder) recentIndex(index, context int) {
	m := &e.model
	e.coder.flag(&m.isOlder[m.state], index > 0)
	if index == 0 {
		e.coder.flag(&m.isLongRepeat[m.state][context], true)
		return
	}
	e.coder.flag(&m.isBeyond1[m.state], index > 1)
	if index > 1 {
		e.coder.flag(&m.isOldest[m.state], index > 2)
	}
}
