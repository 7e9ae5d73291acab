// Package arkime reads what Arkime writes with its option simpleShortHeader: the file header of pcap with a magic
// number of its own, and record headers of six bytes.
package arkime

import (
	"example.com/pcapmend/internal/format/chain"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// Format is Arkime's. The magic numbers include the version, 2.4, since a cache of macOS starts with the same four bytes.
var Format = &chain.Format{
	Variant: "arkime", Magics: []string{"\xd5\xc3\xb2\xa1\x02\x00\x04\x00", "\xa1\xb2\xc3\xd5\x00\x02\x00\x04"},
	Describe: describe, Extensions: []string{".arkime"},
}

const (
	// The file header has the seconds that times count from where pcap has its zone.
	startAt, linkAt, fileHeaderSize = 8, 20, 24
	// A record starts with its length, and then a word of 12 bits of seconds and 20 of microseconds.
	timeAt, recordHeaderSize, microsBits = 2, 6, 20
)

// A layout says how to read the records of one file.
type layout struct {
	order wire.Order
	link  variants.LinkType
	start int64
}

func describe(head []byte) (chain.File, error) {
	if len(head) < fileHeaderSize {
		return chain.File{}, chain.CutHeader("an Arkime capture", head)
	}
	byteOrder := variants.LittleEndian
	if head[0] == 0xa1 {
		byteOrder = variants.BigEndian
	}
	order := wire.OrderOf(byteOrder)
	l := &layout{
		order: order, link: variants.LinkType(order.Uint32(head[linkAt:])),
		start: int64(order.Uint32(head[startAt:])) * resync.Second,
	}
	return chain.File{
		Title: "Arkime pcap with short headers", ByteOrder: byteOrder, Resolution: variants.Micro, Link: l.link,
		Read: l.read, HeaderSize: recordHeaderSize, RelativeTimes: true, Stretches: chain.From(fileHeaderSize),
	}, nil
}

// read also looks at the packet, because nearly any six bytes pass for a header.
func (l *layout) read(r *chain.Record, b []byte) bool {
	const microsPerSecond, usualFrame = 1_000_000, 1600
	size, time := int(l.order.Uint16(b)), l.order.Uint32(b[timeAt:])
	seconds, micros := int64(time>>microsBits), int64(time&(1<<microsBits-1))
	if size == 0 || micros >= microsPerSecond {
		return false
	}
	r.Size = recordHeaderSize + size
	r.DataAt = recordHeaderSize
	r.Captured = size
	r.NoLength = true
	r.Link = l.link
	r.Time = l.start + seconds*resync.Second + chain.Micros(micros)
	fit := packet.Examine(l.link, b[recordHeaderSize:min(len(b), r.Size)], uint32(size))
	if fit >= packet.Linked {
		r.Bits = resync.BitsUsualLengths
	}
	return fit != packet.Foreign || size <= usualFrame || l.isFollowedSoon(b, r.Size, seconds)
}

// isFollowedSoon reports whether b ends with a record of some size, or goes on with one of at most a minute later.
func (l *layout) isFollowedSoon(b []byte, size int, seconds int64) bool {
	if size+recordHeaderSize > len(b) {
		return size == len(b)
	}
	step := int64(l.order.Uint32(b[size+timeAt:])>>microsBits) - seconds
	return step >= 0 && step <= 60
}
