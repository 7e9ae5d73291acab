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
		if !ok || countHeaderSigns(h, magic && magicOrder == headerOrder) < leastHeaderSigns {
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

// countHeaderSigns counts the ways in which bytes look like a file header. The two commonest snapshot lengths count twice.
func countHeaderSigns(h variants.FileHeader, hasMagic bool) int {
	const oldDefaultSnapLen, lastLikelyLink = 1<<16 - 1, 512
	likelyLink := h.Link > 0 && h.Link <= lastLikelyLink
	signs := 0
	for _, sign := range [...]bool{
		hasMagic,
		h.Major == 2 && h.Minor <= 4,
		h.Zone == 0 && h.SigFigs == 0 && h.SnapLen != 0,
		h.SnapLen > 0 && h.SnapLen <= linktype.UsualMaxPacket && likelyLink,
		h.SnapLen == oldDefaultSnapLen && h.Link < lastLikelyLink,
		h.SnapLen == linktype.UsualMaxPacket && likelyLink,
	} {
		if sign {
			signs++
		}
	}
	return signs
}
