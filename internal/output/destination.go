package output

import (
	"errors"
	"io"
	"os"

	"example.com/pcapmend/internal/fsys/atomicfile"
	"example.com/pcapmend/internal/output/filename"
)

// ErrSplitStream is the error for a second output to one stream.
var ErrSplitStream = errors.New("a stream cannot be split: name an output file")

// A Destination is where the outputs of a conversion go.
type Destination interface {
	// open starts another output.
	open() (io.Writer, error)
	// revisable reports whether what was written can still be changed, with revise.
	revisable() bool
	revise(s *Sink) error
	// commit makes the outputs, all written and in the order opened, final.
	commit(results []Result) error
	// discard removes whatever was not committed.
	discard()
}

// FileOptions say how output files are made.
type FileOptions struct {
	// Force allows an existing file to be replaced, though never the input.
	Force bool
	// Split says that the files may get other names than the one given, which may then exist.
	Split  bool
	Origin atomicfile.Origin
	// CheckName, if set, may refuse each name that a file is about to get. It is for outputs of several inputs.
	CheckName func(path string) error
}

// ToFile returns the Destination for a file, which appears whole or not at all.
// A device or a named pipe is written as a stream.
func ToFile(path string, options FileOptions) (Destination, error) {
	place, err := atomicfile.Check(path, options.Force || options.Split, options.Origin.Info)
	if err != nil {
		return nil, err
	}
	if !place.Stream {
		return &fileDestination{path: path, beside: place.Path, options: options}, nil
	}
	f, err := atomicfile.OpenStream(path)
	if err != nil {
		return nil, err
	}
	return &streamDestination{w: f, device: f}, nil
}

// ToTemp returns the Destination for files that are left under hidden names beside path, for the caller to rename.
func ToTemp(path string, origin atomicfile.Origin) Destination {
	return &fileDestination{path: path, beside: path, options: FileOptions{Origin: origin}, temporary: true}
}

// ToStream returns the Destination for a stream, which it does not close.
func ToStream(w io.Writer) Destination { return &streamDestination{w: w} }

// Nowhere returns a Destination that acts as a file would, and keeps nothing.
func Nowhere() Destination { return noDestination{} }

type streamDestination struct {
	w io.Writer
	// device is w, if it was opened by its name.
	device *os.File
	opened bool
}

func (d *streamDestination) open() (io.Writer, error) {
	if d.opened {
		return nil, ErrSplitStream
	}
	d.opened = true
	return d.w, nil
}

func (*streamDestination) revisable() bool    { return false }
func (*streamDestination) revise(*Sink) error { return nil }

func (d *streamDestination) commit(results []Result) error {
	if d.device != nil {
		results[0].Path = d.device.Name()
	}
	return nil
}

func (d *streamDestination) discard() {
	if d.device != nil {
		d.device.Close()
	}
}

type noDestination struct{}

func (noDestination) open() (io.Writer, error) { return io.Discard, nil }
func (noDestination) revisable() bool          { return true }
func (noDestination) commit([]Result) error    { return nil }
func (noDestination) discard()                 {}

// revise can only admit that the digest is no longer that of the output.
func (noDestination) revise(s *Sink) error {
	s.meter.hash = nil
	return nil
}

type fileDestination struct {
	// path is what the user named, and beside the file that it leads to.
	path, beside string
	// temporary leaves the naming of the files to the caller.
	temporary bool
	options   FileOptions
	files     []*atomicfile.File
}

func (d *fileDestination) open() (io.Writer, error) {
	f, err := atomicfile.Create(d.beside, d.options.Origin)
	if err != nil {
		return nil, err
	}
	f.Path = d.path
	d.files = append(d.files, f)
	return f, nil
}

func (*fileDestination) revisable() bool { return true }

func (d *fileDestination) commit(results []Result) error {
	if d.temporary {
		return d.keep(results)
	}
	for i, f := range d.files {
		if len(results) > 1 {
			f.Path = filename.ForLink(d.path, *results[i].LinkType)
		}
		results[i].Path = f.Path
		if d.options.CheckName == nil {
			continue
		}
		if err := d.options.CheckName(f.Path); err != nil {
			return err
		}
	}
	return atomicfile.Publish(d.files, d.options.Force)
}

func (d *fileDestination) discard() {
	for _, f := range d.files {
		f.Discard()
	}
}

// keep seals the files under their temporary names.
func (d *fileDestination) keep(results []Result) error {
	for _, f := range d.files {
		if err := f.Seal(); err != nil {
			return err
		}
	}
	for i, f := range d.files {
		results[i].Path = f.Keep()
	}
	return nil
}
