package chain

import (
	"math"

	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// Endless is the end of a Stretch that reaches as far as the input does.
const Endless = math.MaxInt64

// MostStretches bounds the Stretches of a File.
const MostStretches = 1 << 17

// A Stretch is a part of a file that holds records. All offsets in a File count from the start of the file.
type Stretch struct{ From, To int64 }

// From returns the Stretches of a file whose records start at an offset, and go on to its end.
func From(offset int) []Stretch { return []Stretch{{From: int64(offset), To: Endless}} }

// A File is what the header of a file says.
type File struct {
	// Title names the format and its version for people.
	Title      string
	ByteOrder  variants.ByteOrder
	Resolution variants.Resolution
	// Link describes a file that has no packets.
	Link variants.LinkType
	// HeaderBits weighs the file header of a format that has no magic number.
	HeaderBits resync.Bits

	// Read fills in an empty Record from the one that b starts with, and reports whether it can be one.
	// It is also shown junk. b holds at least HeaderSize bytes, and may end inside the record.
	Read       func(r *Record, b []byte) bool
	HeaderSize int
	// RelativeTimes says that times count from the start of the capture, so that small numbers pass for them.
	RelativeTimes bool
	// LocalTimes says that the times are those on a clock in a zone that the file does not name.
	LocalTimes bool

	// Stretches hold the records, in the order of their capture. They must not overlap.
	Stretches []Stretch
	// EndInDoubt says that the last stretch ends where it says only if a record ends there.
	EndInDoubt bool
	// StructureEnd is the offset up to which bytes outside the stretches are known to be the file's own structure.
	// If zero, it is where the first stretch starts.
	StructureEnd int64
	// Count is the number of records, or zero if the file does not say.
	Count int64
	// IndexFault says what is wrong with the table or the count of the records, if anything.
	IndexFault string

	// NextListed, if set, says where the file's table has the next record after the one at an offset, if it has that.
	NextListed func(offset int64) (int64, bool)
	// Comments, if set, returns the comments on the record at an offset.
	Comments func(offset int64) ([]string, error)
	// ReversedFDDI says that FDDI's addresses are as on the wire. They stay so, which is how Wireshark reads them.
	ReversedFDDI bool
	// NamesPorts says that each record's Edit names its port.
	NamesPorts bool
	// Unwrapper takes the records that are wrapped.
	Unwrapper Unwrapper

	// scratch spares read an allocation.
	scratch Record
}

// An Unwrapper delivers the packets of records that hold them inside another layer, and perhaps in pieces.
// It gets them in the order of their capture. Each must give one packet in the end, unless it is a Supplement.
type Unwrapper interface {
	// Unwrap takes as much of a record as there is, and the packet as far as its Record describes it.
	Unwrap(sink *Sink, p *Packet, record []byte)
	// Flush delivers what is left when the records end.
	Flush(sink *Sink)
}

// read is readInto for all but the fast path.
func (f *File) read(b []byte) (Record, bool) {
	if !f.readInto(&f.scratch, b) {
		return Record{}, false
	}
	return f.scratch, true
}

// readInto is Read for any record and any bytes.
func (f *File) readInto(r *Record, b []byte) bool {
	*r = Record{}
	if len(b) < f.HeaderSize || resync.IsFillPattern(b) || !f.Read(r, b) {
		return false
	}
	if r.NoLength {
		r.Length = uint32(r.Captured)
	}
	return r.Captured > 0 || r.Captured == 0 && !wire.IsZero(b[:f.HeaderSize])
}
