package pcap

import (
	"fmt"

	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/format/pcap/classify"
	"example.com/pcapmend/internal/format/pcap/detect"
	"example.com/pcapmend/internal/format/pcap/layout"
	"example.com/pcapmend/internal/format/snoop"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// A decoder reads one file of any variant.
type decoder struct {
	in         *format.Cursor
	classifier *classify.Classifier
	file       classify.File
	dialect    *variants.Dialect
	fileHeader variants.FileHeader
	iface      *variants.Interface
	// statedSnapLen stays as it is when that of iface is raised.
	statedSnapLen uint32
	isSnoop       bool
	// snoopDrops is the count of drops in the last record of a snoop file.
	snoopDrops uint32
	// derailed says that the chain has broken inside a damaged compressed stream.
	derailed bool
	// provenUpTo is the offset at which the file header ends, or the last packet that was proved whole before junk.
	provenUpTo int64
	// afterGap is the orphan, if any, that ends the last gap.
	afterGap *placedOrphan
}

var _ format.Resyncer = (*decoder)(nil)
var _ format.Replaceable = (*decoder)(nil)

// Open implements format.Format.
func (*Format) Open(in *format.Cursor, v resync.View, reading format.Reading) (format.Decoder, error) {
	iface, err := repairFileHeader(in, &reading)
	if err != nil {
		return nil, err
	}
	d := &decoder{
		in: in, file: fileOf(reading), dialect: reading.Dialect, fileHeader: reading.Header,
		iface: iface, statedSnapLen: iface.SnapLen, provenUpTo: -1, isSnoop: reading.Variant == snoop.Name,
	}
	if reading.StubEnd > 0 { // the next file's records are no examples of this one's
		v = format.Sample(v.Data[:reading.StubEnd], true)
	}
	d.classifier = classify.New(d.file, in.Env.Catalog, &in.Budget, v.From(reading.HeaderSize))
	if reading.StubEnd > 0 && !reading.IsFlawless() {
		d.classifier.Seeker.Damaged = true
	}
	in.Emit(variants.Record{Kind: variants.KindInterface, Interface: iface}, reading.HeaderSize)
	if reading.HeaderSize > 0 {
		d.provenUpTo = in.Offset()
	}
	return d, nil
}

func (d *decoder) Resync(v resync.View, from, to int) (int, bool) {
	d.classifier.Seeker.Damaged = true
	at, found := d.classifier.Seeker.Seek(v, from, to)
	if !found {
		return at, false
	}
	return d.shortenGap(v, from, at), true
}

func (d *decoder) LargestRecord() int { return d.classifier.Seeker.Largest }

func (d *decoder) FramesLike(other format.Reading) bool {
	return other.Format == detect.FormatName && fileOf(other).Layout == d.file.Layout
}

func (d *decoder) DecodeRun() (blocked bool) {
	if d.isAtOrphan() {
		return true
	}
	held, base, buffer := d.in.Window.Bytes(), d.in.Offset(), d.in.RunBuffer()
	run := d.classifier.TakeRun(held, base, d.iface, buffer)
	records, end := buffer[:run.Records], base+int64(run.Size)
	switch {
	case d.isSnoop, d.classifier.RunMayNeedRepair(d.statedSnapLen):
		d.emitEach(records, end)
	case d.dialect.Adjust != nil, d.file.Link.Padding > 0:
		d.emitAdjusted(records, end)
	default:
		d.in.EmitRun(run.Records, run.Size)
	}
	return run.Blocked
}

// emitAdjusted emits a run in as few pieces as its findings allow. End is the offset after the last record.
func (d *decoder) emitAdjusted(records []variants.Record, end int64) {
	held, base := d.in.Window.Bytes(), d.in.Offset()
	emitted := 0
	for i := range records {
		record := &records[i]
		d.adjust(record, held[record.Offset-base:])
		if uint32(len(record.Data)) > d.statedSnapLen { // a user's own variant may make a packet longer
			d.in.EmitRun(i-emitted, int(record.Offset-d.in.Offset()))
			d.holdAgainstSnapLen(record)
			d.in.EmitRun(1, format.SizeInRun(records, i, end))
			emitted = i + 1
		}
	}
	d.in.EmitRun(len(records)-emitted, int(end-d.in.Offset()))
}

// emitEach emits a run record by record, since each may have findings of its own. End is the offset after the last.
func (d *decoder) emitEach(records []variants.Record, end int64) {
	for i := range records {
		record := &records[i]
		b := d.in.Window.Bytes()
		if len(record.Data) != int(record.Length) && d.file.Layout.Read(b).Captured == record.Length {
			d.noteSwap(b)
		}
		d.applyVariant(record, b)
		d.in.EmitRun(1, format.SizeInRun(records, i, end))
	}
}

func (d *decoder) DecodeOne(v resync.View) error {
	if d.isAtOrphan() {
		d.emitOrphan(v.Data, d.afterGap.orphan)
		return nil
	}
	if d.in.Env.Catalog.IsHeader(v.Data) {
		return format.ErrNextFile
	}
	if d.in.IsUnreliable() {
		d.classifier.Seeker.Damaged = true
	}
	d.in.Reorder(v, d.classifier.FindRace(v))
	framing := d.classifier.Classify(v, d.in.Salvages())
	switch framing.Status {
	case resync.Undecided:
		return d.in.NeedMore(v, framing.Size)
	case resync.PartialHeader:
		d.in.DropTail(len(v.Data))
		return nil
	case resync.Junk, resync.Unconfirmed:
		message, found := d.findMessage(v)
		if found {
			d.emitWithoutMessage(message)
			return nil
		}
	}
	if framing.Status == resync.Junk || d.isDecompressorNoise(v.Data, framing) {
		return d.decodeJunk(v)
	}
	d.emitRecord(v, framing)
	return nil
}

func (d *decoder) emitRecord(v resync.View, framing classify.Framing) {
	record := d.makeRecord(v.Data, framing)
	proof := packet.Unproven
	if d.in.IsUnreliable() || framing.Status == resync.Unconfirmed {
		proof = d.classifier.Verify(v.Data, framing.Header)
	}
	if d.in.IsUnreliable() || d.isFollowedByDamage(v, framing) {
		d.in.MarkDoubtful(&record, proof)
	}
	d.in.Emit(record, framing.Size)
	d.noteProof(proof)
}

// decodeJunk is for a view that starts with no record header.
func (d *decoder) decodeJunk(v resync.View) error {
	orphan, found := d.findOrphan(v)
	if !found {
		return d.in.Junk(func() string { return d.explainJunk(v.Data) })
	}
	d.emitOrphan(v.Data, orphan)
	return nil
}

// isFollowedByDamage leaves out text, which was put between the records and so cannot reach into one.
func (d *decoder) isFollowedByDamage(v resync.View, framing classify.Framing) bool {
	return framing.Status == resync.Unconfirmed && !text.IsText(v.Data[framing.Size:][:d.file.Layout.HeaderSize])
}

// isDecompressorNoise recognises what a decompressor makes up once it has lost its way: scraps of earlier records.
// From the first fault to the end of the damaged stream, only a proven or a flawless record counts.
func (d *decoder) isDecompressorNoise(b []byte, framing classify.Framing) bool {
	if !d.in.IsUnreliable() {
		d.derailed = false
		return false
	}
	status := framing.Status
	framed := status == resync.Sound || status == resync.Swapped || status == resync.CutByEnd
	if !framed || framing.Header.Overflows(d.file.Tick) {
		d.derailed = true
	}
	if !d.derailed {
		return false
	}
	proof := d.classifier.Verify(b, framing.Header)
	believable := proof == packet.Proven || framed && proof != packet.Broken
	return !believable || !d.classifier.FollowsClock(framing.Header)
}

// explainJunk says why b does not start with a record.
func (d *decoder) explainJunk(b []byte) string {
	header := b[:d.file.Layout.HeaderSize]
	h := d.file.Layout.Read(header)
	switch {
	case wire.IsZero(header):
		return "zeros stand where " + d.in.Log.NextPacket() + " should"
	case text.IsText(header):
		return "text stands where " + d.in.Log.NextPacket() + " should"
	case h.Captured > linktype.MaxPacket(d.file.Link.Type):
		return d.in.DescribeTooLong(h.Captured, d.file.Link.Type)
	}
	return d.describeClaim(h) + ", and is like no record of this file"
}

func (d *decoder) describeClaim(h layout.Header) string {
	return fmt.Sprintf("%s claims %s of %s", d.in.Log.NextPacket(), text.Number(h.Captured), text.Count(h.Original, "byte"))
}
