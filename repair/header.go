package repair

import (
	"fmt"

	"example.com/pcapmend/heuristics"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/variants"
)

// mendHeader notes what is wrong with a pcap file header, and returns the interface that it should describe.
func (r *Reader) mendHeader(reading *heuristics.Reading) (*variants.Interface, error) {
	at, h, d := r.win.Offset(), reading.Header, reading.Dialect
	guessed := reading.Basis == heuristics.Inferred || reading.Basis == heuristics.Contradicted
	if guessed {
		what := "the file header is spoiled"
		if reading.HeaderSize == 0 {
			what = "there is no file header"
		} else if reading.Basis == heuristics.Contradicted {
			what = "the records contradict the file header"
		}
		r.noteAs(headerRebuilt, at, fmt.Sprintf("%s; they read as %s, %s-endian, in %sseconds", what, d.Name, reading.ByteOrder, reading.Resolution))
	} else if reading.Resolution == variants.Nano && d.Resolution != variants.Nano {
		r.noteAs(resolutionRelabelled, at, "most fractions are far above a million")
	}
	if reading.Rival != "" {
		r.noteAs(variantAmbiguous, at, fmt.Sprintf("took %s; %s fits as well", d.Name, reading.Rival))
	}
	if h.Zone != 0 || h.SigFigs != 0 {
		r.noteAs(headerZone, at, fmt.Sprintf("the time zone is %d and the accuracy %d", h.Zone, h.SigFigs))
	}
	if err := r.mendLink(reading); err != nil {
		return nil, err
	}
	from := &variants.Interface{LinkType: reading.Link.Type, SnapLen: h.SnapLen, Resolution: reading.Resolution, ByteOrder: reading.ByteOrder}
	if h.Link&linktype.ReservedMask == 0 {
		from.FCS = h.Link & linktype.FCSMask
	}
	if h.SnapLen == 0 {
		if from.SnapLen = linktype.UsualMaxPacket; !guessed {
			r.noteAs(snapLenZero, at, "the snapshot length is zero")
		}
	}
	return from, nil
}

func (r *Reader) mendLink(reading *heuristics.Reading) error {
	at, field := r.win.Offset(), reading.Header.Link
	stated, taken := variants.LinkType(field), reading.Link.Type
	_, dialectsOwn := reading.Dialect.Links[stated]
	switch reading.LinkBasis {
	case heuristics.Unknown:
		if r.latest == nil {
			return fmt.Errorf("records were found, but %w from the file or its packets", ErrLinkType)
		}
		reading.Link.Type = r.latest.LinkType
		r.noteAs(linkGuessed, at, fmt.Sprintf("nothing tells the link type; the file before has %v", r.latest.LinkType))
	case heuristics.Inferred:
		r.noteAs(linkGuessed, at, fmt.Sprintf("no sound header gives the link type; the evidence is for %v", taken))
	case heuristics.Contradicted:
		f := linkGuessed
		if !r.options.Salvage {
			f, reading.Link.Type = linkDoubted, stated
		}
		r.noteAs(f, at, fmt.Sprintf("the header says %v, but the packets are %v", stated, taken))
	case heuristics.Given:
		if field&^linktype.FCSMask != uint32(taken) {
			r.noteAs(linkGiven, at, "it is now "+taken.String())
		}
	default:
		if stated != taken && !dialectsOwn {
			r.noteAs(linkMapped, at, fmt.Sprintf("link type %d stands for %v (%d)", stated, taken, taken))
		} else if linktype.SystemDependent(taken) {
			r.noteAs(linkAmbiguous, at, fmt.Sprintf("it is %d", taken))
		}
	}
	return nil
}
