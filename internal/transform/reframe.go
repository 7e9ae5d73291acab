package transform

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/packet/link"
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
	// hasRightFCS holds the interfaces whose check sequences are known to be real.
	hasRightFCS map[*variants.Interface]bool
	// keptMismatches counts the frames that stayed though their FCS did not match.
	keptMismatches int64
	// hasGivenPacket says that the output is not empty.
	hasGivenPacket bool
	// These are reused for each batch.
	batch  []variants.Record
	buffer []byte
}

// NewReframer returns a Reframer.
func NewReframer(log *finding.Log) *Reframer {
	return &Reframer{
		log: log, interfaces: interfaceMap{change: asEthernet},
		omitted: map[ethernet.Omission]int64{}, hasRightFCS: map[*variants.Interface]bool{},
	}
}

func asEthernet(from variants.Interface) variants.Interface {
	// A snapshot length that is the limit or more stands for whole packets, and still does.
	if from.SnapLen > 0 && from.SnapLen < linktype.UsualMaxPacket {
		grown := int(from.SnapLen) + ethernet.MostGrowth(from.LinkType)
		from.SnapLen = uint32(min(max(grown, link.EthernetSize), linktype.UsualMaxPacket))
	}
	// Another link's FCS would be wrong for the new header, so it is taken off.
	if linktype.FCSBytes(from.FCS) > 0 {
		from.FCS = linktype.FCSField(0)
	}
	if from.LinkType == linktype.ERF { // see takeERFDigits
		from.Resolution = variants.Nano
	}
	from.ReversedAddresses = false
	from.LinkType = linktype.Ethernet
	return from
}

// Process implements Stage.
func (r *Reframer) Process(batch []variants.Record) ([]variants.Record, error) {
	r.batch = r.batch[:0]
	r.buffer = r.buffer[:0]
	for i := range batch {
		record := &batch[i]
		switch {
		case record.Interface == nil || record.Interface.LinkType == linktype.Ethernet:
			r.batch = append(r.batch, *record)
		case record.Kind != variants.KindPacket: // even a link type with no such form is harmless without packets
			record.Interface, _ = r.interfaces.copyOf(record.Interface)
			r.batch = append(r.batch, *record)
		default:
			if err := r.reframe(*record); err != nil {
				return nil, err
			}
		}
	}
	r.hasGivenPacket = r.hasGivenPacket || slices.ContainsFunc(r.batch, isPacket)
	return r.batch, nil
}

func isPacket(record variants.Record) bool { return record.Kind == variants.KindPacket }

func describeLink(t variants.LinkType) string {
	if !linktype.Registered(t) {
		return t.String()
	}
	return fmt.Sprintf("link type %v (%d)", t, uint16(t))
}

// reframe adds the Ethernet frames that a packet holds to the batch: mostly one.
func (r *Reframer) reframe(record variants.Record) error {
	const crcError = 1 << 24 // in pcapng's flags
	from := record.Interface
	isFlaggedInBlock := ngblock.RecordFlags(&record)&crcError != 0
	fcsSize := r.takeFCS(&record)
	frames, omission, fcs := r.converter.Convert(link.Packet{
		Link: from.LinkType, Order: wire.OrderOf(from.ByteOrder),
		Data: record.Data, Length: record.Length, FCS: fcsSize,
	})
	if omission == ethernet.UnknownLink {
		return fmt.Errorf("packets of %s have %w", describeLink(from.LinkType), ErrNoEthernetForm)
	}
	verdict := packet.CheckFCS(&fcs)
	// A right FCS overrules the driver's flag.
	isFlaggedInHeader := fcs.HasFailed && verdict != packet.Right
	if isFlaggedInBlock || isFlaggedInHeader || r.isKnownWrong(verdict, from) { // the new frame has no FCS to show that
		frames, omission = nil, ethernet.WrongFCS
	}
	if verdict == packet.Wrong {
		r.keptMismatches += int64(len(frames))
	}
	if omission != "" {
		r.log.Add(finding.FramesOmitted, record.Offset, 1)
		r.omitted[omission]++
	}
	if from.LinkType == linktype.ERF {
		takeERFDigits(&record)
	}
	record.Interface, _ = r.interfaces.copyOf(from)
	for i := range frames {
		if from.ReversedAddresses {
			frames[i].ReverseAddresses()
		}
		r.add(record, &frames[i])
	}
	return nil
}

// isKnownWrong believes a mismatch only once the same interface has given a right FCS. Anonymisers and some drivers
// leave all wrong.
func (r *Reframer) isKnownWrong(verdict packet.Outcome, from *variants.Interface) bool {
	if verdict == packet.Right && !r.hasRightFCS[from] {
		if len(r.hasRightFCS) == mostRemembered {
			clear(r.hasRightFCS)
		}
		r.hasRightFCS[from] = true
	}
	return verdict == packet.Wrong && r.hasRightFCS[from]
}

// add adds a record to the batch, with a frame in place of its packet.
func (r *Reframer) add(record variants.Record, frame *ethernet.Frame) {
	start := len(r.buffer)
	r.buffer = frame.Append(r.buffer)
	end := min(len(r.buffer), start+linktype.UsualMaxPacket)
	if end < len(r.buffer) {
		r.log.Add(finding.PacketsSliced, record.Offset, 1)
		r.log.AddBytes(finding.PacketsSliced, int64(len(r.buffer)-end))
	}
	record.Data = r.buffer[start:end:end]
	record.Length = frame.WireLength()
	if to := record.Interface; frame.LLC != "" && to.SnapLen > 0 { // asEthernet has made no room for that
		to.SnapLen = max(to.SnapLen, uint32(len(record.Data)))
	}
	r.batch = append(r.batch, record)
	r.log.Add(finding.LinkHeadersReplaced, record.Offset, 1)
	if frame.IsTagMoved {
		r.log.Add(finding.VLANTagsMoved, record.Offset, 1)
	}
}

// takeERFDigits gives a packet the nanoseconds of its ERF header, which would go with that header.
func takeERFDigits(record *variants.Record) {
	const microsecond = 1000
	exact, ok := linktype.ERFTime(record.Data)
	if ok && max(exact-record.Time, record.Time-exact) < microsecond {
		record.Time = exact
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
	start := len(r.buffer)
	r.buffer = append(r.buffer, record.Block...)
	record.Block = r.buffer[start:len(r.buffer):len(r.buffer)]
	order.PutUint32(ngblock.FlagsField(record.Block, order), flags&^ngblock.FCSFlags)
	return ngblock.FCSInFlags(flags)
}

// Flush implements Stage. It gives every reason for which frames were left out: the first is mostly a beacon, which
// would hide that the traffic itself was encrypted.
func (r *Reframer) Flush() ([]variants.Record, error) {
	// ERF names the link in each record, so only the end shows that it was as good as an unknown link type.
	if !r.hasGivenPacket && r.omitted[ethernet.OtherLink] > 0 {
		return nil, fmt.Errorf("the ERF records are %s, and have %w", ethernet.OtherLink, ErrNoEthernetForm)
	}
	var reasons []string
	for _, omission := range slices.Sorted(maps.Keys(r.omitted)) {
		reasons = append(reasons, text.Number(r.omitted[omission])+" "+string(omission))
	}
	r.log.Describe(finding.FramesOmitted, strings.Join(reasons, "; "))
	if r.keptMismatches > 0 {
		r.log.Describe(finding.LinkHeadersReplaced,
			text.Number(r.keptMismatches)+" stayed despite a wrong FCS, as no earlier one on the interface was right")
	}
	return nil, nil
}
