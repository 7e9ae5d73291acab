package transform

import (
	"encoding/binary"
	"fmt"

	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/variants"
)

// A record that waits to be sorted is stored as these fields, then its Block, then its Data unless that lies in the
// Block.
const (
	timeAt      = 0
	offsetAt    = 8
	interfaceAt = 16
	lengthAt    = 20
	ifIndexAt   = 24
	flagsAt     = 28
	blockSizeAt = 32
	dataSizeAt  = 36
	dataPlaceAt = 40 // where Data starts in Block, or zero
	kindAt      = 41
	marksAt     = 42
	fieldsSize  = 43
)

// mostInterfaces bounds the memory for interfaces, which are not stored with their records.
const mostInterfaces = 1 << 18

// A recordCodec turns records to bytes and back.
type recordCodec struct {
	// interfaces holds those that records refer to by number. The first is nil.
	interfaces []*variants.Interface
	numbers    map[*variants.Interface]uint32
	lastNumber uint32
}

func newRecordCodec() recordCodec {
	return recordCodec{interfaces: []*variants.Interface{nil}, numbers: map[*variants.Interface]uint32{nil: 0}}
}

func (c *recordCodec) numberOf(from *variants.Interface) (uint32, error) {
	if c.interfaces[c.lastNumber] == from {
		return c.lastNumber, nil
	}
	number, known := c.numbers[from]
	if !known && len(c.interfaces) > mostInterfaces {
		return 0, fmt.Errorf("the input has more interfaces than the limit of %s for sorting", text.Number(mostInterfaces))
	}
	if !known {
		number = uint32(len(c.interfaces))
		c.numbers[from] = number
		c.interfaces = append(c.interfaces, from)
	}
	c.lastNumber = number
	return number, nil
}

// placeOfData returns where a packet's Data starts in its Block, or zero if it lies elsewhere.
func placeOfData(record *variants.Record) int {
	if len(record.Data) == 0 {
		return 0
	}
	for _, at := range [...]int{ngblock.PacketHeadSize, ngblock.SimpleHeadSize} {
		if at+len(record.Data) <= len(record.Block) && &record.Block[at] == &record.Data[0] {
			return at
		}
	}
	return 0
}

func storedSize(record *variants.Record) int {
	if placeOfData(record) != 0 {
		return fieldsSize + len(record.Block)
	}
	return fieldsSize + len(record.Block) + len(record.Data)
}

// put stores a record in a buffer of its storedSize.
func (c *recordCodec) put(buf []byte, record *variants.Record, interfaceNumber uint32) {
	order := binary.LittleEndian
	fields := (*[fieldsSize]byte)(buf)
	order.PutUint64(fields[timeAt:], uint64(record.Time))
	order.PutUint64(fields[offsetAt:], uint64(record.Offset))
	order.PutUint32(fields[interfaceAt:], interfaceNumber)
	order.PutUint32(fields[lengthAt:], record.Length)
	order.PutUint32(fields[ifIndexAt:], record.IfIndex)
	order.PutUint32(fields[flagsAt:], record.Flags)
	order.PutUint32(fields[blockSizeAt:], uint32(len(record.Block)))
	order.PutUint32(fields[dataSizeAt:], uint32(len(record.Data)))
	fields[dataPlaceAt] = byte(placeOfData(record))
	fields[kindAt] = byte(record.Kind)
	fields[marksAt] = byte(record.Marks)
	copy(buf[fieldsSize:], record.Block)
	copy(buf[fieldsSize+len(record.Block):], record.Data) // nothing is left of buf if it lies in the block
}

// get is the inverse of put. The record's bytes are those of stored.
func (c *recordCodec) get(record *variants.Record, stored []byte) {
	order := binary.LittleEndian
	fields := (*[fieldsSize]byte)(stored)
	body := stored[fieldsSize:]
	blockSize := order.Uint32(fields[blockSizeAt:])
	dataAt := blockSize
	if fields[dataPlaceAt] != 0 {
		dataAt = uint32(fields[dataPlaceAt])
	}
	dataEnd := dataAt + order.Uint32(fields[dataSizeAt:])
	*record = variants.Record{
		Time:      int64(order.Uint64(fields[timeAt:])),
		Offset:    int64(order.Uint64(fields[offsetAt:])),
		Data:      body[dataAt:dataEnd:dataEnd],
		Interface: c.interfaces[order.Uint32(fields[interfaceAt:])],
		Length:    order.Uint32(fields[lengthAt:]),
		IfIndex:   order.Uint32(fields[ifIndexAt:]),
		Flags:     order.Uint32(fields[flagsAt:]),
		Kind:      variants.RecordKind(fields[kindAt]),
		Marks:     variants.Marks(fields[marksAt]),
	}
	if blockSize > 0 {
		record.Block = body[:blockSize:blockSize]
	}
}
