package encode

import (
	"slices"
	"strings"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/variants"
)

// A refusal says which reader stops at what in an output, and which flag would help.
type refusal string

const (
	refusedLinkTypes refusal = "tcpdump stops at an interface of a second link type " +
		"(--split writes a pcap file for each, and --to-ethernet makes them one)"
	refusedRenumbered refusal = "tcpdump stops at a second interface of this link type (--format pcap makes them one)"
	refusedSnapLens   refusal = "tcpdump stops at an interface with another snapshot length " +
		"(--snaplen 262144 or --format pcap gives all the same)"
	refusedByteOrders refusal = "tcpdump stops at a section in another byte order (--byte-order little gives all the same)"
	refusedTimeUnit   refusal = "tcpdump and gopacket stop at so fine a unit of time (--resolution nano replaces it)"
	refusedNoIface    refusal = "tcpdump and gopacket refuse pcapng that has no interface (--format pcap needs none)"
	refusedHeaderSize refusal = "tcpdump refuses a section header of more than 1 MiB (--format pcap leaves it out)"
	refusedVersion    refusal = "gopacket refuses pcapng version 1.2 (--format pcap has no such version)"
	refusedOverSnap   refusal = "tcpdump stops at a packet that is longer than its snapshot length " +
		"(--snaplen 262144 or --format pcap states a larger one)"
	refusedOverLimit refusal = "tcpdump stops at a packet that is above its limit for the link type " +
		"(--snaplen 262144 cuts it)"
	refusedShort refusal = "Wireshark stops at a packet that is shorter than the header of its link type " +
		"(--link-type names another type)"
	refusedUnknownLink refusal = "tcpdump and Wireshark refuse a link type that they do not know " +
		"(--link-type names another)"
)

// refusals gathers those of one encoder's outputs, each once.
type refusals struct {
	found []refusal
	// offset is where the first one's cause lies in the input.
	offset int64
}

func (r *refusals) add(found refusal, offset int64) {
	if len(r.found) == 0 {
		r.offset = offset
	}
	if !slices.Contains(r.found, found) {
		r.found = append(r.found, found)
	}
}

// checkLink takes note of a link type that is in no registry.
func (r *refusals) checkLink(link variants.LinkType, offset int64) {
	if !linktype.Registered(link) && !linktype.SystemDependent(link) {
		r.add(refusedUnknownLink, offset)
	}
}

// checkTimeUnit takes note of a unit of which 64 bits cannot count a second.
func (r *refusals) checkTimeUnit(unit ngblock.TimeUnit, offset int64) {
	const finestDecimal, binary, finestBinary = 19, 0x80, 63
	if unit > finestDecimal && unit < binary || unit > binary+finestBinary {
		r.add(refusedTimeUnit, offset)
	}
}

// logTo is called at the end, as a later record may yet take a cause away.
func (r *refusals) logTo(log *finding.Log) {
	if len(r.found) == 0 {
		return
	}
	var details []string
	for _, found := range r.found {
		details = append(details, string(found))
	}
	log.Add(finding.ReaderRefuses, r.offset, int64(len(details)))
	log.Describe(finding.ReaderRefuses, strings.Join(details, "; "))
}

// A sizeRange holds the captured lengths that need no second look. Testing one takes a single comparison.
type sizeRange struct{ least, span uint32 }

// routineSizes returns the sizes up to a limit that Wireshark accepts for a link type.
func routineSizes(link variants.LinkType, most uint32) sizeRange {
	least := linktype.WiresharkMinPacket(link)
	if least > most {
		return sizeRange{least: 1<<32 - 1} // no packet is so large
	}
	return sizeRange{least: least, span: most - least}
}

func (r sizeRange) has(size int) bool { return uint32(size)-r.least <= r.span }

// checkShort takes note of a packet that is too short for Wireshark.
func (r *refusals) checkShort(link variants.LinkType, record *variants.Record) {
	if uint32(len(record.Data)) < linktype.WiresharkMinPacket(link) {
		r.add(refusedShort, record.Offset)
	}
}
