package transform

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/packet/linktype"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/internal/transform/ethernet"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// ErrNoEthernetForm is wrapped by the error for a link type whose packets cannot be given an Ethernet header.
var ErrNoEthernetForm = errors.New("no Ethernet form")

// A Reframer is a Stage that gives every packet an Ethernet header in place of its own link header.
// It changes none of the bytes that it is given.
type Reframer struct {
	log        *finding.Log
	interfaces interfaceMap
	converter  ethernet.Converter
	// omitted counts the frames that were left out for each reason.
	omitted map[ethernet.Omission]int64
	// These are reused for each batch.
	batch []variants.Record
	room  []byte
}

// NewReframer returns a Reframer.
func NewReframer(log *finding.Log) *Reframer {
	return &Reframer{log: log, interfaces: interfaceMap{change: asEthernet}, omitted: map[ethernet.Omission]int64{}}
}

func asEthernet(from variants.Interface) variants.Interface {
	// A snapshot length that is the limit or more stands for whole packets, and still does.
	if from.SnapLen > 0 && from.SnapLen < linktype.UsualMaxPacket {
		grown := int(from.SnapLen) + ethernet.MostGrowth(from.LinkType)
		from.SnapLen = uint32(min(max(grown, ethernet.HeaderSize), linktype.UsualMaxPacket))
	}
	// Another link's FCS would be wrong for the new header, so it is taken off.
	if linktype.FCSBytes(from.FCS) > 0 {
		from.FCS = linktype.FCSField(0)
	}
	from.LinkType = linktype.Ethernet
	return from
}

// Process implements Stage.
func (r *Reframer) Process(batch []variants.Record) ([]variants.Record, error) {
	r.batch = r.batch[:0]
	r.room = r.room[:0]
	for i := range batch {
		record := &batch[i]
		switch {
		case record.Interface == nil || record.Interface.LinkType == linktype.Ethernet:
			r.batch = append(r.batch, *record)
		case record.Kind != variants.KindPacket: // even a link type with no such form is harmless without packets
			record.Interface, _ = r.interfaces.copyOf(record.Interface)
			r.batch = append(r.batch, *record)
		case !ethernet.Converts(record.Interface.LinkType):
			return nil, fmt.Errorf("packets of %s have %w", describeLink(record.Interface.LinkType), ErrNoEthernetForm)
		default:
			r.reframe(*record)
		}
	}
	return r.batch, nil
}

func describeLink(link variants.LinkType) string {
	if !linktype.Registered(link) {
		return link.String()
	}
	return fmt.Sprintf("link type %v (%d)", link, uint16(link))
}

// reframe adds the Ethernet frames that a packet holds to the batch: mostly one.
func (r *Reframer) reframe(record variants.Record) {
	from := record.Interface
	fcs := r.takeFCS(&record)
	frames, omission := r.converter.Convert(ethernet.Packet{
		Link: from.LinkType, Order: wire.OrderOf(from.ByteOrder),
		Data: record.Data, Length: record.Length, FCS: fcs,
	})
	if omission != "" {
		r.log.Add(finding.FramesOmitted, record.Offset, 1)
		r.omitted[omission]++
	}
	record.Interface, _ = r.interfaces.copyOf(from)
	for i := range frames {
		start := len(r.room)
		r.room = frames[i].Append(r.room)
		end := min(len(r.room), start+linktype.UsualMaxPacket)
		if end < len(r.room) {
			r.log.Add(finding.PacketsSliced, record.Offset, 1)
			r.log.AddBytes(finding.PacketsSliced, int64(len(r.room)-end))
		}
		record.Data = r.room[start:end:end]
		record.Length = frames[i].Length()
		r.batch = append(r.batch, record)
		r.log.Add(finding.LinkHeadersReplaced, record.Offset, 1)
	}
}

// takeFCS returns how many bytes of FCS a packet is said to end in, and takes that claim out of its flags.
func (r *Reframer) takeFCS(record *variants.Record) int {
	size := ngblock.FCSInFlags(record.Flags)
	record.Flags &^= ngblock.FCSFlags
	if ngblock.MayHaveOptions(record.Block, len(record.Data)) {
		size = max(size, r.takeFCSFromBlock(record))
	}
	if size == 0 {
		return linktype.FCSBytes(record.Interface.FCS)
	}
	return size
}

// takeFCSFromBlock is takeFCS for the flags option of a pcapng block, which it edits in a copy.
func (r *Reframer) takeFCSFromBlock(record *variants.Record) int {
	order, _ := ngblock.WellFormed(record.Block)
	flags := ngblock.FlagsOf(record.Block, order)
	if flags&ngblock.FCSFlags == 0 {
		return 0
	}
	start := len(r.room)
	r.room = append(r.room, record.Block...)
	record.Block = r.room[start:len(r.room):len(r.room)]
	order.PutUint32(ngblock.FlagsField(record.Block, order), flags&^ngblock.FCSFlags)
	return ngblock.FCSInFlags(flags)
}

// Flush implements Stage. It gives every reason for which frames were left out: the first is mostly a beacon, which
// would hide that the traffic itself was encrypted.
func (r *Reframer) Flush() ([]variants.Record, error) {
	var reasons []string
	for _, omission := range slices.Sorted(maps.Keys(r.omitted)) {
		reasons = append(reasons, text.Number(r.omitted[omission])+" "+string(omission))
	}
	r.log.Describe(finding.FramesOmitted, strings.Join(reasons, "; "))
	return nil, nil
}
