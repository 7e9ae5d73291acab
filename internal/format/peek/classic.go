// Package peek reads the two unrelated formats of WildPackets: the classic one of EtherPeek and AiroPeek, which has
// no magic number, and the tagged one of OmniPeek.
package peek

import (
	"cmp"
	"encoding/binary"

	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/format/chain"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// Classic is versions 5 to 7.
var Classic = &chain.Format{
	Variant: "peek-classic", Describe: describeClassic,
	Extensions: []string{".pkt", ".apc"},
}

const (
	classicHeaderSize = 50
	// The sizes of a record header.
	version6HeaderSize, version7HeaderSize = 26, 16
	// year1970 is in seconds since 1904, as the Macintosh counted them.
	year1970 = 2082844800
	// fillerSize is that of the bytes that stand in place of an FCS.
	fillerSize = 4
)

var be = binary.BigEndian

// classicLinks goes by the medium and the physical medium.
var classicLinks = map[[2]uint32]variants.LinkType{
	{0, 0}: linktype.Ethernet, {1, 0}: linktype.TokenRing, {0, 1}: linktype.IEEE80211,
}

// A classic says how to read the records of one file.
type classic struct {
	link  variants.LinkType
	start int64
}

func describeClassic(head []byte) (chain.File, error) {
	const reservedAt, versionMask = 38, 0x7f
	if len(head) < classicHeaderSize || !wire.IsZero(head[reservedAt:classicHeaderSize]) {
		return chain.File{}, format.ErrNotCapture
	}
	version := head[0] & versionMask
	link, isKnown := classicLinks[[2]uint32{be.Uint32(head[22:]), be.Uint32(head[26:])}]
	if version < 5 || version > 7 || !isKnown || link == linktype.IEEE80211 && version != 7 {
		return chain.File{}, format.ErrNotCapture
	}
	c := &classic{link: link, start: (int64(be.Uint32(head[10:])) - year1970) * resync.Second}
	file := chain.File{
		Title: "EtherPeek version " + text.Number(int(version)), ByteOrder: variants.BigEndian, Resolution: variants.Micro,
		Link: link, Read: c.readVersion7, HeaderSize: version7HeaderSize, LocalTimes: true,
		Stretches: chain.From(classicHeaderSize), Count: int64(be.Uint32(head[6:])), HeaderBits: weighHeader(head),
	}
	if version < 7 {
		file.Read = c.readVersion6
		file.HeaderSize = version6HeaderSize
		file.RelativeTimes = true
	}
	return file, nil
}

// weighHeader counts the fixed bytes as one convincing record, and a size that suits the count as two more.
// The file itself may be cut.
func weighHeader(head []byte) resync.Bits {
	const usualLargest = 2000
	size, count := int64(be.Uint32(head[2:]))-classicHeaderSize, int64(be.Uint32(head[6:]))
	if count > 0 && size > count*version7HeaderSize && size < count*usualLargest {
		return 3 * resync.Convincing
	}
	return resync.Convincing
}

// record starts on a record from its two lengths. The second is zero if the packet is whole.
func (c *classic) record(lengths []byte, headerSize int) chain.Record {
	length := be.Uint16(lengths)
	captured := int(cmp.Or(be.Uint16(lengths[2:]), length))
	return chain.Record{
		Size: headerSize + captured, DataAt: headerSize, Captured: captured, Length: uint32(length), Link: c.link,
	}
}

// errorFlags takes the flags of a record of either format.
func errorFlags(flags byte) uint32 {
	const badCRC = 2
	if flags&badCRC != 0 {
		return chain.CRCError
	}
	return 0
}

func (c *classic) readVersion6(r *chain.Record, b []byte) bool {
	const microsPerMilli = 1000
	*r = c.record(b, version6HeaderSize)
	r.Flags = errorFlags(b[4])
	r.Time = c.start + chain.Micros(int64(be.Uint32(b[6:]))*microsPerMilli)
	return r.Captured > 0
}

func (c *classic) readVersion7(r *chain.Record, b []byte) bool {
	const radioSize, microsPerSecond = 4, 1_000_000
	*r = c.record(b[2:], version7HeaderSize)
	r.Size += r.Captured % 2
	r.Flags = errorFlags(b[6])
	r.Time = chain.Micros(int64(be.Uint64(b[8:]) - year1970*microsPerSecond))
	if c.link == linktype.IEEE80211 {
		r.Trim(radioSize, fillerSize)
		r.Note = "the channel, rate and signal"
	}
	return r.Captured > 0
}
