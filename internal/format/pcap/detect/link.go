package detect

import (
	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/format/pcap/survey"
	"example.com/pcapmend/internal/format/snoop"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/packet/linkguess"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/variants"
)

// StatedLink returns what a file header's link type stands for in a variant.
func StatedLink(dialect *variants.Dialect, header variants.FileHeader) variants.Link {
	number := variants.LinkType(header.Link)
	if link, ok := dialect.Links[number]; ok {
		return link
	}
	return variants.Link{Type: number}
}

// linkOf works out the link type from the hints, the file header and the packets.
func (d *Detector) linkOf(v resync.View, c *candidate) (variants.Link, format.Basis) {
	link := c.statedLink()
	corrupt := c.header.Link&linktype.ReservedMask != 0
	trusted := !corrupt && c.basis != format.Inferred
	switch {
	case d.hints.LinkType != nil:
		return relabel(link, *d.hints.LinkType), format.Given
	case trusted && c.firstPacketConfirms(v, link):
		return link, format.Stated
	}
	packets := c.packets(v, linkguess.Plenty, link.Padding)
	if !trusted && (corrupt || !linktype.SystemDependent(link.Type)) {
		return inferLink(link, corrupt, packets)
	}
	taken, verdict := linkguess.Check(link.Type, packets)
	if verdict == linkguess.Contradicted {
		return relabel(link, taken), format.Contradicted
	}
	return relabel(link, taken), format.Stated
}

// withSnoopLink completes a snoop file's header, whose link type depends on the first record too.
func withSnoopLink(header variants.FileHeader, file []byte) variants.FileHeader {
	if snoop.HasMagic(file) {
		header.Link = snoop.MediumOf(file).LinkField()
	}
	return header
}

// relabel gives a link another type. What the variant says of the old type's frames then no longer holds.
func relabel(link variants.Link, to linktype.Type) variants.Link {
	if link.Type == to {
		return link
	}
	return variants.Link{Type: to}
}

// firstPacketConfirms spares most files a longer look. It reads what follows the file header, which the survey leaves
// out if damage comes after it.
func (c *candidate) firstPacketConfirms(v resync.View, link variants.Link) bool {
	records := v.Data[c.recordsAt():]
	if len(records) < c.layout.HeaderSize {
		return false
	}
	first := c.packet(v, survey.Sample{Header: c.layout.Read(records)}, link.Padding)
	return linkguess.Confirms(link.Type, first)
}

// inferLink chooses between the packets and a field that cannot be trusted. A corrupt one has reserved bits set.
func inferLink(field variants.Link, corrupt bool, packets []variants.Record) (variants.Link, format.Basis) {
	fits := linkguess.CountFits(field.Type, packets)
	inferred, ok := linkguess.Infer(packets)
	switch {
	case ok && corrupt:
		return relabel(field, inferred), format.Inferred
	case ok && fits.Measured == 0 && linkguess.CountFits(inferred, packets).Measured > 0:
		return relabel(field, inferred), format.Inferred
	case corrupt && (!linktype.Registered(field.Type) || fits.Foreign > fits.Suiting()):
		return variants.Link{}, format.Unknown
	}
	return field, format.Inferred
}
