// Package pcap reads every format that has a file header and then records with headers of a fixed size: standard
// pcap, its variants, and snoop. Package variants describes each as data.
//
// The packages below this one each use only those before them: layout reads headers, survey follows chains of them,
// detect picks the variant, and classify frames each record. This package makes the repairs.
package pcap

import (
	"fmt"
	"slices"

	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/format/pcap/classify"
	"example.com/pcapmend/internal/format/pcap/detect"
	"example.com/pcapmend/internal/format/pcap/layout"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// Format implements format.Format and all that goes with it.
type Format struct {
	// Dialects makes it a resync.Signature.
	layout.Dialects
	names []string
}

var _ interface {
	format.Format
	format.HeaderlessFinder
	format.TextRestorer
	format.ChecksumCounter
	resync.Signature
} = (*Format)(nil)

// New returns the format with the built-in variants and some more, which must pass Validate.
func New(more []variants.Dialect) *Format {
	f := &Format{Dialects: slices.Concat(variants.Builtin(), more)}
	for i := range f.Dialects {
		f.names = append(f.names, f.Dialects[i].Name)
	}
	return f
}

// Validate reports a variant that cannot be read.
func Validate(dialects []variants.Dialect) error {
	const most = resync.MaxHeaderSize
	for i := range dialects {
		d := &dialects[i]
		recordHeader := layout.Of(d, wire.Little)
		if d.Name == "" || !recordHeader.IsValid() || !hasValidFileHeader(d) {
			return fmt.Errorf("dialect %q needs a name, and headers of at most %d bytes that hold their fields", d.Name, most)
		}
		for _, link := range d.Links {
			if min(link.Padding, link.Uncounted) < 0 || max(link.Padding, link.Uncounted) > most {
				return fmt.Errorf("dialect %q has a link whose padding or uncounted bytes are not from 0 to %d", d.Name, most)
			}
		}
	}
	return nil
}

func hasValidFileHeader(d *variants.Dialect) bool {
	least := layout.StandardFileHeaderSize
	if d.ParseFileHeader != nil {
		least = resync.FieldSize // the magic number
	}
	size := layout.FileHeaderSize(d)
	return size >= least && size <= resync.MaxHeaderSize
}

// Name implements format.Format.
func (*Format) Name() string { return detect.FormatName }

// Variants implements format.Format.
func (f *Format) Variants() []string { return f.names }

// Traits implements format.Format.
func (*Format) Traits() format.Traits { return format.Traits{Native: true} }

// Probe implements format.Format.
func (f *Format) Probe(head resync.View, env format.Env) (format.Reading, bool) {
	reading, found := detect.New(f.Dialects, env).Probe(head)
	if !found {
		return reading, false
	}
	restated, dialects, isRestated := f.restate(head, reading, env)
	if isRestated {
		return detect.New(dialects, env).Probe(restated)
	}
	measured, isMisstated := f.restateByPackets(head, reading, env)
	if isMisstated {
		reading, found = detect.New(f.Dialects, env).Probe(measured)
		reading.IgnoresLengths = true
	}
	return reading, found
}

// FindHeaderless implements format.HeaderlessFinder.
func (f *Format) FindHeaderless(sample resync.View, before int, env format.Env) (format.Reading, int, bool) {
	reading, found := detect.New(f.Dialects, env).FindHeaderless(sample, before)
	measured, isMisstated := f.restateByPackets(sample, reading, env)
	if isMisstated {
		reading, found = detect.New(f.Dialects, env).FindHeaderless(measured, before)
		reading.IgnoresLengths = true
	}
	return reading, before, found
}

// HasRecordBefore implements format.HeaderlessFinder.
func (*Format) HasRecordBefore(in *format.Cursor, before int, reading format.Reading) bool {
	v := in.View(resync.Reach)
	_, found := classify.New(fileOf(reading), in.Env.Catalog, &in.Budget, v).Seeker.Seek(v, 0, before)
	return found
}

func fileOf(reading format.Reading) classify.File {
	return classify.File{
		Layout:            layout.Of(reading.Dialect, wire.OrderOf(reading.ByteOrder)),
		Tick:              layout.TickOf(reading.Resolution),
		Link:              reading.Link,
		SnapLen:           reading.Header.SnapLen,
		EitherLengthOrder: reading.Dialect.EitherLengthOrder,
	}
}
