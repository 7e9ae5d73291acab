package evidence

import (
	"cmp"
	"encoding/binary"
	"slices"

	"example.com/pcapmend/internal/ngblock"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// MaxHeaderSize bounds a dialect's file header and record header.
const MaxHeaderSize = 256

const pcapHeaderSize = 24

// A Catalog recognises the file headers of some dialects, and pcapng's section headers.
type Catalog struct {
	Dialects []variants.Dialect
	magics   []uint32 // as they read in little-endian order
	// pairs has a bit for every two bytes that follow each other in a magic number.
	pairs [1 << 13]byte
}

var builtin = newCatalog(variants.Builtin())

// CatalogWith returns the catalog of the built-in dialects and some more. It must not be changed.
func CatalogWith(more []variants.Dialect) *Catalog {
	if len(more) == 0 {
		return builtin
	}
	return newCatalog(slices.Concat(builtin.Dialects, more))
}

func newCatalog(dialects []variants.Dialect) *Catalog {
	c := &Catalog{Dialects: dialects, magics: []uint32{uint32(ngblock.Section)}}
	for i := range dialects {
		for _, order := range wire.Orders {
			var room [4]byte
			if magic := wire.Little.Uint32(order.AppendUint32(room[:0], dialects[i].Magic)); !slices.Contains(c.magics, magic) {
				c.magics = append(c.magics, magic)
			}
		}
	}
	for _, magic := range c.magics {
		for _, pair := range [...]uint16{uint16(magic), uint16(magic >> 8), uint16(magic >> 16)} {
			c.pairs[pair/8] |= 1 << (pair % 8)
		}
	}
	return c
}

// HeaderSize returns the size of a dialect's file header.
func HeaderSize(d *variants.Dialect) int { return cmp.Or(d.FileHeaderSize, pcapHeaderSize) }

// ReadHeader reads b as a dialect's file header, whatever its magic number and version.
func ReadHeader(d *variants.Dialect, b []byte, order wire.Order) (variants.FileHeader, bool) {
	switch {
	case len(b) < HeaderSize(d):
		return variants.FileHeader{}, false
	case d.ParseFileHeader != nil:
		return d.ParseFileHeader(b[:HeaderSize(d)])
	}
	return variants.FileHeader{
		ByteOrder: ByteOrder(order), Major: order.Uint16(b[4:]), Minor: order.Uint16(b[6:]), Zone: int32(order.Uint32(b[8:])),
		SigFigs: order.Uint32(b[12:]), SnapLen: order.Uint32(b[16:]), Link: order.Uint32(b[20:]),
	}, true
}

// MagicOrder returns the byte order in which b starts with the dialect's magic number, if it does.
func MagicOrder(d *variants.Dialect, b []byte) (wire.Order, bool) {
	if len(b) < 4 {
		return wire.Little, false
	}
	big := wire.Big.Uint32(b) == d.Magic
	return wire.Order(big), big || wire.Little.Uint32(b) == d.Magic
}

// HeaderOf returns the file header that b starts with, if it is one of the dialect's.
func HeaderOf(d *variants.Dialect, b []byte) (variants.FileHeader, bool) {
	order, ok := MagicOrder(d, b)
	if !ok {
		return variants.FileHeader{}, false
	}
	h, ok := ReadHeader(d, b, order)
	if d.Accepts != nil {
		return h, ok && d.Accepts(h)
	}
	return h, ok && h.Major == 2 && h.Minor == 4
}

// HasMagic reports whether b starts with any known magic number.
func (c *Catalog) HasMagic(b []byte) bool {
	return len(b) >= 4 && slices.Contains(c.magics, wire.Little.Uint32(b))
}

// IsHeader reports whether b starts with a file header or a section header.
func (c *Catalog) IsHeader(b []byte) bool {
	if !c.HasMagic(b) {
		return false
	}
	for i := range c.Dialects {
		if _, ok := HeaderOf(&c.Dialects[i], b); ok {
			return true
		}
	}
	_, ok := ngblock.SectionOrder(b)
	return ok
}

// FindHeader returns the first offset in [from, to) where IsHeader holds, or to.
func (c *Catalog) FindHeader(b []byte, from, to int) int {
	// One of a magic number's three pairs lies at every third offset.
	has := func(pair uint64) byte { return c.pairs[uint16(pair)/8] >> (pair % 8) }
	for at, last := from+2, min(to+2, len(b)-1); at < last; at += 3 {
		for ; at+9 < last; at += 9 {
			if word := binary.LittleEndian.Uint64(b[at:]); (has(word)|has(word>>24)|has(word>>48))&1 != 0 {
				break
			}
		}
		if has(uint64(binary.LittleEndian.Uint16(b[at:])))&1 == 0 {
			continue
		}
		for start := at - 2; start <= at && start < to; start++ {
			if c.IsHeader(b[start:]) {
				return start
			}
		}
	}
	return to
}

// leadsTo follows the records of the file that b starts with, and reports whether
// they reach another, or the end of b, at an offset from first to last.
func (c *Catalog) leadsTo(b []byte, first, last int) bool {
	walk := func(at int, size func(rest []byte) (int, bool)) bool {
		for at <= min(last, len(b)) {
			step, ok := size(b[at:])
			if at >= first || !ok {
				return at >= first && (ok || at == len(b))
			}
			at += step
		}
		return false
	}
	if order, ok := ngblock.SectionOrder(b); ok {
		return walk(0, func(rest []byte) (int, bool) { return ngblock.Framed(rest, order) })
	}
	for i := range c.Dialects {
		d := &c.Dialects[i]
		header, ok := HeaderOf(d, b)
		l, before := LayoutOf(d, Order(header.ByteOrder)), int64(-1)
		if ok && walk(HeaderSize(d), func(rest []byte) (int, bool) {
			if len(rest) < l.HeadSize {
				return 0, false
			}
			h := l.Head(rest)
			if h.Captured > h.Original {
				h = l.swapped(rest, h)
			}
			follows := before < 0 || nearness(before, h.wholeSeconds()) > 0
			before = h.wholeSeconds()
			return l.Size(h), l.sane(h) && h.Captured > 0 && follows
		}) {
			return true
		}
	}
	return false
}
