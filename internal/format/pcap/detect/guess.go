package detect

import (
	"slices"

	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/format/pcap/layout"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// noLink is a link type field that reads as corrupt.
const noLink = linktype.ReservedMask | 0xffff

// guesses lists each layout once in each byte order, under the likeliest variant that has it.
func (d *Detector) guesses(sample []byte) []candidate {
	byLikelihood := slices.Clone(d.allowed)
	slices.SortStableFunc(byLikelihood, func(a, b *variants.Dialect) int { return rank(a, sample) - rank(b, sample) })
	var guesses []candidate
	var seen []layout.Layout
	for _, order := range wire.Orders {
		for _, dialect := range byLikelihood {
			l := layout.Of(dialect, order)
			if !slices.Contains(seen, l) {
				seen = append(seen, l)
				guesses = append(guesses, guess(dialect, sample, order))
			}
		}
	}
	return guesses
}

func rank(d *variants.Dialect, sample []byte) int {
	const hasMagic, lacksMagic, needsSoundHeader = 0, 1, 2
	_, magic := layout.MagicOrder(d, sample)
	switch {
	case d.Accepts != nil && d.ParseFileHeader == nil: // only its header's fields tell it from another
		return needsSoundHeader
	case magic:
		return hasMagic
	}
	return lacksMagic
}

// guess makes a candidate, with what can still be trusted of a file header if the sample starts with the remains of one.
func guess(dialect *variants.Dialect, sample []byte, order wire.Order) candidate {
	c := candidate{dialect: dialect, basis: format.Inferred, headerless: true}
	c.header = variants.FileHeader{ByteOrder: variants.ByteOrder(order.String()), Link: noLink}
	// The header's own byte order may be what is wrong with it.
	for _, headerOrder := range [...]wire.Order{order, !order} {
		h, ok := layout.ReadFileHeader(dialect, sample, headerOrder)
		magicOrder, magic := layout.MagicOrder(dialect, sample)
		hasMagic := magic && magicOrder == headerOrder
		if !ok || !isRemains(h, hasMagic, firstCaptured(dialect, sample, order)) {
			continue
		}
		c.headerless = false
		c.header.Link = h.Link
		if h.SnapLen <= linktype.LargestMaxPacket {
			c.header.SnapLen = h.SnapLen
		}
		break
	}
	return c
}

// firstCaptured returns the captured length of what follows the file header, or zero if nothing does.
func firstCaptured(dialect *variants.Dialect, sample []byte, order wire.Order) uint32 {
	l, at := layout.Of(dialect, order), layout.FileHeaderSize(dialect)
	if len(sample) < at+l.HeaderSize {
		return 0
	}
	return l.Read(sample[at:]).Shorter()
}

// isRemains reports whether bytes look like a file header in enough ways.
func isRemains(h variants.FileHeader, hasMagic bool, firstCaptured uint32) bool {
	const oldDefaultSnapLen, lastLikelyLink = 1<<16 - 1, 512
	likelyLink := h.Link > 0 && h.Link <= lastLikelyLink
	strong := countTrue(
		hasMagic,
		h.Major == 2 && h.Minor <= 4,
		h.SnapLen == oldDefaultSnapLen && h.Link < lastLikelyLink,
		h.SnapLen == linktype.UsualMaxPacket && likelyLink,
	)
	// A record header at time zero shows both of these, with its two lengths.
	weak := countTrue(
		h.Zone == 0 && h.SigFigs == 0 && h.SnapLen != 0,
		h.SnapLen > 0 && h.SnapLen <= linktype.UsualMaxPacket && likelyLink,
	)
	recordFollows := firstCaptured > 0 && firstCaptured <= h.SnapLen
	return strong+weak >= leastHeaderSigns && (strong > 0 || recordFollows)
}
