package heuristics

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/format/all"
	"example.com/pcapmend/variants"
)

// Hints tell Detect what the caller knows.
type Hints struct {
	// Dialects are tried after the built-in ones.
	Dialects []variants.Dialect
	// Variant, if set, is the one variant to consider: its name in any letter case, or the part of that before a
	// hyphen. "pcapng" and the other formats, such as "erf", are variants' names too.
	Variant string
	// LinkType, if set, overrules the file's.
	LinkType *variants.LinkType
	// Zone is where the capture was made, for the formats that store local time. If nil they are read as UTC, with
	// a finding that is marked as a guess.
	Zone *time.Location
}

// Validate reports a Variant that names nothing, or one of the Dialects that cannot be read.
// The error wraps repair.ErrBadOption.
func (h Hints) Validate() error {
	if err := all.Validate(h.Dialects); err != nil {
		return format.BadOption(err)
	}
	hints := format.Hints(h)
	var names []string
	for _, f := range all.Formats(h.Dialects).Formats {
		if slices.ContainsFunc(f.Variants(), hints.Allows) {
			return nil
		}
		names = append(names, f.Variants()...)
	}
	slices.Sort(names)
	return format.BadOption(fmt.Errorf("unknown variant %q: choose from %s", h.Variant, strings.Join(names, ", ")))
}
