package pcapng

import (
	"fmt"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/packet/linkguess"
	"example.com/pcapmend/variants"
)

// repairLink gives the description of the next interface, in place, the link type that was given or that its packets have.
func (d *decoder) repairLink(description []byte, packets []variants.Record) {
	link := variants.LinkType(d.order.Uint16(description[ngblock.BodyAt:]))
	given := d.in.Env.Hints.LinkType
	if given != nil && *given != link {
		link = *given
		d.in.Log.Note(finding.LinkTypeGiven, "it is now "+link.String())
	}
	link = d.checkLink(uint32(len(d.ifaces)), link, packets, true)
	d.order.AppendUint16(description[:ngblock.BodyAt], uint16(link))
}

// checkLink holds an interface's link type against its packets, and returns the type to take.
// Unless mayChange is set, that is the stated one.
func (d *decoder) checkLink(id uint32, stated variants.LinkType, packets []variants.Record, mayChange bool) variants.LinkType {
	if len(packets) == 0 {
		return stated
	}
	if d.in.Env.Hints.LinkType != nil {
		detail, misfit := linkguess.Misfit(stated, packets)
		if misfit {
			d.in.Log.Note(finding.LinkTypeMisfit, detail)
		}
		return stated
	}
	found, verdict := linkguess.Check(stated, packets)
	contradiction := func() string { return fmt.Sprintf("interface %d says %v, but its packets are %v", id, stated, found) }
	switch {
	case verdict == linkguess.Stands:
	case verdict == linkguess.Mapped && mayChange:
		d.in.Log.Note(finding.LinkTypeMapped, fmt.Sprintf("link type %d stands for %v (%d)", stated, found, found))
		return found
	case verdict != linkguess.Contradicted:
		d.in.Log.Note(finding.LinkTypeAmbiguous, fmt.Sprintf("it is %d", stated))
	case mayChange && d.in.Salvages():
		d.in.Log.NoteLazily(finding.LinkTypeGuessed, contradiction)
		return found
	default:
		d.in.Log.NoteLazily(finding.LinkTypeDoubted, contradiction)
	}
	return stated
}
