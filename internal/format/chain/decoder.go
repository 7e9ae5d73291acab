package chain

import (
	"cmp"
	"fmt"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// A decoder reads one file. It always goes through the records in file order, so that the account is in order too.
type decoder struct {
	in     *format.Cursor
	format *Format
	file   *File
	// start is where the file starts in the input.
	start   int64
	place   place
	weigher *weigher
	seeker  *resync.Seeker
	maker   *maker
	// backlog is set if file order is not the order of capture.
	backlog *backlog

	// pair holds a record and the next for the fast path.
	pair [2]Record

	records int64
	// lastLink is that of the last packet, if there has been one.
	lastLink  variants.LinkType
	hasPacket bool
	// isDamaged says that a finding already explains why records may be missing.
	isDamaged bool
	// hasNotedUnlisted says that the bytes at the cursor, which lie outside the stretches, have their finding.
	hasNotedUnlisted bool
}

var _ interface {
	format.Resyncer
	format.Finisher
} = (*decoder)(nil)

func newDecoder(in *format.Cursor, f *Format, file *File) (*decoder, error) {
	d := &decoder{
		in: in, format: f, file: file, start: in.Offset(), place: newPlace(file.Stretches), weigher: &weigher{file: file},
	}
	d.seeker = d.weigher.newSeeker(&in.Budget)
	first := surveyFrom(file, in.View(format.ChunkSize), file.Stretches[0].From)
	d.weigher.expectsLinkHeader = first.showsLinkHeaders()
	d.maker = newMaker(in, file, first.link)
	if !isInFileOrder(file.Stretches) {
		stored, err := in.Stored()
		if err != nil {
			return nil, err
		}
		d.backlog = &backlog{file: file, stored: stored, maker: d.maker}
	}
	if file.IndexFault != "" {
		in.Log.Add(finding.IndexMissing, d.start, 1)
		in.Log.Describe(finding.IndexMissing, file.IndexFault)
	}
	return d, nil
}

// offset returns the place of the cursor in the file.
func (d *decoder) offset() int64 { return d.in.Offset() - d.start }

// Resync also stops at the end of a stretch.
func (d *decoder) Resync(v resync.View, from, to int) (int, bool) {
	d.followStretches()
	left := d.place.to - d.offset()
	if left >= int64(to) || d.file.EndInDoubt {
		return d.seeker.Seek(v, from, to)
	}
	at, _ := d.seeker.Seek(v, from, int(left))
	return at, true
}

func (d *decoder) followStretches() {
	if d.place.moveTo(d.offset()) {
		d.seeker.Clock = resync.Clock{} // the next stretch may be from any part of the capture
	}
}

func (d *decoder) DecodeOne(v resync.View) error {
	d.followStretches()
	switch {
	case d.maker.err != nil:
		return d.maker.err
	case d.backlog != nil && d.backlog.isDue():
		_, err := d.backlog.deliver()
		return err
	case d.offset() < d.place.from:
		return d.passOutside(v)
	case d.startsFile(v.Data):
		return d.leaveForNextFile()
	}
	f := d.classify(v)
	switch f.status {
	case resync.Undecided:
		return d.in.NeedMore(v, f.size)
	case resync.Sound:
		return d.decodeRecord(v.Data[:f.size], &f)
	}
	if d.hasAllCounted() {
		d.place.end()
		return nil
	}
	d.isDamaged = true
	switch f.status {
	case resync.PartialHeader:
		d.in.DropTail(len(v.Data))
		return nil
	case resync.Junk:
		d.seeker.Damaged = true
		return d.in.Junk(func() string { return d.explainJunk(v.Data) })
	}
	return d.decodeRecord(v.Data[:f.size], &f)
}

// hasAllCounted reports whether the file has given just as many records as it said, and nothing says where they end.
func (d *decoder) hasAllCounted() bool {
	return d.file.Count > 0 && d.records == d.file.Count && !d.isDamaged && d.place.to == Endless
}

func (d *decoder) explainJunk(b []byte) string {
	header := b[:min(len(b), d.file.HeaderSize)]
	if wire.IsZero(header) {
		return "zeros stand where " + d.in.Log.NextPacket() + " should"
	}
	if r, ok := d.file.read(b); ok && r.Role == Unsupported {
		return "a single record reads as part of " + r.Note
	}
	return "what stands where " + d.in.Log.NextPacket() + " should is like no record of this file"
}

// decodeRecord deals with a framed record, of which b is all that there is.
func (d *decoder) decodeRecord(b []byte, f *framing) error {
	r := &f.record
	switch r.Role {
	case Unsupported:
		return format.Unsupported(r.Note)
	case EndMark:
		d.in.ConsumeHeader(len(b))
		d.place.end()
		return nil
	case Omitted:
		d.learn(r)
		d.in.Log.Note(finding.RecordsOmitted, r.Note)
		d.in.ConsumeHeader(len(b))
	case Unread:
		d.learn(r)
		d.in.Log.Note(finding.EventsUnread, r.Note)
		d.in.ConsumeHeader(len(b))
	default:
		d.learn(r)
		d.emit(b, r, d.noteDamage(b, f))
	}
	if f.slack > 0 {
		d.place.from = d.offset() + f.slack
	}
	return nil
}

func (d *decoder) learn(r *Record) {
	d.records++
	d.hasNotedUnlisted = false
	d.seeker.Largest = max(d.seeker.Largest, r.Size)
	if !r.Untimed {
		d.learnTime(r.Time)
	}
	if r.holdsPacket() {
		d.weigher.learn(r)
		d.lastLink = r.Link
		d.hasPacket = true
	}
}

// learnTime lets the clock lag a little, since teaching it every time of a busy link would cost more than all else.
func (d *decoder) learnTime(time int64) {
	const mostLag = resync.Second / 10
	clock := &d.seeker.Clock
	switch {
	case clock.IsStarted() && uint64(time-clock.Last()) < mostLag:
		clock.CountUnseen(1)
	case IsWritable(time):
		clock.Learn(time)
	}
}

// noteDamage logs what is wrong with a packet, and returns its marks.
func (d *decoder) noteDamage(b []byte, f *framing) variants.Marks {
	r := &f.record
	record := variants.Record{Data: r.data(b), Length: r.Length}
	if f.status == resync.CutByEnd || f.status == resync.CutByNext {
		d.in.MarkCut(&record, f.status, uint32(r.Captured))
	}
	if f.status == resync.Unconfirmed || d.in.IsUnreliable() {
		d.in.MarkDoubtful(&record, packet.Verify(r.Link, record.Data))
	}
	if r.Role == Unlabelled {
		record.Marks |= variants.Guessed
	}
	d.in.RaiseOriginalLength(&record)
	return record.Marks
}

// emit hands over the packet whose record is b, now or through the backlog.
func (d *decoder) emit(b []byte, r *Record, marks variants.Marks) {
	if r.Note != "" {
		d.in.Log.Note(finding.MetadataDropped, r.Note)
	}
	switch {
	case d.backlog != nil:
		d.backlog.add(run{offset: d.offset(), size: int64(len(b)), rank: d.place.rank, link: r.Link, marks: marks}, r)
	case r.IsWrapped:
		d.maker.deliver(b, r, d.offset(), marks)
	default:
		p := d.maker.packetOf(b, r, d.offset(), marks)
		d.maker.sink.complete(p)
		d.in.Emit(p.Record, len(b))
		return
	}
	if r.Role == Supplement {
		d.in.Withhold(len(b), 0)
	} else {
		d.in.Withhold(len(b), 1)
	}
}

// passOutside consumes bytes that lie outside the stretches.
func (d *decoder) passOutside(v resync.View) error {
	size := int(min(int64(len(v.Data)), d.place.from-d.offset()))
	known := cmp.Or(d.file.StructureEnd, d.file.Stretches[0].From) - d.offset()
	if known > 0 {
		d.in.ConsumeHeader(int(min(int64(size), known)))
		return nil
	}
	if d.place.hasEnded() {
		if d.startsFile(v.Data) || d.format.startsFileWithoutMagic(v.Data) {
			return d.leaveForNextFile()
		}
		size = d.findNextFile(v)
	}
	if !d.hasNotedUnlisted {
		d.in.Log.Note(finding.MetadataDropped, "there are bytes outside the records that the file lists")
		d.hasNotedUnlisted = true
	}
	d.in.ConsumeHeader(size)
	return nil
}

func (d *decoder) startsFile(b []byte) bool {
	return d.in.Env.Catalog.IsHeader(b) || d.format.startsFile(b)
}

// findNextFile returns the first offset after zero at which another file may start, or how far there is none.
func (d *decoder) findNextFile(v resync.View) int {
	const step = 64 << 10
	to := min(len(v.Data), step)
	return d.in.Env.Catalog.FindHeader(v.Data, 1, d.format.findMagic(v.Data, 1, to))
}

func (d *decoder) leaveForNextFile() error {
	done, err := d.Finish()
	if err != nil || !done {
		return err
	}
	return format.ErrNextFile
}

func (d *decoder) Finish() (done bool, err error) {
	if d.backlog != nil {
		done, err := d.backlog.deliver()
		if err != nil || !done {
			return false, err
		}
	}
	if d.file.Unwrapper != nil {
		d.file.Unwrapper.Flush(d.maker.sink)
	}
	d.maker.sink.Finish()
	if d.file.Count > 0 && d.records != d.file.Count && !d.isDamaged && d.file.IndexFault == "" {
		d.in.Log.Add(finding.IndexMissing, d.start, 1)
		d.in.Log.Describe(finding.IndexMissing,
			fmt.Sprintf("the file lists %s and holds %s", text.Count(d.file.Count, "record"), text.Number(d.records)))
	}
	return true, d.maker.err
}
