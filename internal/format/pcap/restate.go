package pcap

import (
	"slices"

	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/format/pcap/classify"
	"example.com/pcapmend/internal/format/pcap/detect"
	"example.com/pcapmend/internal/format/pcap/layout"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// The records of some writers form no chain for detection to go by: their headers and packets are out of step, or their
// lengths do not say how much was written. This file makes a copy of the sample with that put right, to be detected in
// its place. The decoder reads the input as it is.

// restate returns such a copy of a sample that starts with a file header, and the variants in which it has a chain.
// The reading is that of the sample as it is.
func (f *Format) restate(head resync.View, reading format.Reading, env format.Env) (resync.View, layout.Dialects, bool) {
	for i := range f.Dialects {
		d := &f.Dialects[i]
		header, ok := layout.MatchFileHeader(d, head.Data)
		if !ok || !env.Hints.Allows(d.Name) {
			continue
		}
		file := classify.File{
			Layout: layout.Of(d, wire.OrderOf(header.ByteOrder)), Tick: layout.Nanosecond, // which any fraction fits
			Link: detect.StatedLink(d, header), SnapLen: header.SnapLen,
		}
		restated, ok := restateAs(file, head, layout.FileHeaderSize(d), reading, env.Catalog)
		if ok {
			return restated, f.framingLike(file.Layout), true
		}
	}
	return head, nil, false
}

// restateAs is restate for one variant, whose records start at an offset.
func restateAs(
	file classify.File, head resync.View, start int, reading format.Reading, catalog *resync.Catalog,
) (resync.View, bool) {
	if reading.IsFlawless() && !classify.StartsBodiless(&file.Layout, head.From(start)) {
		return head, false
	}
	if reading.Basis != format.Stated || classify.IsOftenBroken(reading.Records, reading.Breaks) {
		ordered, hasRaces := classify.RestateRaces(file, catalog, head, start)
		if hasRaces {
			return ordered, true
		}
	}
	restated, isSystematic := classify.Restate(&file.Layout, head, start)
	return restated.View, isSystematic && restated.Records >= min(reading.Records, resync.LongChain)
}

func (f *Format) framingLike(l layout.Layout) layout.Dialects {
	return slices.DeleteFunc(slices.Clone(f.Dialects), func(d variants.Dialect) bool { return layout.Of(&d, l.Order) != l })
}

// restateByPackets is for a writer whose lengths are all wrong. It returns a sample in which they are right.
func (f *Format) restateByPackets(sample resync.View, reading format.Reading, env format.Env) (resync.View, bool) {
	if !mayMisstateLengths(sample, reading) {
		return sample, false
	}
	var layouts []layout.Layout
	for i := range f.Dialects {
		for _, order := range wire.Orders {
			l := layout.Of(&f.Dialects[i], order)
			if env.Hints.Allows(f.Dialects[i].Name) && !slices.Contains(layouts, l) {
				layouts = append(layouts, l)
			}
		}
	}
	isPcap := env.Hints.Variant != "" || env.Catalog.HasMagic(sample.Data)
	return classify.RestateByPackets(layouts, env.Catalog, sample, isPcap)
}

// mayMisstateLengths reports whether a reading leaves room for that. Lengths that are all wrong in one way can also
// chain: with a longer record header, which shifts the packets, or in the other byte order, which spoils the times.
func mayMisstateLengths(sample resync.View, reading format.Reading) bool {
	if !reading.IsFound() || reading.IsHeaderless() { // its first record may lie anywhere
		return true
	}
	if !reading.IsFlawless() && classify.IsOftenBroken(reading.Records, reading.Breaks) {
		return true
	}
	file, first := fileOf(reading), sample.Data[reading.HeaderSize:]
	if len(first) < file.Layout.HeaderSize {
		return false
	}
	h := file.Layout.Read(first)
	isLonger := file.Layout.HeaderSize > layout.StandardRecordHeaderSize
	isShifted := isLonger && packet.Examine(file.Link.Type, first[file.Layout.HeaderSize:], h.Original) == packet.Foreign
	return isShifted || h.Overflows(file.Tick) || reading.LinkBasis == format.Unknown
}
