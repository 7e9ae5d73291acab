package chain

import (
	"math"
	"strconv"
	"strings"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// mostPorts bounds the interfaces of a file. The packets of any more share one for each link type.
const mostPorts = 4096

// A Packet is a record that has yet to get its Interface and its Block, with what goes into those.
type Packet struct {
	variants.Record
	Link variants.LinkType
	// Port names the interface. One with no name is called by its IfIndex.
	Port     Port
	Comments []string
	// Options are further pcapng options, in the file's byte order. They alone do not give the packet a block.
	Options []byte
}

// A Port is what a file says of an interface, beside its link type and its index.
type Port struct{ Name, Description string }

// A Sink gives the packets of one file their interfaces.
//
// A plain record can hold an interface's index and a direction, but no name and no comment. So at first there is one
// interface for each link type. Once a packet needs more, every record gets a pcapng block, and each port an interface.
type Sink struct {
	in   *format.Cursor
	file *File
	// first is the link type of a file that turns out to have no packets.
	first     variants.LinkType
	hasBlocks bool
	known     map[interfaceKey]*knownInterface
	last      *knownInterface
	// options is reused for each block.
	options []byte
}

type interfaceKey struct {
	link  variants.LinkType
	index uint32
	port  Port
}

type knownInterface struct {
	key    interfaceKey
	public variants.Interface
	id     uint32
}

// NewSink returns the sink of a file whose first packet is expected to be of some link type.
// WithBlocks says that blocks will be needed.
func NewSink(in *format.Cursor, file *File, first variants.LinkType, withBlocks bool) *Sink {
	s := &Sink{in: in, file: file, first: first, known: map[interfaceKey]*knownInterface{}}
	if !withBlocks {
		s.turnTo(interfaceKey{link: first})
		return s
	}
	s.startBlocks()
	if in.Seen.LinkTypes == nil { // the first interface cannot be described before its name is known
		in.Seen = format.Interfaces{LinkTypes: []variants.LinkType{s.givenOr(first)}, Resolution: s.file.Resolution}
	}
	return s
}

// Log returns the log of the input.
func (s *Sink) Log() *finding.Log { return s.in.Log }

// Deliver hands over a copy of a packet whose bytes in the input were withheld.
func (s *Sink) Deliver(p *Packet) {
	s.complete(p)
	if p.Block == nil {
		p.Data = s.in.Store(func(dst []byte) []byte { return append(dst, p.Data...) })
	}
	s.in.Deliver(p.Record)
}

// Finish describes an interface if no packet has, as tcpdump and gopacket need one.
func (s *Sink) Finish() {
	if s.last == nil {
		s.turnTo(interfaceKey{link: s.first})
	}
}

// complete makes a packet's Record ready to be handed over. It first delivers whatever must come before it.
func (s *Sink) complete(p *Packet) {
	if !IsWritable(p.Time) {
		p.Time = 0
		p.Marks |= variants.Untimed
		s.in.Log.Add(finding.TimesImplausible, p.Offset, 1)
		s.in.Log.Describe(finding.TimesImplausible, "a time before 1970 or after 2106 is written as zero")
	}
	if !s.hasBlocks && (p.Port.Name != "" || len(p.Comments) > 0) {
		s.startBlocks()
	}
	key := interfaceKey{link: p.Link}
	if s.hasBlocks {
		key = interfaceKey{link: p.Link, index: p.IfIndex, port: p.Port}
	}
	if s.last == nil || s.last.key != key {
		s.turnTo(key)
	}
	p.Interface = &s.last.public
	if s.hasBlocks {
		s.addBlock(p)
	}
}

func (s *Sink) startBlocks() {
	s.hasBlocks = true
	s.last = nil
	clear(s.known)
	section := ngblock.AppendSection(nil, wire.OrderOf(s.file.ByteOrder))
	s.in.Deliver(variants.Record{Kind: variants.KindSection, Block: section, Offset: s.in.Offset()})
}

// turnTo makes an interface the last one. If it is new, it delivers a record that describes it.
func (s *Sink) turnTo(key interfaceKey) {
	if s.known[key] == nil && len(s.known) >= mostPorts {
		key = interfaceKey{link: key.link}
	}
	s.last = s.known[key]
	if s.last != nil {
		return
	}
	public := variants.Interface{
		LinkType: s.givenOr(key.link), SnapLen: linktype.UsualMaxPacket,
		Resolution: s.file.Resolution, ByteOrder: s.file.ByteOrder,
	}
	public.ReversedAddresses = s.file.ReversedFDDI && public.LinkType == linktype.FDDI
	if public.LinkType != key.link {
		s.in.Log.Add(finding.LinkTypeGiven, s.in.Offset(), 1)
		s.in.Log.Describe(finding.LinkTypeGiven, "it is now "+public.LinkType.String())
	}
	s.last = &knownInterface{key: key, public: public, id: uint32(len(s.known))}
	s.known[key] = s.last
	record := variants.Record{Kind: variants.KindInterface, Interface: &s.last.public, Offset: s.in.Offset()}
	if s.hasBlocks {
		record.Block = s.last.block()
	}
	s.in.Deliver(record)
}

// givenOr returns the link type that the user gave, or else the stated one.
func (s *Sink) givenOr(stated variants.LinkType) variants.LinkType {
	if given := s.in.Env.Hints.LinkType; given != nil {
		return *given
	}
	return stated
}

func (i *knownInterface) block() []byte {
	const ifDescription ngblock.Code = 3
	order := wire.OrderOf(i.public.ByteOrder)
	name := i.key.port.Name
	if name == "" && i.key.index != 0 {
		name = "ifindex " + strconv.FormatUint(uint64(i.key.index), 10)
	}
	options := appendText(nil, order, ngblock.IfName, name)
	options = appendText(options, order, ifDescription, i.key.port.Description)
	if i.public.Resolution == variants.Nano {
		options = ngblock.AppendOption(options, order, ngblock.IfTimeUnit, []byte{byte(ngblock.Nanoseconds)})
	}
	return ngblock.AppendInterface(nil, order, uint16(i.public.LinkType), i.public.SnapLen, options)
}

// appendText appends an option with as much of a text as fits, unless that is empty.
func appendText(options []byte, order wire.Order, code ngblock.Code, text string) []byte {
	if text == "" {
		return options
	}
	fitting := strings.ToValidUTF8(text[:min(len(text), math.MaxUint16)], "")
	return ngblock.AppendOption(options, order, code, []byte(fitting))
}

func (s *Sink) addBlock(p *Packet) {
	const nanosPerMicro = 1000
	order := wire.OrderOf(s.file.ByteOrder)
	s.options = s.options[:0]
	for _, comment := range p.Comments {
		s.options = appendText(s.options, order, ngblock.Comment, comment)
	}
	if p.Flags != 0 {
		var flags [4]byte
		order.PutUint32(flags[:], p.Flags)
		s.options = ngblock.AppendOption(s.options, order, ngblock.PacketFlags, flags[:])
	}
	s.options = append(s.options, p.Options...)
	head := ngblock.PacketHead{Interface: s.last.id, Ticks: uint64(p.Time), Original: p.Length}
	if s.file.Resolution == variants.Micro {
		head.Ticks /= nanosPerMicro
	}
	p.Block = s.in.Store(func(dst []byte) []byte { return ngblock.AppendPacket(dst, order, head, p.Data, s.options) })
	end := ngblock.PacketHeadSize + len(p.Data)
	p.Data = p.Block[ngblock.PacketHeadSize:end:end]
}
