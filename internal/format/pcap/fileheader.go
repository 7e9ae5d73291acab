package pcap

import (
	"cmp"
	"fmt"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/variants"
)

// repairFileHeader logs what is wrong with a file header, and returns the interface that it should describe.
// It may change the reading's link type.
func repairFileHeader(in *format.Cursor, reading *format.Reading) (*variants.Interface, error) {
	noteFields(in.Log, reading)
	if err := repairLink(in, reading); err != nil {
		return nil, err
	}
	h := reading.Header
	iface := &variants.Interface{
		LinkType: reading.Link.Type, SnapLen: cmp.Or(h.SnapLen, linktype.UsualMaxPacket),
		Resolution: reading.Resolution, ByteOrder: reading.ByteOrder,
	}
	if h.Link&linktype.ReservedMask == 0 {
		iface.FCS = h.Link & linktype.FCSMask
	}
	if h.SnapLen == 0 && !isRebuilt(reading) {
		in.Log.Note(finding.SnapLenZero, "the snapshot length is zero")
	}
	return iface, nil
}

func isRebuilt(reading *format.Reading) bool {
	return reading.Basis == format.Inferred || reading.Basis == format.Contradicted
}

func noteFields(log *finding.Log, reading *format.Reading) {
	switch {
	case isRebuilt(reading):
		log.Note(finding.HeaderRebuilt, fmt.Sprintf("%s; they read as %s, %s-endian, in %sseconds",
			whyRebuilt(reading), reading.Variant, reading.ByteOrder, reading.Resolution))
	case reading.Resolution == variants.Nano && reading.Dialect.Resolution != variants.Nano:
		log.Note(finding.NanosecondsRelabelled, "most fractions are far above a million")
	}
	if reading.Rival != "" {
		log.Note(finding.VariantAmbiguous, fmt.Sprintf("took %s; %s fits as well", reading.Variant, reading.Rival))
	}
	h := reading.Header
	if h.Zone != 0 || h.SigFigs != 0 {
		log.Note(finding.HeaderZone, fmt.Sprintf("the time zone is %d and the accuracy %d", h.Zone, h.SigFigs))
	}
}

func whyRebuilt(reading *format.Reading) string {
	switch {
	case reading.HeaderSize == 0:
		return "there is no file header"
	case reading.Basis == format.Contradicted:
		return "the records contradict the file header"
	}
	return "the file header is spoiled"
}

func repairLink(in *format.Cursor, reading *format.Reading) error {
	stated, taken := variants.LinkType(reading.Header.Link), reading.Link.Type
	switch reading.LinkBasis {
	case format.Unknown:
		if in.Seen.Latest == nil {
			return fmt.Errorf("records were found, but %w from the file or its packets", format.ErrLinkType)
		}
		reading.Link.Type = in.Seen.Latest.LinkType
		in.Log.Note(finding.LinkTypeGuessed, "nothing tells the link type; the file before has "+reading.Link.Type.String())
	case format.Inferred:
		in.Log.Note(finding.LinkTypeGuessed, "no sound header gives the link type; the evidence is for "+taken.String())
	case format.Contradicted:
		kind := finding.LinkTypeGuessed
		if !in.Salvages() {
			kind = finding.LinkTypeDoubted
			reading.Link.Type = stated
		}
		in.Log.Note(kind, fmt.Sprintf("the header says %v, but the packets are %v", stated, taken))
	case format.Given:
		if reading.Header.Link&^linktype.FCSMask != uint32(taken) {
			in.Log.Note(finding.LinkTypeGiven, "it is now "+taken.String())
		}
	default:
		noteSystemDependentLink(in.Log, reading.Dialect, stated, taken)
	}
	return nil
}

func noteSystemDependentLink(log *finding.Log, dialect *variants.Dialect, stated, taken variants.LinkType) {
	_, variantsOwn := dialect.Links[stated]
	switch {
	case stated != taken && !variantsOwn:
		log.Note(finding.LinkTypeMapped, fmt.Sprintf("link type %d stands for %v (%d)", stated, taken, taken))
	case linktype.SystemDependent(taken):
		log.Note(finding.LinkTypeAmbiguous, fmt.Sprintf("it is %d", taken))
	}
}
