// Package netxray reads the captures of NetXRay and of its successor, the Sniffer for Windows.
package netxray

import (
	"encoding/binary"
	"fmt"

	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/format/chain"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// Format is NetXRay.
var Format = &chain.Format{Variant: "netxray", Magics: []string{"XCP\x00", oldestMagic}, Describe: describe}

const (
	oldestMagic    = "VL\x00\x00"
	fileHeaderSize = 128
	// The sizes of a record header, which tell the major versions apart.
	oldestHeaderSize, version1HeaderSize, version2HeaderSize = 16, 28, 40

	frameRelayLink, sdlcLink variants.LinkType = 107, 268
)

var le = binary.LittleEndian

// A layout says how to read the records of one file.
type layout struct {
	version
	link variants.LinkType
	// At the time start, the clock showed startTicks.
	start, startTicks int64
	// hasFCS says that the four bytes that may end a frame are its FCS, and not filler.
	hasFCS bool
}

type version struct {
	title      string
	headerSize int
	// rate is the ticks in a second. From version 2 on, the file header gives it.
	rate uint64
}

// A header is a file header.
type header []byte

func (h header) version() string {
	if string(h[:4]) == oldestMagic {
		return "0"
	}
	return string(h[4:11])
}

func (h header) timeUnit() byte { return h[48] }

// hardware is zero for a plain network card, and otherwise names a capture pod.
func (h header) hardware() byte { return h[84] }

func describe(head []byte) (chain.File, error) {
	if len(head) < fileHeaderSize {
		return chain.File{}, chain.CutHeader("a NetXRay capture", head)
	}
	h := header(head)
	l := &layout{
		start: int64(le.Uint32(h[12:])) * resync.Second, startTicks: int64(le.Uint64(h[52:])),
		version: versions[h.version()], hasFCS: h[77] == 0x34 && h[78] == 0x12,
	}
	if l.title == "" {
		return chain.File{}, format.Unsupported(fmt.Sprintf("a NetXRay capture of version %q", h.version()))
	}
	if err := l.setLink(h); err != nil {
		return chain.File{}, err
	}
	if err := l.setClock(h); err != nil {
		return chain.File{}, err
	}
	file := chain.File{
		Title: l.title, ByteOrder: variants.LittleEndian, Resolution: variants.Nano, Link: l.link,
		Read: l.read, HeaderSize: l.headerSize, RelativeTimes: true, ReversedFDDI: true,
	}
	if 1_000_000%l.rate == 0 {
		file.Resolution = variants.Micro
	}
	placeRecords(&file, h)
	return file, nil
}

var versions = map[string]version{
	"0":       {"NetXRay before 1.0", oldestHeaderSize, 1000},
	"001.000": {"NetXRay 1.0", version1HeaderSize, 1000},
	"001.100": {"NetXRay 1.1", version1HeaderSize, 1_000_000},
	"002.000": {"Windows Sniffer 2.000", version2HeaderSize, 0},
	"002.001": {"Windows Sniffer 2.001", version2HeaderSize, 0},
	"002.002": {"Windows Sniffer 2.002", version2HeaderSize, 0},
	"002.003": {"Windows Sniffer 2.003", version2HeaderSize, 0},
}

// The media, as NDIS numbers them less one.
const ethernet, tokenRing, fddi, wan, atm, wireless = 0, 1, 2, 3, 8, 9

func (h header) medium() int {
	const countsFromOne = 2
	switch h[45] {
	case 0:
		return int(h[44])
	case countsFromOne:
		return int(h[44]) - 1
	}
	return int(le.Uint16(h[44:]))
}

var (
	links = map[int]variants.LinkType{
		ethernet: linktype.Ethernet, tokenRing: linktype.TokenRing, fddi: linktype.FDDI, wireless: linktype.IEEE80211,
		wan: linktype.Ethernet, // before version 2, Windows gave its frames that shape
	}
	// wanLinks goes by the hardware.
	wanLinks = map[byte]variants.LinkType{3: linktype.PPP, 4: frameRelayLink, 7: sdlcLink, 19: linktype.CiscoHDLC}
)

func (l *layout) setLink(h header) error {
	link, isKnown := links[h.medium()]
	what := fmt.Sprint("medium ", h.medium())
	switch {
	case h.medium() == atm:
		what = "ATM"
	case h.medium() == wan && l.headerSize == version2HeaderSize:
		link, isKnown = wanLinks[h.hardware()]
		what = fmt.Sprintf("a WAN of type %d (6 and 8 are X.25 or ISDN)", h.hardware())
	}
	if !isKnown {
		return format.Unsupported("a NetXRay or Sniffer capture of " + what)
	}
	l.link = link
	return nil
}

// rates has the ticks in a second for each Ethernet hardware and time unit. Zero is for a rate that is not known.
var rates = map[byte][3]uint64{
	0: {1_000_000, 1_193_000, 1_193_182},
	2: {1_000_000_000, 0, 31_250_000},
	3: {1_000_000, 0, 1_250_000},
	5: {1_000_000, 0, 0},
	6: {1_000_000_000, 0, 20_000_000},
}

func (l *layout) setClock(h header) error {
	const statedUnit = 2
	if l.headerSize != version2HeaderSize {
		return nil
	}
	var pod byte
	if h.medium() == ethernet {
		pod = h.hardware()
	}
	switch {
	case h.medium() == ethernet && pod == 0 && h.timeUnit() == statedUnit:
		l.rate = uint64(le.Uint32(h[76:]))
	case int(h.timeUnit()) < len(rates[pod]):
		l.rate = rates[pod][h.timeUnit()]
	}
	if l.rate == 0 {
		return format.Unsupported(fmt.Sprintf("a Sniffer capture with time unit %d on hardware %d", h.timeUnit(), h.hardware()))
	}
	if pod != 0 && h.version() >= "002.002" {
		l.startTicks = 0
	}
	return nil
}

// placeRecords says where the records lie. In a ring the newest have overwritten the start of the file.
func placeRecords(file *chain.File, h header) {
	count, first, end := int64(le.Uint32(h[16:])), int64(le.Uint32(h[24:])), int64(le.Uint32(h[28:]))
	file.StructureEnd = fileHeaderSize
	file.Count = count
	// A writer that was stopped leaves the header of an empty capture before its records.
	hasRecords := count > 0 || !wire.IsZero(h[fileHeaderSize:])
	switch {
	case first < fileHeaderSize || end < fileHeaderSize || first == end && hasRecords:
		file.Stretches = chain.From(fileHeaderSize)
		file.IndexFault = fmt.Sprintf("the header has the records from byte %s to %s", text.Number(first), text.Number(end))
	case first > end:
		file.Stretches = []chain.Stretch{{From: first, To: chain.Endless}, {From: fileHeaderSize, To: end}}
		file.StructureEnd = first // between the newest record and the oldest, the ring is free
	default:
		file.Stretches = []chain.Stretch{{From: first, To: end}}
	}
}

func (l *layout) read(r *chain.Record, b []byte) bool {
	ticks, length, captured := int64(le.Uint64(b)), le.Uint16(b[8:]), le.Uint16(b[10:])
	if l.headerSize == oldestHeaderSize {
		captured = length
	}
	*r = chain.Record{
		Size: l.headerSize + int(captured), DataAt: l.headerSize, Captured: int(captured), Length: uint32(length),
		NoLength: l.headerSize == oldestHeaderSize, Link: l.link,
		Time: l.start + chain.Scale(ticks-l.startTicks, resync.Second, l.rate),
	}
	if l.headerSize == version2HeaderSize {
		l.readVersion2(r, b)
	}
	return true
}

func (l *layout) readVersion2(r *chain.Record, b []byte) {
	const extraSize, sent = 4, 1
	endsInExtra := b[14] == 0xff && b[15] == 0xff
	isFiller := false
	switch l.link {
	case linktype.Ethernet:
		isFiller = !l.hasFCS
		r.Flags = errorFlags(b)
	case linktype.IEEE80211:
		isFiller = !l.hasFCS
		r.Flags = errorFlags(b)
		r.Note = "the channel, rate and signal"
	case frameRelayLink, linktype.PPP, linktype.CiscoHDLC, sdlcLink:
		isFiller = l.link == frameRelayLink
		r.Flags = chain.Direction(b[24]&sent != 0)
	}
	if endsInExtra && isFiller {
		r.Trim(0, extraSize)
	}
}

// errorFlags takes a record of version 2, of Ethernet or 802.11.
func errorFlags(b []byte) uint32 {
	const errorsAt, badFCS = 20, 1
	if b[errorsAt]&badFCS != 0 {
		return chain.CRCError
	}
	return 0
}
