package heuristics

import (
	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/variants"
)

// Basis says what a part of a Reading rests on.
type Basis string

// The bases of a reading.
const (
	Stated       Basis = "stated"       // the file says so
	Given        Basis = "given"        // the hints say so
	Inferred     Basis = "inferred"     // the file's word is corrupt or missing, and the records say so
	Contradicted Basis = "contradicted" // the file says otherwise than its records
	Unknown      Basis = "unknown"      // nothing says
)

// A Reading says how to read a sample.
type Reading struct {
	// Dialect is set only if Format is "pcap".
	Dialect   *variants.Dialect
	ByteOrder variants.ByteOrder
	// Basis is what the variant and ByteOrder rest on.
	Basis Basis
	// Start and HeaderSize place the file header in the sample. HeaderSize is zero for pcapng, whose section header
	// is a record, and where there is no header. Nothing before Start is a record.
	Start, HeaderSize int
	// Header holds the fields of the file header that can be trusted. In pcapng, each interface has its own
	// resolution and link type, so these are not set.
	Header     variants.FileHeader
	Resolution variants.Resolution
	Link       variants.Link
	LinkBasis  Basis
	// Records counts those in the sample that end where another starts, and Breaks the places where that fails.
	Records, Breaks int
	// Ragged says that the file ends inside a record.
	Ragged bool
	// Evidence says in words why this reading was taken.
	Evidence string
	// Rival names a variant that reads the sample differently and as well, if there is one.
	Rival string
	// Format names the container: "pcap" for all that a Dialect describes, and otherwise the same as Variant.
	Format string
	// Variant is the name that Hints take, and Title the same for people.
	Variant, Title string
}

func readingOf(r format.Reading) Reading {
	return Reading{
		Dialect: r.Dialect, ByteOrder: r.ByteOrder, Basis: Basis(r.Basis), Start: r.Start, HeaderSize: r.HeaderSize,
		Header: r.Header, Resolution: r.Resolution, Link: r.Link, LinkBasis: Basis(r.LinkBasis),
		Records: r.Records, Breaks: r.Breaks, Ragged: r.Ragged, Evidence: r.Evidence, Rival: r.Rival,
		Format: r.Format, Variant: r.Variant, Title: r.Title,
	}
}
