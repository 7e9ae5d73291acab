package variants

import (
	"slices"
	"time"
)

// ByteOrder is the byte order of a file. The zero value means "not specified".
type ByteOrder string

// The byte orders.
const (
	LittleEndian ByteOrder = "little"
	BigEndian    ByteOrder = "big"
)

// Resolution is the precision of times. The zero value means "not specified".
type Resolution string

// The resolutions that pcap can hold.
const (
	Micro Resolution = "micro"
	Nano  Resolution = "nano"
)

// An Interface is where packets were captured: one pcap file, or one interface
// of a pcapng section. Its records all point to the same value.
type Interface struct {
	LinkType LinkType
	// SnapLen is at least the size of every packet read so far. Zero means no limit.
	SnapLen uint32
	// FCS holds the frame check sequence bits in their places in pcap's link type field.
	FCS uint32
	// Resolution is Nano for anything finer than microseconds.
	Resolution Resolution
	// ByteOrder is also that of the packet fields that the capturing host wrote (USB, NFLOG, CAN).
	ByteOrder ByteOrder
	// ReversedAddresses says that each byte of an FDDI address has its bits in the opposite order to Ethernet's.
	// It is false if the format does not tell, as pcap does not.
	ReversedAddresses bool
}

// RecordKind tells packets from the other things that a capture holds.
type RecordKind uint8

// The kinds of record.
const (
	KindPacket    RecordKind = iota
	KindSection              // a pcapng section header
	KindInterface            // a pcap file header or a pcapng interface description
	KindOther                // any other pcapng block
)

// Marks say how far a packet can be trusted.
type Marks uint8

// The marks that a packet can bear.
const (
	Cut      Marks = 1 << iota // some captured bytes are gone
	Guessed                    // a length, the interface or some bytes are a guess
	Doubtful                   // it borders on damage, which may reach into it
	Rounded                    // its time had digits below a nanosecond
	Untimed                    // the file gives it no time; Time is zero
)

// A Record is a packet, or something else in a capture, in the one form that
// all formats are read into.
type Record struct {
	// Time is in nanoseconds since 1970. Beyond int64 it stays at the nearest limit.
	Time int64
	// Offset is where the record starts in the unpacked input.
	Offset int64
	// Data holds the captured bytes of a packet.
	Data []byte
	// Block is the record as a well-formed pcapng block, if the input is pcapng.
	// When a packet is written, its other fields overrule the block, which still gives its options.
	Block []byte
	// Interface is set for packets and for KindInterface.
	Interface *Interface
	// Length is the packet's length on the wire, at least len(Data).
	Length uint32
	// IfIndex is the capturing system's index of the interface, or zero.
	IfIndex uint32
	// Flags is pcapng's flags word (direction, reception type) for a packet that has no Block.
	Flags uint32
	Kind  RecordKind
	Marks Marks
}

// Clone returns a record with bytes of its own, which stays valid when its reader moves on.
// The Interface is still shared: to change it for one packet, point to a changed copy.
func (r Record) Clone() Record {
	r.Data = slices.Clone(r.Data)
	r.Block = slices.Clone(r.Block)
	return r
}

// Timestamp returns Time in UTC. For a packet that has no time it returns the zero time.Time.
func (r Record) Timestamp() time.Time {
	if r.Marks&Untimed != 0 && r.Time == 0 {
		return time.Time{}
	}
	return time.Unix(0, r.Time).UTC()
}
