package extsort

import (
	"encoding/binary"
	"math/bits"
	"slices"
)

// An item is stored as its key, the size of its value, and its value.
const (
	sizeAt   = 8
	headSize = 12
)

const (
	// chunkSize is how much memory is taken at a time, so that a small input needs little.
	chunkSize = 256 << 10
	// entrySize covers an entry and its place while it is sorted.
	entrySize = 32
)

// An entry says where in a buffer an item lies.
type entry struct {
	key       int64
	chunk, at uint32
}

// A buffer holds the items of one run in memory.
type buffer struct {
	// chunks hold the items, and spare is emptied chunks.
	chunks, spare    [][]byte
	entries, scratch []entry
	held             int
	isUnsorted       bool
}

func (b *buffer) add(key int64, size int) []byte {
	last := len(b.chunks) - 1
	if last < 0 || cap(b.chunks[last])-len(b.chunks[last]) < headSize+size {
		b.addChunk(headSize + size)
		last++
	}
	if n := len(b.entries); n > 0 && key < b.entries[n-1].key {
		b.isUnsorted = true
	}
	at := len(b.chunks[last])
	b.chunks[last] = b.chunks[last][:at+headSize+size]
	b.entries = append(b.entries, entry{key: key, chunk: uint32(last), at: uint32(at)})
	b.held += entrySize
	item := b.chunks[last][at:]
	binary.LittleEndian.PutUint64(item, uint64(key))
	binary.LittleEndian.PutUint32(item[sizeAt:], uint32(size))
	return item[headSize:]
}

func (b *buffer) addChunk(size int) {
	var chunk []byte
	switch {
	case size > chunkSize:
		chunk = make([]byte, 0, size)
		keep := max(0, len(b.spare)-size/chunkSize-1) // it takes the place of as much spare memory
		b.spare = slices.Delete(b.spare, keep, len(b.spare))
	case len(b.spare) > 0:
		chunk = b.spare[len(b.spare)-1]
		b.spare = b.spare[:len(b.spare)-1]
	default:
		chunk = make([]byte, 0, chunkSize)
	}
	b.chunks = append(b.chunks, chunk)
	b.held += cap(chunk)
}

// item returns an item with its head.
func (b *buffer) item(e entry) []byte {
	item := b.chunks[e.chunk][e.at:]
	return item[:headSize+binary.LittleEndian.Uint32(item[sizeAt:])]
}

// empty forgets the items, and keeps their memory for the next.
func (b *buffer) empty() {
	for _, chunk := range b.chunks {
		if cap(chunk) == chunkSize {
			b.spare = append(b.spare, chunk[:0])
		}
	}
	b.chunks = slices.Delete(b.chunks, 0, len(b.chunks))
	b.entries = b.entries[:0]
	b.held = 0
}

// sort is a radix sort, which is stable and several times as fast here as one that compares.
func (b *buffer) sort() {
	if !b.isUnsorted {
		return
	}
	b.isUnsorted = false
	least, most := b.entries[0].key, b.entries[0].key
	for _, e := range b.entries {
		least = min(least, e.key)
		most = max(most, e.key)
	}
	b.scratch = slices.Grow(b.scratch[:0], len(b.entries))[:len(b.entries)]
	for shift := 0; shift < bits.Len64(uint64(most-least)); shift += digitBits {
		sortByDigit(b.scratch, b.entries, least, uint(shift))
		b.entries, b.scratch = b.scratch, b.entries
	}
}

const digitBits = 11

// sortByDigit orders entries by one digit of their distance from the least key.
func sortByDigit(dst, src []entry, least int64, shift uint) {
	const digits = 1 << digitBits
	var places [digits]int
	for _, e := range src {
		places[uint64(e.key-least)>>shift%digits]++
	}
	next := 0
	for digit, count := range places {
		places[digit] = next
		next += count
	}
	for _, e := range src {
		digit := uint64(e.key-least) >> shift % digits
		dst[places[digit]] = e
		places[digit]++
	}
}
