package layout

import (
	"cmp"

	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// StandardFileHeaderSize is the size of pcap's own file header.
const StandardFileHeaderSize = 24

// FileHeaderSize returns the size of a variant's file header.
func FileHeaderSize(d *variants.Dialect) int { return cmp.Or(d.FileHeaderSize, StandardFileHeaderSize) }

// ReadFileHeader reads b as a variant's file header, whatever its magic number and version.
func ReadFileHeader(d *variants.Dialect, b []byte, order wire.Order) (variants.FileHeader, bool) {
	switch {
	case len(b) < FileHeaderSize(d):
		return variants.FileHeader{}, false
	case d.ParseFileHeader != nil:
		return d.ParseFileHeader(b[:FileHeaderSize(d)])
	}
	return variants.FileHeader{
		ByteOrder: variants.ByteOrder(order.String()),
		Major:     order.Uint16(b[4:]),
		Minor:     order.Uint16(b[6:]),
		Zone:      int32(order.Uint32(b[8:])),
		SigFigs:   order.Uint32(b[12:]),
		SnapLen:   order.Uint32(b[16:]),
		Link:      order.Uint32(b[20:]),
	}, true
}

// MagicOrder returns the byte order in which b starts with a variant's magic number, if it does.
func MagicOrder(d *variants.Dialect, b []byte) (wire.Order, bool) {
	switch {
	case len(b) < 4:
		return wire.Little, false
	case wire.Big.Uint32(b) == d.Magic:
		return wire.Big, true
	}
	return wire.Little, wire.Little.Uint32(b) == d.Magic
}

// MatchFileHeader returns the file header that b starts with, if it has the variant's magic number and version.
func MatchFileHeader(d *variants.Dialect, b []byte) (variants.FileHeader, bool) {
	order, ok := MagicOrder(d, b)
	if !ok {
		return variants.FileHeader{}, false
	}
	h, ok := ReadFileHeader(d, b, order)
	if d.Accepts != nil {
		return h, ok && d.Accepts(h)
	}
	return h, ok && h.Major == 2 && h.Minor == 4
}

// Dialects is a list of variants. It implements resync.Signature.
type Dialects []variants.Dialect

// Magics lists the magic numbers, in both byte orders.
func (list Dialects) Magics() [][4]byte {
	var magics [][4]byte
	for i := range list {
		for _, order := range wire.Orders {
			magics = append(magics, [4]byte(order.AppendUint32(nil, list[i].Magic)))
		}
	}
	return magics
}

// IsHeader reports whether b starts with the file header of any of the variants.
func (list Dialects) IsHeader(b []byte) bool {
	for i := range list {
		_, ok := MatchFileHeader(&list[i], b)
		if ok {
			return true
		}
	}
	return false
}

// LeadsTo tries each variant whose file header b starts with.
func (list Dialects) LeadsTo(b []byte, first, last int) bool {
	for i := range list {
		header, ok := MatchFileHeader(&list[i], b)
		if !ok {
			continue
		}
		walk := chainWalk{layout: Of(&list[i], wire.OrderOf(header.ByteOrder))}
		if resync.WalkTo(b, FileHeaderSize(&list[i]), first, last, walk.nextSize) {
			return true
		}
	}
	return false
}

// A chainWalk follows sane records whose times stay near each other.
type chainWalk struct {
	layout   Layout
	started  bool
	lastTime int64
}

func (w *chainWalk) nextSize(b []byte) (int, bool) {
	if len(b) < w.layout.HeaderSize {
		return 0, false
	}
	h := w.layout.Read(b)
	if h.Captured > h.Original {
		h = w.layout.Swap(b, h)
	}
	follows := !w.started || resync.Nearness(w.lastTime, h.WholeSeconds()) > 0
	w.started = true
	w.lastTime = h.WholeSeconds()
	return w.layout.RecordSize(h), h.IsSane() && h.Captured > 0 && follows
}
