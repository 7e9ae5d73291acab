package linkguess

import (
	"fmt"

	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// A Verdict says what has become of a link type that a file states.
type Verdict uint8

// The verdicts.
const (
	Stands       Verdict = iota // nothing speaks against it
	Mapped                      // it is a system's own number for a registered type
	Ambiguous                   // its meaning depends on the writer's system, and the packets do not tell which
	Contradicted                // the packets are of another type
)

// Check holds the link type that a sound header states against the first packets, of which Plenty are enough.
// It returns the type that the packets have, as far as can be told.
func Check(stated linktype.Type, packets []variants.Record) (linktype.Type, Verdict) {
	switch {
	case linktype.SystemDependent(stated):
		return portable(stated, packets)
	case holdsForMost(isNullAsLoop, stated, packets) && ProveThemselves(linktype.Null, packets):
		return linktype.Null, Contradicted
	case holdsForMost(hasOtherIPVersion, stated, packets) && ProveThemselves(linktype.Raw, packets):
		return linktype.Raw, Contradicted
	case !speakAgainst(stated, packets):
		return stated, Stands
	}
	other, ok := plainType(packets)
	if !ok {
		return stated, Stands
	}
	return other, Contradicted
}

// ProveThemselves reports whether packets are of a link type by more than one coincidence. An address can read as an
// IP header that gives the frame's length, and then does so in every frame of that size. So it takes several different
// lengths that are exactly right, or a second sign in more packets than chance gives it to: a right checksum,
// or an EtherType that names IP.
func ProveThemselves(link linktype.Type, packets []variants.Record) bool {
	const severalLengths, confirmedOneIn = 3, 16
	lengths := map[uint32]bool{}
	confirmed := 0
	for _, p := range packets {
		if examine(link, p.Data, p.Length) != packet.Measured {
			continue
		}
		isExact := examine(link, p.Data, p.Length-1) != packet.Measured // no padding makes up the length
		if isExact {
			lengths[p.Length] = true
		}
		sums := packet.Check(link, p.Data)
		if sums.Header == packet.Right || sums.Transport == packet.Right || isExact && packet.HasEtherType(link, p.Data) {
			confirmed++
		}
	}
	return len(lengths) >= severalLengths || confirmed*confirmedOneIn > len(packets)
}

// Confirms reports whether one packet proves a link type right, so that there is no need to gather more for Check.
func Confirms(link linktype.Type, p variants.Record) bool {
	if isNullAsLoop(link, p) || hasOtherIPVersion(link, p) {
		return false
	}
	return examine(link, p.Data, p.Length) == packet.Measured
}

// Misfit reports whether the first packets do not fit a link type that the user gave, and says how in words.
func Misfit(given linktype.Type, packets []variants.Record) (detail string, misfit bool) {
	const likeness = "the packets look like %v, not %v"
	if holdsForMost(isNullAsLoop, given, packets) {
		return describeMisfit(given, fmt.Sprintf(likeness, linktype.Null, given)), true
	}
	fits := CountFits(given, packets)
	if fits.Measured > 0 || isPrivate(given) {
		return "", false
	}
	other, ok := plainType(packets)
	switch {
	case ok && other != given:
		return describeMisfit(given, fmt.Sprintf(likeness, other, given)), true
	case fits.Foreign*2 > len(packets):
		return describeMisfit(given, fmt.Sprintf("most packets have no %v header", given)), true
	}
	return "", false
}

// describeMisfit adds to what was observed that the flag does not do what the user may think.
func describeMisfit(given linktype.Type, observed string) string {
	detail := observed + ", and --link-type changes only the label"
	if given == linktype.Ethernet {
		detail += "; --to-ethernet in its place rewrites the packets"
	}
	return detail
}

// isPrivate recognises the link types that are kept for private use, which any packet fits: LINKTYPE_USER0 to
// LINKTYPE_USER15 in the registry of link types.
func isPrivate(link linktype.Type) bool {
	const user0, user15 = 147, 162
	return link >= user0 && link <= user15
}

func portable(stated linktype.Type, packets []variants.Record) (linktype.Type, Verdict) {
	asIP := CountFits(linktype.Raw, packets)
	link := linktype.Portable(stated, asIP.Suiting() > asIP.Foreign)
	if link == stated {
		return stated, Ambiguous
	}
	return link, Mapped
}

func holdsForMost(holds func(linktype.Type, variants.Record) bool, link linktype.Type, packets []variants.Record) bool {
	count := 0
	for _, p := range packets {
		if holds(link, p) {
			count++
		}
	}
	return count*2 > len(packets)
}

// isNullAsLoop recognises a packet of NULL that is said to be of LOOP, whose address family is always big-endian.
func isNullAsLoop(link linktype.Type, p variants.Record) bool {
	const familySize, lastFamily = 4, 0xff
	if link != linktype.Loop || len(p.Data) < familySize {
		return false
	}
	family := wire.Little.Uint32(p.Data)
	return family > 0 && family <= lastFamily
}

// hasOtherIPVersion reports whether a packet is not of the one version of IP that a link type stands for.
func hasOtherIPVersion(link linktype.Type, p variants.Record) bool {
	if link != linktype.IPv4 && link != linktype.IPv6 || examine(link, p.Data, p.Length) != packet.Measured {
		return false
	}
	isVersion4 := p.Data[0]>>4 == 4
	return isVersion4 != (link == linktype.IPv4)
}

// speakAgainst reports whether no packet proves a link type, and enough of them, or all, cannot be of it.
func speakAgainst(link linktype.Type, packets []variants.Record) bool {
	fits := CountFits(link, packets)
	return fits.Measured == 0 && fits.Foreign >= min(Enough, len(packets)) && fits.Foreign > fits.Linked
}

// plainType is Infer with more proof: nearly all packets have the link header, and most are IP of the right length.
// Wireless traffic is mostly encrypted, so there a beacon or a probe request stands in for IP.
func plainType(packets []variants.Record) (linktype.Type, bool) {
	const exceptionOneIn = 10
	link, ok := Infer(packets)
	if !ok {
		return 0, false
	}
	fits := CountFits(link, packets)
	exceptions := len(packets) - fits.Suiting()
	isWireless := link == linktype.Radiotap || link == linktype.IEEE80211
	isProven := fits.Measured*2 > len(packets) && ProveThemselves(link, packets) || isWireless && hasBroadcast(link, packets)
	return link, exceptions*exceptionOneIn <= len(packets) && isProven
}
