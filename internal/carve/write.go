package carve

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/heuristics"
	"example.com/pcapmend/internal/fsys/atomicfile"
	"example.com/pcapmend/internal/output/filename"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/repair"
)

// An input is the bytes of one capture, dressed as a regular file: the Reader then starts no goroutine that could
// outlive it, and the output is no more open than the image.
type input struct {
	source io.Reader
	origin atomicfile.Origin
}

func (c *carver) newInput(source io.Reader) *input {
	return &input{source: source, origin: c.disk.image.origin}
}

func (in *input) Read(p []byte) (int, error) { return in.source.Read(p) }
func (in *input) Origin() atomicfile.Origin  { return in.origin }
func (*input) Stat() (fs.FileInfo, error)    { return regularFile{}, nil }

type regularFile struct{}

func (regularFile) Name() string       { return "" }
func (regularFile) Size() int64        { return 0 }
func (regularFile) Mode() fs.FileMode  { return 0 }
func (regularFile) ModTime() time.Time { return time.Time{} }
func (regularFile) IsDir() bool        { return false }
func (regularFile) Sys() any           { return nil }

// errMisread guards a fragment, which is nothing but whole records, against being read as a capture that it carries.
var errMisread = errors.New("its records can be read in more than one way")

// A job is a capture whose place is known, and that is yet to be written.
type job struct {
	capture Capture
	hints   heuristics.Hints
	// open returns its bytes from the start, and a function that releases them.
	open func() (io.Reader, func())
	// spareHeader, if set, is put before a fragment that is misread without one.
	spareHeader []byte
	// format is what it is written as, if not the usual one for what it is read as.
	format convert.Format
}

func isMisread(err error) bool {
	return errors.Is(err, errMisread) || errors.Is(err, repair.ErrNotCapture) || errors.Is(err, repair.ErrLinkType)
}

// prefix puts a file header before the bytes.
func (j *job) prefix(header []byte) {
	open := j.open
	j.open = func() (io.Reader, func()) {
		records, release := open()
		return io.MultiReader(bytes.NewReader(header), records), release
	}
}

// publish writes a capture and tells the caller of it. Only an error that would hit every capture is returned.
func (c *carver) publish(ctx context.Context, j *job) error {
	err := c.write(ctx, j)
	if j.spareHeader != nil && isMisread(err) {
		j.prefix(j.spareHeader)
		err = c.write(ctx, j)
	}
	if errors.Is(err, repair.ErrLinkType) && c.options.LinkType != nil {
		j.hints.LinkType = c.options.LinkType
		err = c.write(ctx, j)
	}
	if errors.Is(err, convert.ErrLinkTypes) { // files of several link types, joined and then compressed
		j.format = convert.Pcapng
		err = c.write(ctx, j)
	}
	if failure := errors.Join(ctx.Err(), c.disk.err()); failure != nil {
		return failure
	}
	_, isFileError := errors.AsType[*fs.PathError](err)
	switch {
	case err == nil:
	case errors.Is(err, repair.ErrLinkType):
		j.capture.Status = NoLinkType
	case errors.Is(err, fs.ErrExist):
		j.capture.Status = NameTaken
	case isFileError: // such as a full disk
		return err
	default:
		j.capture.Status = Failed
		j.capture.Error = text.Name(err.Error())
	}
	return c.options.OnCapture(j.capture)
}

// write converts a capture once, and fills in what that shows.
func (c *carver) write(ctx context.Context, j *job) error {
	source, release := j.open()
	defer release()
	options := convert.Options{Read: repair.Options{Salvage: true, Hints: j.hints}, Digest: true, Statistics: true}
	if j.capture.Fragment && j.capture.Header == nil {
		options.Read.OnSkip = func(int64, []byte) error { return errMisread }
	}
	reader, err := convert.NewReader(ctx, c.newInput(source), options)
	if err != nil {
		return err
	}
	defer reader.Close()
	request := filename.FormatRequest{Asked: string(j.format), Variant: reader.Source().Variant, Salvage: true}
	target := convert.Target{Format: convert.Format(filename.ChooseFormat(request)), Force: c.options.Force}
	path := filepath.Join(c.options.Dir, fileName(j.capture, target.Format))
	_, err = os.Lstat(path)
	taken := err == nil && !c.options.Force

	var result convert.Result
	if taken || c.options.DryRun {
		result, err = reader.DryRun(target)
	} else {
		result, err = c.writeFile(reader, path, target)
	}
	if err != nil {
		return err
	}
	j.capture.describe(result, path)
	switch {
	case taken && holds(path, result.Outputs[0]):
		j.capture.Status = AlreadyThere
	case taken:
		return fs.ErrExist
	case c.options.DryRun:
		j.capture.Status = Found
	default:
		j.capture.Status = Written
	}
	return nil
}

func (c *carver) writeFile(reader *convert.Reader, path string, target convert.Target) (convert.Result, error) {
	place, err := atomicfile.Check(path, target.Force, c.disk.image.origin.Info)
	if err != nil {
		return convert.Result{}, err
	}
	if place.Stream { // nobody is waiting at a pipe that happens to have the name
		return convert.Result{}, fs.ErrExist
	}
	return reader.WriteFile(path, target)
}

// fileName sorts by offset in images of up to a terabyte.
func fileName(capture Capture, format convert.Format) string {
	if capture.Fragment {
		return fmt.Sprintf("%012d-fragment.%s", capture.Offset, format)
	}
	return fmt.Sprintf("%012d.%s", capture.Offset, format)
}

// holds reports whether a file is what an output would be.
func holds(path string, output convert.Output) bool {
	info, err := os.Lstat(path)
	if err != nil || info.Size() != output.Bytes {
		return false
	}
	if output.SHA256 == "" { // a dry run has none if the file header had to be revised
		return true
	}
	sum, err := atomicfile.Hash(path)
	return err == nil && sum == output.SHA256
}
