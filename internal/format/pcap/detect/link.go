package detect

import (
	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/format/pcap/survey"
	"example.com/pcapmend/internal/linkguess"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/variants"
)

// linkOf works out the link type from the hints, the file header and the packets.
func (d *Detector) linkOf(v resync.View, c *candidate) (variants.Link, format.Basis) {
	link := c.statedLink()
	if d.hints.LinkType != nil {
		if link.Type != *d.hints.LinkType {
			link = variants.Link{Type: *d.hints.LinkType}
		}
		return link, format.Given
	}
	corrupt := c.header.Link&linktype.ReservedMask != 0
	trusted := !corrupt && c.basis != format.Inferred
	if trusted && c.firstPacketConfirms(v, link) {
		return link, format.Stated
	}
	packets := c.packets(v, examinedForLink, link.Padding)
	if !corrupt && linktype.SystemDependent(link.Type) {
		asIP := linkguess.CountFits(linktype.Raw, packets)
		link.Type = linktype.Portable(link.Type, asIP.Suiting() > asIP.Foreign)
		return link, format.Stated
	}
	e := linkEvidence{stated: link, corrupt: corrupt, trusted: trusted, packets: packets}
	return e.decide()
}

// firstPacketConfirms spares most files a longer look. It tries the first sample, and also what follows the file
// header, which the survey leaves out if damage comes after it.
func (c *candidate) firstPacketConfirms(v resync.View, link variants.Link) bool {
	packets := c.packets(v, 1, link.Padding)
	records := v.Data[c.recordsAt():]
	if len(records) >= c.layout.HeaderSize {
		packets = append(packets, c.packet(v, survey.Sample{Header: c.layout.Read(records)}, link.Padding))
	}
	return linkguess.CountFits(link.Type, packets).Measured > 0
}

// linkEvidence is what the file header says of the link type, and the packets to hold against it.
type linkEvidence struct {
	stated variants.Link
	// corrupt says that the field has reserved bits set. trusted says that it has not, and that the header is sound.
	corrupt, trusted bool
	packets          []variants.Record
}

func (e *linkEvidence) decide() (variants.Link, format.Basis) {
	fits := linkguess.CountFits(e.stated.Type, e.packets[:min(len(e.packets), examined)])
	if e.trusted && fits.Suiting() > 0 {
		return e.stated, format.Stated
	}
	inferred, ok := linkguess.Infer(e.packets)
	switch {
	case ok && e.yieldsTo(inferred, fits):
		return variants.Link{Type: inferred}, format.Inferred
	case ok && e.isOverruledBy(inferred, fits):
		return variants.Link{Type: inferred}, format.Contradicted
	case e.corrupt && (!linktype.Registered(e.stated.Type) || fits.Foreign > fits.Suiting()):
		return variants.Link{}, format.Unknown
	case !e.trusted:
		return e.stated, format.Inferred
	}
	return e.stated, format.Stated
}

// yieldsTo reports whether the field of a damaged header gives way to the link type that the packets suggest.
func (e *linkEvidence) yieldsTo(inferred linktype.Type, fits linkguess.Fits) bool {
	if e.trusted || inferred == e.stated.Type {
		return false
	}
	return e.corrupt || fits.Measured == 0 && linkguess.CountFits(inferred, e.packets).Measured > 0
}

// isOverruledBy reports whether no packet suits the stated link type, while nearly all are IP in another.
func (e *linkEvidence) isOverruledBy(inferred linktype.Type, fits linkguess.Fits) bool {
	return fits.Suiting() == 0 && fits.Foreign >= linkguess.Enough &&
		isNearlyAll(linkguess.CountFits(inferred, e.packets).Measured, len(e.packets))
}
