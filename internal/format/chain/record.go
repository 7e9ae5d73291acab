package chain

import (
	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/variants"
)

// A Role says what a record is.
type Role uint8

// The roles.
const (
	Ordinary    Role = iota // it holds a packet
	Omitted                 // it holds no packet
	Unsupported             // it holds a packet of a medium that is not read
	Unlabelled              // it holds a packet, but what gives its link type is cut off; Link is the likeliest
	EndMark                 // no records follow it
	Unread                  // it is meant to hold a packet, but is not laid out as expected
	Supplement              // it is wrapped, and adds to the packet of another record
)

// Direction returns the Flags of a packet that was sent, or else received: the first bits of pcapng's epb_flags.
func Direction(isSent bool) uint32 {
	const inbound, outbound = 1, 2
	if isSent {
		return outbound
	}
	return inbound
}

// The errors that a card reports, as epb_flags has them.
const CRCError, TooShort, Unaligned uint32 = 1 << 24, 1 << 26, 1 << 28

const (
	// mostPrefix is how many bytes a format may put before a packet.
	mostPrefix = 16
	// mostCaptured is the most that a record may hold, so that every reader takes the packet with its prefix.
	mostCaptured = linktype.UsualMaxPacket - mostPrefix
)

// A Record is what the header of a record says.
type Record struct {
	// Time is in nanoseconds since 1970.
	Time int64
	// Size is that of the whole record. Its packet is the Captured bytes from DataAt on.
	Size, DataAt, Captured int
	// Bits weighs what the header shows beside its time and its lengths.
	Bits resync.Bits
	// Note says what an Omitted record holds, or what else a packet's record holds, which is dropped.
	// For an Unsupported record it names the capture, in words that follow "this is". For an Unread one it says why.
	Note string
	// Edit, if set, finishes the packet once the record has proved to be one. It may change Data in place.
	Edit func(p *Packet, record []byte, log *finding.Log)
	// Length is the packet's length on the wire, unless NoLength says that the format stores none.
	Length         uint32
	IfIndex, Flags uint32
	Link           variants.LinkType
	Role           Role
	NoLength       bool
	// Untimed marks a record that has no time.
	Untimed bool
	// EmptyByKind marks a packet that has no bytes because none of its kind has.
	EmptyByKind bool
	// IsWrapped leaves the packet to the file's Unwrapper.
	IsWrapped bool

	prefixSize uint8
	prefix     [mostPrefix]byte
}

// AreLengths reports whether two fields can be a packet's captured length and its length on the wire.
func AreLengths(captured, length uint32) bool {
	return captured <= mostCaptured && length <= resync.MaxWireLength
}

// CutInHeader is for bytes that end before it can be told where the packet starts.
func (r *Record) CutInHeader(b []byte) {
	*r = Record{Size: len(b) + 1, DataAt: len(b) + 1, Untimed: true}
}

// Prepend adds to the bytes that the link type has before the packet. There is room for 16.
func (r *Record) Prepend(b ...byte) { r.prefixSize += uint8(copy(r.prefix[r.prefixSize:], b)) }

// Trim takes bytes that both lengths count, but that are no part of the packet, off its front and its back.
func (r *Record) Trim(front, back int) {
	r.DataAt += front
	r.Captured -= front + back
	r.Length -= min(r.Length, uint32(front+back))
}

// SetATM makes a packet one of SunATM, which has four bytes that say where it ran and what it holds.
// Payload is as much of the packet as there is.
func (r *Record) SetATM(vpi uint8, vci uint16, payload []byte) {
	const unknownTraffic, llcTraffic, snapHeader = 0, 2, "\xaa\xaa\x03"
	traffic := byte(unknownTraffic)
	if len(payload) >= len(snapHeader) && string(payload[:len(snapHeader)]) == snapHeader {
		traffic = llcTraffic
	}
	r.Link = linktype.SunATM
	r.Prepend(traffic, vpi, byte(vci>>8), byte(vci))
}

// data returns as much of the packet as b, which starts with the record, holds.
func (r *Record) data(b []byte) []byte {
	end := min(r.DataAt+r.Captured, len(b))
	return b[min(r.DataAt, end):end:end]
}

func (r *Record) holdsPacket() bool {
	return r.Role != Omitted && r.Role != EndMark && r.Role != Unread
}
