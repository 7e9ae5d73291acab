// Package bzip2 unpacks single blocks of bzip2, so that several can be unpacked side by side, and those after damage
// by themselves.
//
// A compressor shortens runs of bytes, sorts the block with the Burrows-Wheeler transform, turns each byte into its
// place in a move-to-front list, and writes those places in Huffman codes. This package undoes the steps in reverse.
//
// The standard library's compress/bzip2 cannot take its place. It reads only whole streams, on one core, so it can
// neither start at the block after a damaged one nor say at which bit a block ends.
package bzip2

import (
	"cmp"
	"encoding/binary"
	"errors"
	"slices"
	"sync"
)

const (
	// LevelSize times the digit in a stream's header is the most that its blocks hold, with their runs shortened.
	LevelSize = 100_000
	// LargestBlock is that of level 9.
	LargestBlock = 9 * LevelSize
	// LargestCompressed is more than a block takes with the longest codes.
	LargestCompressed = 3 << 20

	// groupSize symbols in a row use one Huffman table.
	groupSize    = 50
	fewestTables = 2
	mostTables   = 6
	// The first two symbols are the digits of a count of the byte at the front of the list.
	lastRunDigit = 1
)

var (
	errRandomised = errors.New("a randomised block, which only bzip2 before 0.9.5 wrote")
	errHeader     = errors.New("a block's header is invalid")
	errCodeLength = errors.New("a Huffman code's length is out of range")
	errCode       = errors.New("an invalid Huffman code")
	errTooLong    = errors.New("a block holds more than its size allows")
)

// A decoder holds the tables for unpacking, about 6 MiB for the largest block.
type decoder struct {
	tables    [mostTables]huffman
	selectors []uint8
	// front is the move-to-front list, and used the number of bytes in it.
	front [256]byte
	used  int
	// sorted is the block as the transform left it, and counts how often each byte is in it.
	sorted []byte
	counts [256]uint32
	// run is the count being read, and digit the weight of its next digit.
	run, digit int
	limit      int

	inverse inverse
}

var decoders = sync.Pool{New: func() any { return new(decoder) }}

// Unpack reads a block, from after its magic number, that holds at most limit bytes. A checksum that fails is no
// error: see Sound.
func (b *Block) Unpack(in *Bits, limit int) error {
	d := decoders.Get().(*decoder)
	defer decoders.Put(d)
	*b = Block{data: b.data[:0], Checksum: uint32(in.Read(32))}
	if in.isSet() {
		return errRandomised
	}
	origin := int(in.Read(24))
	err := d.readTables(in)
	if err == nil {
		err = d.readSymbols(in, limit)
	}
	if err := cmp.Or(in.err, err); err != nil {
		return err
	}
	if origin >= len(d.sorted) {
		return errHeader
	}
	b.data = d.inverse.apply(b.data, d.sorted, &d.counts, uint32(origin))
	b.Sound = b.sum(d.sorted[:cap(d.sorted)]) == b.Checksum
	return nil
}

func (d *decoder) readTables(in *Bits) error {
	d.readUsedBytes(in)
	tables := int(in.Read(3))
	if d.used == 0 || tables < fewestTables || tables > mostTables {
		return errHeader
	}
	if err := d.readSelectors(in, tables); err != nil {
		return err
	}
	for i := range tables {
		if err := d.tables[i].read(in, d.used+2); err != nil {
			return err
		}
	}
	return nil
}

// readUsedBytes reads a map of 16 rows, of which only those that are not empty are written.
func (d *decoder) readUsedBytes(in *Bits) {
	const side = 16
	d.used = 0
	rows := in.Read(side)
	for row := range side {
		if rows>>(side-1-row)&1 == 0 {
			continue
		}
		for column := range side {
			if in.isSet() {
				d.front[d.used] = byte(row*side + column)
				d.used++
			}
		}
	}
}

// readSelectors reads which table each group uses, as a unary place in a move-to-front list.
func (d *decoder) readSelectors(in *Bits, tables int) error {
	order := [mostTables]uint8{0, 1, 2, 3, 4, 5}
	d.selectors = d.selectors[:0]
	for range in.Read(15) {
		place := 0
		for in.isSet() {
			place++
			if place == tables {
				return errHeader
			}
		}
		table := order[place]
		copy(order[1:], order[:place])
		order[0] = table
		d.selectors = append(d.selectors, table)
	}
	return nil
}

func (d *decoder) readSymbols(in *Bits, limit int) error {
	const leastBuffer = 16 << 10
	d.sorted = slices.Grow(d.sorted[:0], leastBuffer)
	d.counts = [256]uint32{}
	d.run = 0
	d.digit = 1
	d.limit = limit
	last := uint16(d.used + 1)
	var group [groupSize]uint16
	for _, table := range d.selectors {
		n, err := d.tables[table].decode(in, &group, last)
		if err != nil {
			return err
		}
		if !d.addSymbols(group[:n], last) {
			return errTooLong
		}
		if group[n-1] == last {
			return nil
		}
	}
	return errTooLong
}

// addSymbols reports whether the block is still within its limit.
func (d *decoder) addSymbols(symbols []uint16, last uint16) bool {
	for _, symbol := range symbols {
		if symbol <= lastRunDigit {
			d.run += d.digit << symbol
			d.digit *= 2
			if len(d.sorted)+d.run > d.limit {
				return false
			}
			continue
		}
		if d.run > 0 {
			d.endRun()
		}
		if symbol == last {
			break
		}
		value := d.moveToFront(uint8(symbol - 1))
		d.counts[value]++
		d.sorted = append(d.sorted, value)
	}
	return len(d.sorted) <= d.limit
}

func (d *decoder) endRun() {
	from := len(d.sorted)
	d.sorted = slices.Grow(d.sorted, d.run+8)
	spare := d.sorted[from:cap(d.sorted)]
	word := uint64(d.front[0]) * 0x0101010101010101
	for i := 0; i < d.run; i += 8 {
		binary.LittleEndian.PutUint64(spare[i:], word)
	}
	d.sorted = d.sorted[:from+d.run]
	d.counts[d.front[0]] += uint32(d.run)
	d.run = 0
	d.digit = 1
}

func (d *decoder) moveToFront(place uint8) byte {
	value := d.front[place]
	if place >= 8 {
		copy(d.front[1:], d.front[:place])
		d.front[0] = value
		return value
	}
	// Most places are within the first word.
	word := binary.LittleEndian.Uint64(d.front[:])
	stays := ^uint64(0xff) << (8 * place)
	binary.LittleEndian.PutUint64(d.front[:], word&stays|word<<8&^stays|uint64(value))
	return value
}
