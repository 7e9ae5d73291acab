package synth

import (
	"encoding/binary"
	"slices"
)

// Order is a byte order that can append.
type Order interface {
	binary.ByteOrder
	binary.AppendByteOrder
}

// The byte orders.
var (
	Little Order = binary.LittleEndian
	Big    Order = binary.BigEndian
)

// A Format lays packets out. The zero value of each field but Order and Magic gives standard pcap.
type Format struct {
	Name         string
	Order        Order
	Magic        uint32
	Major, Minor uint16
	Link         uint32
	SnapLen      uint32
	Nano         bool
	// HeaderExtra follows the file header, RecordExtra each record header, and Padding leads each frame.
	HeaderExtra, RecordExtra, Padding []byte
	OriginalFirst, WideTime           bool
}

// Magic numbers.
const (
	micro      = 0xa1b2c3d4
	nano       = 0xa1b23c4d
	modified   = 0xa1b2cd34
	snoopMagic = 0x736e6f6f
	pcapng     = 0x0a0d0d0a
)

// Standard returns standard pcap for Ethernet.
func Standard(order Order) Format {
	return Format{Name: "standard", Order: order, Magic: micro, Major: 2, Minor: 4, Link: 1, SnapLen: 262144}
}

// Variants returns every variant that there is in a byte order, for Ethernet.
func Variants(order Order) []Format {
	// Interface 2, protocol IPv4, outgoing.
	linux := append(order.AppendUint32(nil, 2), 8, 0, 4, 0)
	variant := func(name string, magic uint32, change func(*Format)) Format {
		f := Standard(order)
		f.Name, f.Magic = name, magic
		change(&f)
		return f
	}
	all := []Format{
		Standard(order),
		variant("nanosecond", nano, func(f *Format) { f.Nano = true }),
		variant("modified", modified, func(f *Format) { f.RecordExtra = linux }),
		variant("fritzbox", modified, func(f *Format) { f.RecordExtra, f.SnapLen = make([]byte, 8), 2048 }),
		variant("ss990915", modified, func(f *Format) { f.RecordExtra = append(slices.Clone(linux), 1, 0, 0, 0) }),
		variant("ss990417", micro, func(f *Format) { f.RecordExtra = linux }),
		variant("nokia", micro, func(f *Format) { f.RecordExtra = []byte{0x11, 0xc7, 0x5e, 0x93} }),
		variant("timeval64", micro, func(f *Format) { f.WideTime = true }),
		variant("aix", micro, func(f *Format) { f.Minor, f.Link, f.Nano, f.OriginalFirst = 2, 6, true, true }),
		variant("old-lengths", micro, func(f *Format) { f.Minor, f.OriginalFirst = 1, true }),
		variant("ixia-hardware", 0x1c0001ac, func(f *Format) { f.HeaderExtra, f.Nano = make([]byte, 4), true }),
		variant("ixia-software", 0x1c0001ab, func(f *Format) { f.HeaderExtra = make([]byte, 4) }),
		variant("pcapng", pcapng, func(*Format) {}),
	}
	if order == Big {
		all = append(all, variant("snoop", snoopMagic, func(*Format) {}))
	}
	return all
}

// Variant returns one of Variants.
func Variant(name string, order Order) Format {
	all := Variants(order)
	return all[slices.IndexFunc(all, func(f Format) bool { return f.Name == name })]
}

func (f Format) words(b []byte, words ...uint32) []byte {
	for _, w := range words {
		b = f.Order.AppendUint32(b, w)
	}
	return b
}

// halves returns two 16-bit fields.
func (f Format) halves(first, second uint16) []byte {
	return f.Order.AppendUint16(f.Order.AppendUint16(nil, first), second)
}

// Block returns a pcapng block. Each part of its body is padded.
func (f Format) Block(kind uint32, parts ...[]byte) []byte {
	b := f.words(nil, kind, 0)
	for _, part := range parts {
		b = append(append(b, part...), make([]byte, -len(part)&3)...)
	}
	f.Order.PutUint32(b[4:], uint32(len(b)+4))
	return f.words(b, uint32(len(b)+4))
}

// Words returns 32-bit fields.
func (f Format) Words(words ...uint32) []byte { return f.words(nil, words...) }

// Option returns a pcapng option.
func (f Format) Option(code uint16, value string) []byte {
	return append(f.halves(code, uint16(len(value))), value...)
}

// Section returns a pcapng section header.
func (f Format) Section(options ...[]byte) []byte {
	fixed := append(f.Words(0x1a2b3c4d), f.halves(1, 0)...)
	fixed = f.Order.AppendUint64(fixed, 1<<64-1)
	return f.Block(pcapng, append([][]byte{fixed}, options...)...)
}

// Interface returns a pcapng interface description.
func (f Format) Interface(options ...[]byte) []byte {
	fixed := f.words(f.halves(uint16(f.Link), 0), f.SnapLen)
	if f.Nano {
		options = append(options, f.Option(9, "\x09"), make([]byte, 4))
	}
	return f.Block(1, append([][]byte{fixed}, options...)...)
}

// Enhanced returns a pcapng packet block whose time is given in ticks.
func (f Format) Enhanced(id uint32, ticks uint64, p Packet, options ...[]byte) []byte {
	fixed := f.Words(id, uint32(ticks>>32), uint32(ticks), uint32(len(p.Data)), p.Length)
	return f.Block(6, append([][]byte{fixed, p.Data}, options...)...)
}

// Header returns all that comes before the first record.
func (f Format) Header() []byte {
	switch f.Magic {
	case pcapng:
		return append(f.Section(), f.Interface()...)
	case snoopMagic:
		return f.words([]byte("snoop\x00\x00\x00"), 2, 4)
	}
	b := append(f.Words(f.Magic), f.halves(f.Major, f.Minor)...)
	return append(f.words(b, 0, 0, f.SnapLen, f.Link), f.HeaderExtra...)
}

// AppendRecord appends a packet's record.
func (f Format) AppendRecord(b []byte, p Packet) []byte {
	tick := int64(1000)
	if f.Nano {
		tick = 1
	}
	seconds, fraction := uint64(p.Time/1e9), uint64(p.Time%1e9/tick)
	first, second := uint32(len(p.Data)+len(f.Padding)), p.Length+uint32(len(f.Padding))
	switch {
	case f.Magic == pcapng:
		return append(b, f.Enhanced(0, uint64(p.Time/tick), p)...)
	case f.Magic == snoopMagic:
		b = f.words(b, second, first, 24+(first+3)&^3, 0, uint32(seconds), uint32(fraction))
		return append(append(b, p.Data...), make([]byte, -first&3)...)
	case f.WideTime:
		b = f.Order.AppendUint64(f.Order.AppendUint64(b, seconds), fraction)
	default:
		b = f.words(b, uint32(seconds), uint32(fraction))
	}
	if f.OriginalFirst {
		first, second = second, first
	}
	b = f.words(b, first, second)
	b = append(b, f.RecordExtra...)
	b = append(b, f.Padding...)
	return append(b, p.Data...)
}

// A File is a capture, and where its records lie.
type File struct {
	Bytes   []byte
	Packets []Packet
	// Starts holds the offset of each record, and then that of the end.
	Starts []int
}

// Lay lays out a whole file.
func (f Format) Lay(packets []Packet) File {
	file := File{Bytes: f.Header(), Packets: packets}
	for _, p := range packets {
		file.Starts = append(file.Starts, len(file.Bytes))
		file.Bytes = f.AppendRecord(file.Bytes, p)
	}
	file.Starts = append(file.Starts, len(file.Bytes))
	return file
}
