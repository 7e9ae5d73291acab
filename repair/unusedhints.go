package repair

import (
	"slices"
	"strings"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/variants"
)

// A hint that changes nothing is usually a mistake about the file, such as a zone for times that are already in UTC.

// variantMatters reports whether the sample might be read in another way if no variant were given.
func (r *Reader) variantMatters(given format.Reading) bool {
	if given.Basis != format.Stated || given.Dialect != nil && given.Dialect.MayBeMicro {
		return true
	}
	found := r.detectAnyVariant(r.sample())
	return found.Basis != format.Stated || found.Rival != "" ||
		found.Variant != given.Variant || found.Resolution != given.Resolution
}

// noteUnusedHints runs at the end of the input, since a hint may matter to any of the files that are joined in it.
func (r *Reader) noteUnusedHints() {
	hints, used := r.options.Hints, r.cursor.Used
	var reasons []string
	if hints.Zone != nil && !used.Zone {
		reasons = append(reasons, "--zone is for formats that store local time, which "+r.source.Title+" does not")
	}
	if hints.LinkType != nil && !r.linkTypeMattered(*hints.LinkType) {
		reasons = append(reasons, "--link-type names the link type that the file states")
	}
	if hints.Variant != "" && !used.Variant && !r.log.Has(finding.FilesJoined) {
		reasons = append(reasons, "--variant names the variant that is found without it")
	}
	if len(reasons) > 0 {
		r.log.Add(finding.FlagUnused, 0, int64(len(reasons)))
		r.log.Describe(finding.FlagUnused, strings.Join(reasons, "; "))
	}
}

// linkTypeMattered reports whether a given link type replaced a stated or a missing one, or kept it from being replaced.
func (r *Reader) linkTypeMattered(given variants.LinkType) bool {
	signs := []finding.Kind{finding.LinkTypeGiven, finding.LinkTypeMisfit, finding.InterfaceGuessed, finding.HeaderRebuilt}
	return slices.ContainsFunc(signs, r.log.Has) || linktype.SystemDependent(given) || r.cursor.Seen.LinkTypes == nil
}
