package convert

import (
	"errors"
	"io"
	"os"

	"example.com/pcapmend/internal/atomicfile"
	"example.com/pcapmend/internal/filename"
)

// A destination is where the outputs of a conversion go.
type destination interface {
	// open starts another output.
	open() (io.Writer, error)
	// revisable reports whether what was written can still be changed, with revise.
	revisable() bool
	revise(s *sink) error
	// commit makes the outputs, all written and in the order opened, final.
	commit(outputs []Output) error
	// discard removes whatever was not committed.
	discard()
}

func openDestination(path string, target Target, origin atomicfile.Origin) (destination, error) {
	place, err := atomicfile.Check(path, target.Force || target.Split, origin.Info)
	if err != nil {
		return nil, err
	}
	if !place.Stream {
		return &fileDestination{path: path, beside: place.Path, force: target.Force, origin: origin}, nil
	}
	f, err := os.OpenFile(path, os.O_WRONLY, 0)
	return &deviceDestination{streamDestination{f}, f}, err
}

type streamDestination struct{ w io.Writer }

func (d *streamDestination) open() (io.Writer, error) {
	w := d.w
	if d.w = nil; w == nil {
		return nil, errors.New("a stream cannot be split: name an output file")
	}
	return w, nil
}

func (*streamDestination) revisable() bool       { return false }
func (*streamDestination) revise(*sink) error    { return nil }
func (*streamDestination) commit([]Output) error { return nil }
func (*streamDestination) discard()              {}

type deviceDestination struct {
	streamDestination
	file *os.File
}

func (d *deviceDestination) commit(outputs []Output) error {
	outputs[0].Path = d.file.Name()
	return nil
}

func (d *deviceDestination) discard() { d.file.Close() }

type noDestination struct{}

func (noDestination) open() (io.Writer, error) { return io.Discard, nil }
func (noDestination) revisable() bool          { return true }
func (noDestination) commit([]Output) error    { return nil }
func (noDestination) discard()                 {}

// revise can only admit that the digest is no longer that of the output.
func (noDestination) revise(s *sink) error {
	s.meter.hash = nil
	return nil
}

type fileDestination struct {
	path, beside string
	force        bool
	origin       atomicfile.Origin
	files        []*atomicfile.File
}

func (d *fileDestination) open() (io.Writer, error) {
	f, err := atomicfile.Create(d.beside, d.origin)
	if err != nil {
		return nil, err
	}
	f.Path, d.files = d.path, append(d.files, f)
	return f, nil
}

func (*fileDestination) revisable() bool { return true }

func (d *fileDestination) commit(outputs []Output) error {
	for i, f := range d.files {
		if len(outputs) > 1 {
			f.Path = filename.ForLink(d.path, *outputs[i].LinkType)
		}
		outputs[i].Path = f.Path
	}
	return atomicfile.Publish(d.files, d.force)
}

func (d *fileDestination) discard() {
	for _, f := range d.files {
		f.Discard()
	}
}

// A tempDestination leaves the naming of its files to the caller.
type tempDestination struct{ fileDestination }

func (d *tempDestination) commit(outputs []Output) error {
	for _, f := range d.files {
		if err := f.Seal(); err != nil {
			return err
		}
	}
	for i, f := range d.files {
		outputs[i].Path = f.Keep()
	}
	return nil
}
