package repair

import (
	"slices"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/variants"
)

// Source describes the first capture in the input.
type Source struct {
	// Variant is a dialect's name, or "pcapng". Title is the same for people.
	Variant string `json:"variant"`
	Title   string `json:"title"`
	// Compression lists the layers, the outermost first.
	Compression []compress.Codec   `json:"compression,omitempty"`
	ByteOrder   variants.ByteOrder `json:"byte_order"`
	// Resolution is the finest, and LinkTypes holds the first 64 kinds, of the packets read so far.
	// If there are no packets they describe the first interface.
	Resolution variants.Resolution `json:"resolution,omitempty"`
	LinkTypes  []variants.LinkType `json:"link_types,omitempty"`
	// Evidence says in words why the input is read as this variant.
	Evidence string `json:"evidence"`
}

// mostLinkTypes keeps Source small whatever the input holds.
const mostLinkTypes = 64

// observe adds the interface of a packet to the description of the source.
func (r *Reader) observe(from *variants.Interface) {
	if from == r.latest {
		return
	}
	s := &r.source
	if r.latest == nil {
		s.LinkTypes, s.Resolution = nil, variants.Micro
	}
	if r.latest = from; from.Resolution == variants.Nano {
		s.Resolution = variants.Nano
	}
	if len(s.LinkTypes) < mostLinkTypes && !slices.Contains(s.LinkTypes, from.LinkType) {
		s.LinkTypes = append(s.LinkTypes, from.LinkType)
	}
}
