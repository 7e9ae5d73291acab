package carve

import (
	"slices"
	"time"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/repair"
	"example.com/pcapmend/variants"
)

// A Status says what became of a capture.
type Status string

// The statuses. With the last three, the capture is not in the directory.
const (
	Written      Status = "written"
	Found        Status = "found"         // it would have been written, but for the dry run
	AlreadyThere Status = "already-there" // an earlier run has written the same file
	NameTaken    Status = "name-taken"    // another file has its name
	NoLinkType   Status = "no-link-type"  // it is a fragment whose link type cannot be told
	Failed       Status = "failed"
)

// IsFailure reports whether the capture could not be written.
func (s Status) IsFailure() bool { return s == NameTaken || s == NoLinkType || s == Failed }

// A Capture is one that was found.
type Capture struct {
	// Offset is where it starts in the image, and Bytes the sum of its Extents, which are in the capture's order.
	Offset  int64    `json:"offset"`
	Bytes   int64    `json:"bytes"`
	Extents []Extent `json:"extents"`
	// Fragment says that its file header is gone, and Gaps counts the places where packets are missing inside it.
	Fragment bool `json:"fragment"`
	Gaps     int  `json:"gaps"`
	// Header is the place of another capture's file header, if this fragment was read with it.
	Header *Extent `json:"borrowed_header,omitempty"`
	// Cut says that it breaks off, inside a record that is left out or in a compressed stream that fails.
	Cut bool `json:"cut"`

	Variant     string              `json:"variant"`
	Compression []compress.Codec    `json:"compression,omitempty"`
	LinkTypes   []variants.LinkType `json:"link_types,omitempty"`
	Packets     int64               `json:"packets"`
	// Earliest and Latest are zero if no packet has a time.
	Earliest time.Time `json:"earliest,omitzero"`
	Latest   time.Time `json:"latest,omitzero"`
	// Findings are those of repairing it. Their offsets count through its extents, after unpacking.
	Findings []repair.Finding `json:"findings,omitempty"`

	Status Status    `json:"status"`
	Path   text.Name `json:"path,omitempty"`
	SHA256 string    `json:"sha256,omitempty"`
	Error  text.Name `json:"error,omitempty"`
}

func newCapture(extents []Extent, packets int64, times timeSpan) Capture {
	c := Capture{Offset: extents[0].Offset, Extents: extents, Packets: packets}
	for _, e := range extents {
		c.Bytes += e.Length
	}
	if times.isSet {
		c.Earliest = time.Unix(0, times.earliest).UTC()
		c.Latest = time.Unix(0, times.latest).UTC()
	}
	return c
}

// describe takes in the result of converting the capture.
func (c *Capture) describe(result convert.Result, path string) {
	c.Variant = result.Source.Variant
	c.LinkTypes = result.Source.LinkTypes
	c.Packets = result.Totals.Packets
	c.Earliest = result.Statistics.FirstTime
	c.Latest = result.Statistics.LastTime
	// The hints were carve's own, and no flag of the user's.
	c.Findings = slices.DeleteFunc(result.Findings, func(f repair.Finding) bool { return f.Kind == repair.KindFlagUnused })
	c.Path = text.Name(path)
	c.SHA256 = result.Outputs[0].SHA256
}
