package pcap

import (
	"cmp"
	"fmt"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/format/pcap/detect"
	"example.com/pcapmend/internal/format/snoop"
	"example.com/pcapmend/internal/input/window"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/packet/linkguess"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/variants"
)

// repairFileHeader logs what is wrong with a file header, and returns the interface that it should describe.
// It may change the reading's link type.
func repairFileHeader(in *format.Cursor, reading *format.Reading) (*variants.Interface, error) {
	v := in.View(window.Size)
	noteVariant(in.Log, v, reading)
	noteResolution(in, v, reading)
	noteZone(in.Log, reading.Header)
	if err := repairLink(in, v, reading); err != nil {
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

func noteVariant(log *finding.Log, v resync.View, reading *format.Reading) {
	if isRebuilt(reading) {
		log.Note(finding.HeaderRebuilt, fmt.Sprintf("%s; they read as %s, %s-endian, in %sseconds",
			whyRebuilt(v, reading), reading.Variant, reading.ByteOrder, reading.Resolution))
	}
	switch reading.Rival {
	case "":
	case reading.Variant:
		log.Note(finding.VariantAmbiguous, fmt.Sprintf("took %s-endian; the other byte order fits as well", reading.ByteOrder))
	default:
		log.Note(finding.VariantAmbiguous,
			fmt.Sprintf("took %s; %s fits as well, and --variant %[2]s takes that", reading.Variant, reading.Rival))
	}
}

func whyRebuilt(v resync.View, reading *format.Reading) string {
	switch {
	case snoop.HasMagic(v.Data) && !snoop.IsKnownVersion(snoop.Version(v.Data)):
		return fmt.Sprintf("snoop version %d is not one that pcapmend reads", snoop.Version(v.Data))
	case reading.HeaderSize == 0 && reading.IgnoresLengths:
		return "there is no file header and the lengths are wrong, so the records' times are a guess too"
	case reading.HeaderSize == 0:
		return "there is no file header"
	case reading.Basis == format.Contradicted:
		return "the records contradict the file header"
	}
	return "the file header is spoiled"
}

func noteResolution(in *format.Cursor, v resync.View, reading *format.Reading) {
	switch {
	case isRebuilt(reading): // that finding gives the resolution
	case reading.Resolution == variants.Nano && reading.Dialect.Resolution != variants.Nano:
		in.Log.Note(finding.NanosecondsRelabelled,
			"many fractions are a million or more; --variant "+reading.Variant+" keeps to microseconds")
	case detect.IsResolutionGuessed(v, reading, in.Env):
		in.Log.Note(finding.ResolutionGuessed, describeResolutionGuess(reading))
	}
}

func describeResolutionGuess(reading *format.Reading) string {
	const why = "no fraction reaches a million"
	switch {
	case reading.Resolution != variants.Nano:
		return why + ", so took microseconds; --variant " + reading.Variant + " takes nanoseconds"
	case reading.Variant == "ixia-hardware":
		return why + ", yet took nanoseconds; --variant ixia-software takes microseconds"
	}
	return why + ", yet took nanoseconds"
}

func noteZone(log *finding.Log, h variants.FileHeader) {
	if h.Zone != 0 || h.SigFigs != 0 {
		log.Note(finding.HeaderZone, fmt.Sprintf("the time zone is %d and the accuracy %d", h.Zone, h.SigFigs))
	}
}

func repairLink(in *format.Cursor, v resync.View, reading *format.Reading) error {
	if err := refuseSnoopMedium(v, reading); err != nil {
		return err
	}
	taken := reading.Link.Type
	switch reading.LinkBasis {
	case format.Unknown:
		if in.Seen.Latest == nil {
			return fmt.Errorf("records were found, but %w from the file or its packets", format.ErrLinkType)
		}
		reading.Link.Type = in.Seen.Latest.LinkType
		noteLinkGuess(in.Log, "nothing tells the link type; the file before has "+reading.Link.Type.String())
	case format.Inferred:
		noteLinkGuess(in.Log, "no sound header gives the link type; the evidence is for "+taken.String())
	case format.Contradicted:
		repairContradictedLink(in, reading)
	case format.Given:
		noteGivenLink(in, v, reading)
	default:
		noteSystemDependentLink(in.Log, reading.Dialect, variants.LinkType(reading.Header.Link), taken)
	}
	return nil
}

// refuseSnoopMedium names a medium that no link type stands for. A number that is no medium at all may be damage, so
// there the packets may still tell.
func refuseSnoopMedium(v resync.View, reading *format.Reading) error {
	if reading.Basis != format.Stated || reading.LinkBasis == format.Given || !snoop.HasMagic(v.Data) {
		return nil
	}
	medium := snoop.MediumOf(v.Data)
	if medium.HasLink || medium.Name == "" && reading.LinkBasis != format.Unknown {
		return nil
	}
	return fmt.Errorf("this snoop file's medium is %v, for which %w", medium, format.ErrLinkType)
}

func noteLinkGuess(log *finding.Log, why string) {
	log.Note(finding.LinkTypeGuessed, why+" (--link-type overrules this)")
}

// repairContradictedLink goes back to what the header says, unless salvage was asked for.
func repairContradictedLink(in *format.Cursor, reading *format.Reading) {
	stated := detect.StatedLink(reading.Dialect, reading.Header)
	detail := fmt.Sprintf("the header says %v, but the packets are %v", stated.Type, reading.Link.Type)
	if in.Salvages() {
		noteLinkGuess(in.Log, detail)
		return
	}
	reading.Link = stated
	in.Log.Note(finding.LinkTypeDoubted, detail)
}

func noteGivenLink(in *format.Cursor, v resync.View, reading *format.Reading) {
	given := reading.Link.Type
	stated := detect.StatedLink(reading.Dialect, reading.Header)
	if reading.Header.Link&linktype.ReservedMask != 0 || stated.Type != given {
		in.Log.Note(finding.LinkTypeGiven, "it is now "+given.String())
	}
	detail, misfit := linkguess.Misfit(given, detect.FirstPackets(v, reading, in.Env))
	if misfit {
		in.Log.Note(finding.LinkTypeMisfit, detail)
	}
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
