package encode

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/output"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// mostSplits bounds the files, buffers and compressors that are open at once. Real files have a handful.
const mostSplits = 32

// A pcapEncoder writes a standard pcap file for each link type.
type pcapEncoder struct {
	options  Options
	log      *finding.Log
	outputs  *output.Set
	files    []*pcapFile
	packets  int64
	altered  bool
	refusals refusals
	// sectionOrder is that of the pcapng section being read.
	sectionOrder wire.Order
	// empty describes the output if there turn out to be no packets.
	empty struct {
		record   variants.Record
		isPcapng bool
	}
	described describedInterfaces
	// isFromPcapng says that the packet at hand had a block, which a checker has taken away.
	isFromPcapng bool
	// portableLinks holds what was decided for each system-dependent link type.
	portableLinks map[variants.LinkType]variants.LinkType
	// from is the interface of the last packet; file and swap follow from it. Its FCS is fcs, or that packet's own.
	from *variants.Interface
	fcs  uint32
	file *pcapFile
	swap linktype.Swapper
}

func newPcapEncoder(outputs *output.Set, options Options, log *finding.Log) *pcapEncoder {
	return &pcapEncoder{
		options: options, log: log, outputs: outputs,
		portableLinks: map[variants.LinkType]variants.LinkType{},
	}
}

func (e *pcapEncoder) Altered() bool { return e.altered }

func (e *pcapEncoder) Encode(records []variants.Record) error {
	for len(records) > 0 {
		record := &records[0]
		if record.Kind != variants.KindPacket {
			e.leaveOut(record)
			records = records[1:]
			continue
		}
		fcs := record.Interface.FCS
		if record.Flags != 0 || hasOptions(record) {
			fcs = fcsOfPacket(record, wire.OrderOf(record.Interface.ByteOrder))
		}
		if record.Interface != e.from || fcs != e.fcs || !e.file.sizes.has(len(record.Data)) {
			if err := e.selectFile(record, fcs); err != nil {
				return err
			}
		}
		n, err := e.encodeNeighbours(records)
		if err != nil {
			return err
		}
		records = records[n:]
	}
	return nil
}

// leaveOut deals with a record that is no packet.
func (e *pcapEncoder) leaveOut(record *variants.Record) {
	if record.Kind == variants.KindInterface {
		e.described.add(record)
	}
	if e.empty.record.Interface == nil {
		e.empty.record = variants.Record{Interface: record.Interface, Offset: record.Offset}
		e.empty.isPcapng = record.Block != nil
	}
	if record.Block == nil {
		return
	}
	if record.Kind == variants.KindSection {
		e.sectionOrder, _ = ngblock.SectionOrder(record.Block)
	}
	logDroppedBlock(e.log, record, e.sectionOrder)
}

// encodeNeighbours writes the first packet and any neighbours that can be copied with it, and returns how many that was.
func (e *pcapEncoder) encodeNeighbours(records []variants.Record) (int, error) {
	f := e.file
	first := &records[0]
	if uint64(first.Time) >= pcapEnd {
		if !e.options.ClampTimes {
			return 0, e.timeError(first)
		}
		if hasNegativeTicks(first, wire.OrderOf(e.from.ByteOrder)) {
			first.Time = math.MinInt64
		}
		clampTime(e.log, first, f.lastTime())
	}
	if f.header.LinkType == linktype.ERF && (first.Block != nil || e.isFromPcapng) {
		putERFTime(e.log, first)
	}
	if first.Marks&variants.Rounded != 0 || !f.nano && first.Time%nanosPerMicro != 0 {
		e.log.Add(finding.DigitsLost, first.Offset, 1)
	}
	if first.Block != nil || first.IfIndex|first.Flags != 0 {
		logDroppedFields(e.log, first)
	}
	n := 1
	joined := first.Data
	if e.swap != nil {
		e.swap(joined, wire.OrderOf(e.from.ByteOrder))
	} else if first.Block == nil && e.fcs == e.from.FCS {
		n, joined = f.joinNeighbours(records)
	}
	f.out.Packets += int64(n)
	e.packets += int64(n)
	free := f.out.Free()
	if recordHeaderSize+len(joined) > len(free) {
		return n, f.writeAcrossBuffers(first, joined)
	}
	copy(free[recordHeaderSize:], joined)
	putRecordHeader((*recordHeader)(free), first, f.order, f.nano)
	f.out.Advance(recordHeaderSize + len(joined))
	return n, nil
}

// nameOf names the packet that is about to be written.
func (e *pcapEncoder) nameOf(record *variants.Record) string {
	if e.options.Source == FromCaller { // its offset may mean nothing
		return "packet " + text.Number(e.packets+1)
	}
	if e.options.IsReordered || e.options.Source == FromStages { // the count is the output's, and no longer the input's
		return "the packet at byte " + text.Number(record.Offset)
	}
	return fmt.Sprintf("packet %s at byte %s", text.Number(e.packets+1), text.Number(record.Offset))
}

func (e *pcapEncoder) timeError(record *variants.Record) error {
	const firstYear, lastYear = 1678, 2261 // the whole years that Record.Time can hold
	year := time.Unix(0, record.Time).UTC().Year()
	when := fmt.Sprint("in ", year)
	if year < firstYear || year > lastYear {
		when = "centuries away"
	}
	return fmt.Errorf("%s has %w: it is %s, and pcap runs from 1970 to 2106", e.nameOf(record), ErrTimeRange, when)
}

// selectFile finds the file for a packet, and makes its header fit.
func (e *pcapEncoder) selectFile(record *variants.Record, fcs uint32) error {
	link := record.Interface.LinkType
	if record.Block != nil {
		link = e.portableLink(record)
	}
	from := *record.Interface
	from.FCS = fcs
	file, err := e.fileFor(record, &from, link)
	if err != nil {
		return err
	}
	e.from = record.Interface
	e.fcs = fcs
	e.file = file
	e.swap = e.options.SwapperFor(e.from, file.order)
	if file.sizes.has(len(record.Data)) {
		return nil
	}
	e.refusals.checkShort(link, record)
	if uint32(len(record.Data)) > linktype.LibpcapMaxPacket(link) {
		e.refusals.add(refusedOverLimit, record.Offset)
	}
	return nil
}

func (e *pcapEncoder) fileFor(
	record *variants.Record, from *variants.Interface, link variants.LinkType,
) (*pcapFile, error) {
	for _, f := range e.files {
		if f.header.LinkType == link {
			return f, e.widenHeader(f, record, from)
		}
	}
	switch {
	case len(e.files) > 0 && !e.options.Split:
		return nil, fmt.Errorf("%s is %v and those before are %v, but %w",
			e.nameOf(record), link, e.files[0].header.LinkType, ErrLinkTypes)
	case len(e.files) == mostSplits:
		return nil, fmt.Errorf("the packets have more link types than the limit of %d for splitting", mostSplits)
	}
	return e.createFile(from, link, len(record.Data))
}

// portableLink returns the link type to write for a record from pcapng. Reading leaves a
// system-dependent one alone there, because pcapng must come out as it went in.
func (e *pcapEncoder) portableLink(record *variants.Record) variants.LinkType {
	link := record.Interface.LinkType
	if !linktype.SystemDependent(link) {
		return link
	}
	portable, decided := e.portableLinks[link]
	if decided {
		return portable
	}
	isIP := packet.Examine(linktype.Raw, record.Data, record.Length) >= packet.Linked
	portable = linktype.Portable(link, isIP)
	e.portableLinks[link] = portable
	if portable != link {
		e.log.Add(finding.LinkTypeMadePortable, record.Offset, 1)
	}
	return portable
}

func (e *pcapEncoder) createFile(from *variants.Interface, link variants.LinkType, size int) (*pcapFile, error) {
	out, err := e.outputs.Open()
	if err != nil {
		return nil, err
	}
	out.LinkType = &link
	header := variants.Interface{
		LinkType:   link,
		SnapLen:    snapLenFor(from, size),
		FCS:        from.FCS,
		ByteOrder:  cmp.Or(e.options.ByteOrder, from.ByteOrder),
		Resolution: cmp.Or(e.options.Resolution, from.Resolution),
	}
	if header != *from {
		e.altered = true
	}
	e.refusals.checkLink(link, 0)
	f := &pcapFile{out: out, order: wire.OrderOf(header.ByteOrder), lastFCS: statedFCS(from.FCS)}
	f.setHeader(header)
	f.nano = header.Resolution == variants.Nano
	e.files = append(e.files, f)
	return f, out.Append(fileHeader(header))
}

// widenHeader changes a header that a later packet has proved wrong, if the output still allows it.
func (e *pcapEncoder) widenHeader(f *pcapFile, record *variants.Record, from *variants.Interface) error {
	wanted := f.header
	if e.options.Resolution == "" && from.Resolution == variants.Nano && !f.nano {
		f.nano = f.out.Rewrite(toNanoseconds(f.out.Offset(), f.order))
	}
	if f.nano {
		wanted.Resolution = variants.Nano
	}
	if statedFCS(from.FCS) != f.lastFCS {
		f.lastFCS = statedFCS(from.FCS)
		wanted.FCS = 0
		e.log.Add(finding.FCSMixed, record.Offset, 1)
	}
	wanted.SnapLen = max(wanted.SnapLen, snapLenFor(from, len(record.Data)))
	if wanted != f.header && f.out.Patch(0, fileHeader(wanted)) {
		f.setHeader(wanted)
	}
	if wanted.FCS != f.header.FCS {
		e.log.Describe(finding.FCSMixed, "but the stream had begun, and its header states the first")
	}
	if uint32(len(record.Data)) <= f.header.SnapLen {
		return nil
	}
	if e.options.Source == FromCaller {
		return snapLenError(record, f.header.SnapLen)
	}
	e.log.Add(finding.SnapLenStale, record.Offset, 1)
	return nil
}

func (e *pcapEncoder) Finish() error {
	defer e.refusals.logTo(e.log)
	e.described.logMerged(e.log, max(len(e.files), 1))
	if len(e.files) > 0 {
		return nil
	}
	record := &e.empty.record
	if record.Interface == nil {
		record.Interface = &variants.Interface{
			LinkType: linktype.Ethernet, Resolution: variants.Micro, ByteOrder: variants.LittleEndian,
		}
	}
	link := record.Interface.LinkType
	if e.empty.isPcapng {
		link = e.portableLink(record)
	}
	_, err := e.createFile(record.Interface, link, 0)
	return err
}
