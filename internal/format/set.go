package format

import "example.com/pcapmend/internal/resync"

// A Set is some formats, in the order in which they are tried. It must not be changed.
type Set struct {
	Formats []Format
	Catalog *resync.Catalog
}

// NewSet returns the set of some formats.
func NewSet(formats ...Format) *Set {
	var signatures []resync.Signature
	for _, f := range formats {
		if signature, ok := f.(resync.Signature); ok {
			signatures = append(signatures, signature)
		}
	}
	return &Set{Formats: formats, Catalog: resync.NewCatalog(signatures...)}
}

// Of returns the format that made a reading, or nil for an empty reading.
func (s *Set) Of(reading Reading) Format {
	for _, f := range s.Formats {
		if f.Name() == reading.Format {
			return f
		}
	}
	return nil
}
