package format

import "example.com/pcapmend/internal/resync"

// A Set is some formats, in the order in which they are tried. It must not be changed.
type Set struct {
	Formats []Format
	Catalog *resync.Catalog
}

// NewSet returns the set of some formats.
func NewSet(formats ...Format) *Set {
	return &Set{Formats: formats, Catalog: resync.NewCatalog(Implementing[resync.Signature](formats)...)}
}

// Implementing returns those of some formats that also implement an interface, in their order.
func Implementing[Interface any](formats []Format) []Interface {
	var found []Interface
	for _, f := range formats {
		if implementation, ok := f.(Interface); ok {
			found = append(found, implementation)
		}
	}
	return found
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
