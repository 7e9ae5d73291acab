// Package chain reads the formats in which one record follows another. Such a format only describes its file header,
// as a File, and its records, as Records.
//
// These records have no marker and no checksum, so each is judged by the next. A record is sound if its lengths and its
// time are plausible, and another such record starts where it ends. Failing that, the bytes inside it are searched for
// a convincing record: if there is one, the first was cut short. What is neither is junk, and the same search then finds
// where to go on. A format with no magic number is recognised by adding up that evidence over its first records.
//
// Records are always read in file order. Where that is not the order of capture, as in a ring, a backlog notes where
// they lie and reads them a second time.
package chain

import (
	"bytes"
	"slices"

	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/input/window"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/text"
)

// A Format implements format.Format for a format of this kind.
type Format struct {
	// Variant is the name by which a user asks for it.
	Variant string
	// Magics lists how its files can start. A format with none is known by its chain of records.
	Magics []string
	// MixesLinks and Extensions are as in format.Traits.
	MixesLinks bool
	Extensions []string
	// Describe reads the file header that head starts with. Head may be of any length.
	Describe func(head []byte) (File, error)
	// Prepare, if set, completes the description from the input, which the cursor is at the start of.
	Prepare func(in *format.Cursor, file *File) error
}

var _ interface {
	format.Format
	format.ChainFinder
} = (*Format)(nil)

// CutHeader returns the error for a file that ends inside its file header. What is in words that follow "this is".
func CutHeader(what string, head []byte) error {
	return format.NotReadError{
		Description: what + " that ends inside its file header, after " + text.Count(len(head), "byte"),
	}
}

// Name implements format.Format.
func (f *Format) Name() string { return f.Variant }

// Variants implements format.Format.
func (f *Format) Variants() []string { return []string{f.Variant} }

// Traits implements format.Format.
func (f *Format) Traits() format.Traits {
	return format.Traits{MixesLinks: f.MixesLinks, Extensions: f.Extensions}
}

func (f *Format) hasMagic(b []byte) bool {
	return slices.ContainsFunc(f.Magics, func(magic string) bool { return bytes.HasPrefix(b, []byte(magic)) })
}

// Probe implements format.Format. It goes by the magic number alone, so that Open can say what is wrong with the rest.
func (f *Format) Probe(head resync.View, _ format.Env) (format.Reading, bool) {
	if !f.hasMagic(head.Data) {
		return format.Reading{}, false
	}
	file, err := f.Describe(head.Data)
	if err != nil {
		return f.reading(&File{Title: f.Variant}, survey{}, "magic number"), true
	}
	return f.reading(&file, surveyFrom(&file, head, file.Stretches[0].From), "magic number and version"), true
}

// FindChain implements format.ChainFinder.
func (f *Format) FindChain(sample resync.View, env format.Env) (format.Reading, bool) {
	if len(f.Magics) > 0 {
		return format.Reading{}, false
	}
	file, err := f.Describe(sample.Data)
	if err != nil {
		return format.Reading{}, false
	}
	start := file.Stretches[0].From
	first := surveyFrom(&file, sample, start)
	if first.isConvincing(file.HeaderBits) || env.Hints.Variant != "" && first.records > 0 {
		return f.reading(&file, first, "no magic number"), true
	}
	later, found := findLaterChain(&file, sample, int(start))
	reading := f.reading(&file, later, "no magic number, and damage at the start")
	reading.Basis = format.Inferred
	reading.HeaderSize = int(start)
	reading.Breaks++
	return reading, found
}

func (f *Format) reading(file *File, s survey, basis string) format.Reading {
	reading := format.Reading{
		Format: f.Variant, Variant: f.Variant, Title: file.Title, ByteOrder: file.ByteOrder, Resolution: file.Resolution,
		Basis: format.Stated, LinkBasis: format.Stated, Records: s.records, Ragged: s.ragged, Evidence: basis,
	}
	reading.Link.Type = s.link
	if s.records > 0 {
		reading.Evidence += "; " + text.Count(s.records, "record") + " in a chain"
	}
	if s.broken {
		reading.Breaks = 1
	}
	return reading
}

// Open implements format.Format.
func (f *Format) Open(in *format.Cursor, _ resync.View, _ format.Reading) (format.Decoder, error) {
	file, err := f.Describe(in.View(window.Size).Data)
	if err != nil {
		return nil, err
	}
	if f.Prepare != nil {
		if err := f.Prepare(in, &file); err != nil {
			return nil, err
		}
	}
	return newDecoder(in, f, &file)
}

// startsFile reports whether b starts with a sound file header of this format.
func (f *Format) startsFile(b []byte) bool {
	if !f.hasMagic(b) {
		return false
	}
	_, err := f.Describe(b)
	return err == nil
}

// startsFileWithoutMagic reports whether b starts with a file header that is evidence in itself.
func (f *Format) startsFileWithoutMagic(b []byte) bool {
	if len(f.Magics) > 0 {
		return false
	}
	file, err := f.Describe(b)
	return err == nil && file.HeaderBits >= bitsForWholeFile
}

// findMagic returns the first offset in [from, to) at which one of the format's magic numbers starts, or to.
func (f *Format) findMagic(b []byte, from, to int) int {
	for _, magic := range f.Magics {
		at := bytes.Index(b[from:min(len(b), to+len(magic)-1)], []byte(magic))
		if at >= 0 {
			to = from + at
		}
	}
	return to
}
