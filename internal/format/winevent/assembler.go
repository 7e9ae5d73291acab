package winevent

import (
	"slices"
	"strconv"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format/chain"
	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// These bound an Assembler's memory.
const mostUnfinished, mostComments, mostNames = 64, 2, 4096

// An Assembler turns events into packets. The zero value is ready for use.
type Assembler struct {
	// unfinished holds the packets whose last piece is still to come, oldest first.
	unfinished []unfinishedPacket
	// radio describes the next frame of radioSource.
	radio       string
	radioSource source
	// components goes by pktmon's ids, and ports by the fields that name one.
	components map[uint32]chain.Port
	ports      map[string]chain.Port
	// options is reused for each packet.
	options []byte
}

// A source logs all pieces of one packet before any of the next. Those of other sources may come between them.
type source struct {
	ifIndex, flags, thread uint32
	processor              uint8
}

func (e *Event) source(f *Frame) source {
	s := source{ifIndex: f.ifIndex, flags: f.flags, thread: le.Uint32(e.Header[threadAt:])}
	if s.thread == 0 { // every processor has an idle thread of that number
		s.processor = e.Processor
	}
	return s
}

type unfinishedPacket struct {
	source source
	packet chain.Packet
}

// Learn takes note of an event that holds no packet. Pktmon names its components at the end of a trace.
func (a *Assembler) Learn(e *Event) {
	id, port, ok := e.readComponent()
	if !ok || len(a.components) >= mostNames {
		return
	}
	if a.components == nil {
		a.components = map[uint32]chain.Port{}
	}
	a.components[id] = port
}

// Add takes the next event whose Content is Start or Supplement, and may change its bytes.
// P brings the Time, Offset, Marks and any Comments.
func (a *Assembler) Add(sink *chain.Sink, p *chain.Packet, e *Event) {
	f := e.Frame()
	from := e.source(&f)
	switch {
	case f.kind == ndisRadio:
		a.radio = describeRadio(f.Data)
		a.radioSource = from
	case f.Content == Supplement:
		a.addPiece(sink, p, &f, from)
	default:
		a.giveUp(sink, a.find(from))
		a.describe(sink.Log(), p, e, &f)
		if f.hasMorePieces {
			a.hold(sink, p, from)
		} else {
			deliver(sink, p, f.length == 0)
		}
	}
}

// describe fills in a packet from its first event.
func (a *Assembler) describe(log *finding.Log, p *chain.Packet, e *Event, f *Frame) {
	// The codes are those of epb_packetid, epb_verdict and epb_processid_threadid.
	const packetID, verdict, processAndThread ngblock.Code = 5, 7, 8
	// Pcapng has no verdict of Windows. Etl2pcapng also uses that of Linux's XDP for a drop.
	const dropped = "\x02\x01\x00\x00\x00\x00\x00\x00\x00"
	p.Data = f.Data
	p.Length = max(f.length, uint32(f.Captured))
	p.Link = f.Link
	p.IfIndex = f.ifIndex
	p.Flags = f.flags
	p.Port = a.portOf(f)
	var ids [8]byte
	copy(ids[:4], e.Header[processAt:])
	copy(ids[4:], e.Header[threadAt:])
	a.options = ngblock.AppendOption(a.options[:0], wire.Little, processAndThread, ids[:])
	if f.kind == pktmonFrame || f.kind == pktmonDrop { // all copies of a packet are of one group
		a.options = ngblock.AppendOption(a.options, wire.Little, packetID, e.Payload[:groupEnd])
	}
	switch {
	case f.kind == pktmonDrop:
		a.options = ngblock.AppendOption(a.options, wire.Little, verdict, []byte(dropped))
		p.Comments = append(p.Comments, e.describeDrop())
		log.Add(finding.DroppedByHost, p.Offset, 1)
	case f.kind == switchFrame && e.vlanOf(f) != 0:
		p.Comments = append(p.Comments, "VLAN "+strconv.Itoa(int(e.vlanOf(f))))
	case a.radio != "" && a.radioSource == e.source(f):
		p.Comments = append(p.Comments, a.radio)
		a.radio = ""
	}
	p.Options = a.options
}

func (a *Assembler) portOf(f *Frame) chain.Port {
	const longestKey = 1 << 10
	switch f.kind {
	case ndisFrame:
		return chain.Port{}
	case pktmonFrame, pktmonDrop:
		return a.components[f.ifIndex]
	}
	port, isKnown := a.ports[string(f.port)]
	switch {
	case isKnown:
		return port
	case f.kind == switchFrame:
		port = describeSwitchPort(f.port)
	default:
		port = describeVPNPort(f.port)
	}
	if a.ports == nil || len(a.ports) >= mostNames {
		a.ports = map[string]chain.Port{}
	}
	if len(f.port) <= longestKey {
		a.ports[string(f.port)] = port
	}
	return port
}

// find returns the index of a source's unfinished packet, or -1.
func (a *Assembler) find(from source) int {
	return slices.IndexFunc(a.unfinished, func(u unfinishedPacket) bool { return u.source == from })
}

func (a *Assembler) hold(sink *chain.Sink, p *chain.Packet, from source) {
	if len(a.unfinished) == mostUnfinished {
		a.giveUp(sink, 0)
	}
	held := unfinishedPacket{source: from, packet: *p}
	held.packet.Data = slices.Clone(p.Data)
	held.packet.Options = slices.Clone(p.Options)
	a.unfinished = append(a.unfinished, held)
}

// addPiece goes on with a packet. That gets the time of its last piece, which keeps the packets in order.
func (a *Assembler) addPiece(sink *chain.Sink, piece *chain.Packet, f *Frame, from source) {
	i := a.find(from)
	if i < 0 || !a.unfinished[i].takes(f) {
		a.giveUp(sink, i)
		noteUnread(sink.Log(), piece.Offset, "the first piece of a packet is missing")
		return
	}
	p := &a.unfinished[i].packet
	p.Data = append(p.Data, f.Data...)
	p.Length += uint32(f.Captured)
	p.Time = piece.Time
	p.Marks |= piece.Marks
	if len(p.Comments) < mostComments {
		p.Comments = append(p.Comments, piece.Comments...)
	}
	if !f.hasMorePieces {
		a.finish(sink, i)
	}
}

// takes reports whether a piece can be the next of a packet. It cannot if bytes before it are missing.
func (u *unfinishedPacket) takes(f *Frame) bool {
	return len(u.packet.Data) == int(u.packet.Length) && len(u.packet.Data)+f.Captured <= linktype.UsualMaxPacket
}

// giveUp delivers what there is of an unfinished packet, if the index is that of one.
func (a *Assembler) giveUp(sink *chain.Sink, i int) {
	if i < 0 {
		return
	}
	p := &a.unfinished[i].packet
	p.Marks |= variants.Cut
	noteUnread(sink.Log(), p.Offset, "the last piece of a packet is missing")
	a.finish(sink, i)
}

func (a *Assembler) finish(sink *chain.Sink, i int) {
	p := &a.unfinished[i].packet
	p.Link = linkOf(p.Link, p.Data, p.Length)
	deliver(sink, p, true)
	a.unfinished = slices.Delete(a.unfinished, i, i+1)
}

// Flush delivers the packets that are unfinished when the events end.
func (a *Assembler) Flush(sink *chain.Sink) {
	for len(a.unfinished) > 0 {
		a.giveUp(sink, 0)
	}
}

func noteUnread(log *finding.Log, offset int64, why string) {
	log.Add(finding.EventsUnread, offset, 1)
	log.Describe(finding.EventsUnread, why)
}

// deliver mends a packet and hands it over. LacksLength says that its events gave no length on the wire.
func deliver(sink *chain.Sink, p *chain.Packet, lacksLength bool) {
	if p.Link == linktype.IEEE80211 {
		ClearProtectedBit(p, sink.Log())
	}
	if lacksLength {
		if size, ok := packet.SizeByIP(p.Link, p.Data); ok && size > int(p.Length) {
			p.Length = uint32(size)
			sink.Log().Add(finding.OriginalLengthInferred, p.Offset, 1)
		}
	}
	sink.Deliver(p)
}
