package archive

import (
	"archive/zip"
	"bytes"
	"time"
)

// dosTime takes the local time of MS-DOS for UTC, as package zip does.
func dosTime(date, clock uint16) time.Time {
	return time.Date(int(date>>9)+1980, time.Month(date>>5&0xf), int(date&0x1f),
		int(clock>>11), int(clock>>5&0x3f), int(clock&0x1f)*2, 0, time.UTC)
}

// readZip64Sizes takes both sizes from the extra fields of a member's own header, if they are there (4.5.3).
func readZip64Sizes(header *zip.FileHeader, extra []byte) {
	const zip64Field, fieldHeaderSize, sizesSize = 1, 4, 16
	for len(extra) >= fieldHeaderSize+sizesSize {
		if little.Uint16(extra) == zip64Field {
			header.UncompressedSize64 = little.Uint64(extra[fieldHeaderSize:])
			header.CompressedSize64 = little.Uint64(extra[fieldHeaderSize+8:])
			return
		}
		extra = extra[min(len(extra), fieldHeaderSize+int(little.Uint16(extra[2:]))):]
	}
}

// A descriptorShape is one way to write the checksum and the sizes after a member's data (4.3.9).
type descriptorShape struct {
	// signature is optional, and the two sizes have 4 or 8 bytes each.
	signature string
	sizeWidth int
}

var descriptorShapes = []descriptorShape{
	{signature: descriptorSignature, sizeWidth: 4},
	{signature: descriptorSignature, sizeWidth: 8},
	{sizeWidth: 4},
	{sizeWidth: 8},
}

func (d descriptorShape) size() int { return len(d.signature) + 4 + 2*d.sizeWidth }

// completeEntry gives an entry the fields of its descriptor, if it has one, and returns where the next member should be.
func (s *zipScanner) completeEntry(entry *zipEntry) int64 {
	switch {
	case entry.header.Flags&flagDescriptor != 0:
		return s.findDescriptor(entry)
	case s.mayHaveLostFlag(entry):
		trial := *entry
		entry.hasChecksum = false
		if s.vainSearches >= mostVainSearches {
			break
		}
		end := s.findDescriptor(&trial)
		if trial.hasChecksum {
			*entry = trial
			return end
		}
	}
	return entry.dataEnd()
}

// mayHaveLostFlag recognises an entry that says it is empty, although no signature follows its header.
// That is how one with a descriptor reads when its flags are spoiled.
func (s *zipScanner) mayHaveLostFlag(entry *zipEntry) bool {
	return entry.header.CompressedSize64 == 0 && string(s.read(entry.dataAt, 2)) != "PK"
}

// findDescriptor is completeEntry for an entry that should have a descriptor.
func (s *zipScanner) findDescriptor(entry *zipEntry) int64 {
	// fallback is the end of the first descriptor, whatever it says, that a member follows.
	fallback := s.file.Size()
	for from := entry.dataAt; ; {
		at, signature := s.nextSignature(from)
		from = at + 1
		switch signature {
		case localSignature, directorySignature, "":
			if s.takeDescriptorBefore(at, entry) {
				return at
			}
			if at < fallback && s.hasDescriptorBefore(at) {
				fallback = at
			}
		case descriptorSignature:
			if end, found := s.takeLastDescriptor(at, entry); found {
				return end
			}
		}
		if signature == "" || s.vainSearches >= mostVainSearches && fallback < s.file.Size() {
			break
		}
	}
	s.vainSearches++
	entry.hasChecksum = false
	entry.header.CompressedSize64 = uint64(max(fallback-entry.dataAt, 0))
	return fallback
}

func (s *zipScanner) takeDescriptorBefore(end int64, entry *zipEntry) bool {
	for _, shape := range descriptorShapes {
		if s.takeDescriptor(end-int64(shape.size()), shape, entry) {
			return true
		}
	}
	return false
}

// takeLastDescriptor takes a descriptor with a signature that no other signature follows, since what follows is
// spoiled or cut. Its width cannot be known then, so the narrow one is taken.
func (s *zipScanner) takeLastDescriptor(at int64, entry *zipEntry) (end int64, found bool) {
	narrow := descriptorShapes[0]
	wide := descriptorShapes[1]
	wideEnd := at + int64(wide.size())
	if bytes.Equal(s.read(wideEnd, 2), []byte("PK")) && s.takeDescriptor(at, wide, entry) {
		return wideEnd, true
	}
	return at + int64(narrow.size()), s.takeDescriptor(at, narrow, entry)
}

func (s *zipScanner) hasDescriptorBefore(end int64) bool {
	for _, shape := range descriptorShapes {
		if shape.signature != "" && string(s.read(end-int64(shape.size()), signatureSize)) == shape.signature {
			return true
		}
	}
	return false
}

// takeDescriptor knows an entry's descriptor by this: the size that it states is its own distance from the data's start.
func (s *zipScanner) takeDescriptor(at int64, shape descriptorShape, entry *zipEntry) bool {
	if at < entry.dataAt {
		return false
	}
	fields, hasSignature := bytes.CutPrefix(s.read(at, shape.size()), []byte(shape.signature))
	if !hasSignature || len(fields) == 0 {
		return false
	}
	compressed := uint64(little.Uint32(fields[4:]))
	unpacked := uint64(little.Uint32(fields[8:]))
	if shape.sizeWidth == 8 {
		compressed = little.Uint64(fields[4:])
		unpacked = little.Uint64(fields[12:])
	}
	if compressed != uint64(at-entry.dataAt) {
		return false
	}
	entry.header.CRC32 = little.Uint32(fields)
	entry.header.CompressedSize64 = compressed
	entry.header.UncompressedSize64 = unpacked
	return true
}
