package format

import (
	"strings"
	"time"

	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/variants"
)

// Hints are what the user knows of a capture. They convert to heuristics.Hints, which documents the fields.
type Hints struct {
	Dialects []variants.Dialect
	Variant  string
	LinkType *variants.LinkType
	Zone     *time.Location
}

// Allows reports whether a variant may be considered.
func (h *Hints) Allows(variant string) bool {
	if h.Variant == "" {
		return true
	}
	wanted, name := strings.ToLower(h.Variant), strings.ToLower(variant)
	return name == wanted || strings.HasPrefix(name, wanted+"-")
}

// UsedHints has a flag for each hint whose effect no finding shows.
type UsedHints struct{ Variant, Zone bool }

// An Env is what a format is told beside the bytes.
type Env struct {
	Hints Hints
	// Catalog knows the file headers of all formats, as any of them may be joined to a capture.
	Catalog *resync.Catalog
}

// Basis says what a part of a Reading rests on.
type Basis string

// The bases. Package heuristics documents them.
const (
	Stated       Basis = "stated"
	Given        Basis = "given"
	Inferred     Basis = "inferred"
	Contradicted Basis = "contradicted"
	Unknown      Basis = "unknown"
)

// A Reading says how to read a sample. heuristics.Reading has the same fields, and documents them.
type Reading struct {
	Dialect           *variants.Dialect
	ByteOrder         variants.ByteOrder
	Basis             Basis
	Start, HeaderSize int
	Header            variants.FileHeader
	Resolution        variants.Resolution
	Link              variants.Link
	LinkBasis         Basis
	Records, Breaks   int
	Ragged            bool
	Evidence          string
	Rival             string
	Format            string
	Variant, Title    string
	// StubEnd, which only this Reading has, is not zero if a sound file soon follows. It is where the bytes end that the
	// other fields were worked out from.
	StubEnd int
	// IgnoresLengths, which only this Reading has too, says that the records are framed by their packets alone.
	IgnoresLengths bool
}

// IsFound reports whether the reading is of any capture.
func (r *Reading) IsFound() bool { return r.Format != "" }

// IsFlawless reports whether the sample has a sound file header at Start, and then nothing but whole records.
func (r *Reading) IsFlawless() bool {
	return r.Basis == Stated && r.Breaks == 0 && !r.Ragged && !r.IgnoresLengths
}

// HasRecords reports whether the sample shows a record, be it of this capture or of the file that follows a stub.
func (r *Reading) HasRecords() bool { return r.Records > 0 || r.StubEnd > 0 }

// IsHeaderless reports whether the records were found with no file header before them.
func (r *Reading) IsHeaderless() bool { return r.Basis == Inferred && r.HeaderSize == 0 }

// HeaderlessLeadIn is how far before the first chain of a headerless capture single records are still sought.
const HeaderlessLeadIn = 64 << 10

// Sample returns the view that detection takes of some bytes. Complete says that they are all of the file.
func Sample(data []byte, complete bool) resync.View {
	if complete {
		return resync.View{Data: data, Edge: resync.End}
	}
	return resync.View{Data: data, Edge: resync.More}
}
