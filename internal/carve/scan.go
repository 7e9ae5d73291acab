package carve

import (
	"bytes"
	"io"
	"slices"

	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/format/framing"
	"example.com/pcapmend/internal/input/compression"
	"example.com/pcapmend/internal/resync"
)

const (
	// chunkSize is read at a time, and blockSize searched at a time.
	chunkSize, blockSize = 1 << 20, 8 << 10
	// largestRecord is that of the records that are looked at one by one: a 64 KiB packet with its headers.
	largestRecord = 65 << 10
	// lookAhead lets a chain that starts in a block be followed.
	lookAhead = 2 * largestRecord
)

// A leadKind says what seems to start at an offset.
type leadKind uint8

const (
	fileHeader leadKind = iota
	compressedStream
	records
	leadKinds
)

// A lead is a place that is worth a closer look.
type lead struct {
	kind   leadKind
	offset int64
	// shape is set for records.
	shape *framing.Shape
	// hasTwins is set if the records are read again because they have a twin.
	hasTwins bool
}

// A scanner finds leads, from the start of the image to its end.
type scanner struct {
	disk *disk
	// starts recognises both file headers and compressed streams.
	starts *resync.Catalog
	// held is the part of the image from base on.
	held []byte
	base int64
	// throttles keep the closer looks in proportion to the image, for each kind of lead.
	throttles [leadKinds]throttle
}

func newScanner(d *disk, formats *format.Set) *scanner {
	signatures := append([]resync.Signature{streamSignature{}}, format.Implementing[resync.Signature](formats.Formats)...)
	return &scanner{disk: d, starts: resync.NewCatalog(signatures...), held: make([]byte, 0, chunkSize+lookAhead)}
}

// find returns the first lead in [from, to).
func (s *scanner) find(from, to int64) (lead, bool, error) {
	for from < to {
		if !s.holds(from) {
			from = max(from, s.disk.image.nextData(from)-resync.MaxHeaderSize) // a header may start with zeros
			if err := s.fill(from); err != nil {
				return lead{}, false, err
			}
			continue
		}
		end := min(from+blockSize, to)
		found, ok := s.findInBlock(int(from-s.base), int(end-s.base))
		if ok {
			return found, true, nil
		}
		from = end
	}
	return lead{}, false, nil
}

// holds reports whether a block and all that is to be seen after it have been read.
func (s *scanner) holds(offset int64) bool {
	return offset >= s.base && s.base+int64(len(s.held)) >= min(offset+blockSize+lookAhead, s.disk.image.Size)
}

func (s *scanner) fill(offset int64) error {
	kept := 0
	if offset >= s.base && offset < s.base+int64(len(s.held)) {
		kept = copy(s.held, s.held[offset-s.base:])
	}
	n, err := s.disk.ReadAt(s.held[kept:cap(s.held)], offset+int64(kept))
	s.base = offset
	s.held = s.held[:kept+n]
	if err == io.EOF {
		return nil
	}
	return err
}

func (s *scanner) findInBlock(from, to int) (lead, bool) {
	if isFill(s.held[from:min(to+resync.MaxHeaderSize, len(s.held))]) {
		return lead{}, false
	}
	start, found := s.findStart(from, to)
	if found {
		to = int(start.offset - s.base)
	}
	if at := s.findShortMagic(from, to); at < to {
		start = lead{kind: compressedStream, offset: s.base + int64(at)}
		found = true
		to = at
	}
	from = int(min(max(int64(from), s.throttles[records].until-s.base), int64(to)))
	if from < to {
		c, ok := framing.FindChain(s.held, from, to)
		if ok {
			return lead{kind: records, offset: s.base + int64(c.Start), shape: c.Shape}, true
		}
	}
	return start, found
}

// isFill reports whether b repeats one byte, as unused and erased parts of a disk do.
func isFill(b []byte) bool { return bytes.Equal(b[1:], b[:len(b)-1]) }

// findStart finds a file header or a compressed stream. One that starts a sector is never throttled.
func (s *scanner) findStart(from, to int) (lead, bool) {
	for at := s.starts.FindHeader(s.held, from, to); at < to; at = s.starts.FindHeader(s.held, at+1, to) {
		found := lead{kind: fileHeader, offset: s.base + int64(at)}
		if compression.HasMagic(s.held[at:]) {
			found.kind = compressedStream
		}
		if startsSector(found.offset) || found.offset >= s.throttles[found.kind].until {
			return found, true
		}
	}
	return lead{}, false
}

// findShortMagic returns the first sector in [from, to) with which a .Z or .lzma file may start, or to.
func (s *scanner) findShortMagic(from, to int) int {
	toSector := -(s.base + int64(from)) & (sectorSize - 1)
	for at := from + int(toSector); at < to; at += sectorSize {
		if compression.HasShortMagic(s.held[at:]) {
			return at
		}
	}
	return to
}

// sample returns at most size bytes from a lead on.
func (s *scanner) sample(l lead, size int) []byte {
	if !s.holds(l.offset) {
		return s.disk.peek(Extent{Offset: l.offset, Length: int64(min(size, chunkSize))})
	}
	rest := s.held[l.offset-s.base:]
	return slices.Clip(rest[:min(size, len(rest))])
}

// A throttle passes over leads where false ones are dense, as in programs and tables.
type throttle struct {
	// paidUpTo is the offset that the scan would have reached if each false lead had taken bytesPerLead.
	paidUpTo int64
	// until is the offset before which leads are passed over.
	until int64
}

const bytesPerLead, freeLeads = 32 << 10, 256

// noteTrueLead pays for the false leads that the cut packets at the ends of an extent can give.
func (t *throttle) noteTrueLead() {
	const forgiven = 8
	t.paidUpTo -= forgiven * bytesPerLead
}

func (t *throttle) noteFalseLead(offset int64) {
	t.paidUpTo = max(t.paidUpTo, offset) + bytesPerLead
	t.pauseUntil(t.paidUpTo - freeLeads*bytesPerLead)
}

func (t *throttle) pauseUntil(offset int64) { t.until = max(t.until, offset) }
