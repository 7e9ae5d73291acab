package capturefile

import (
	"bytes"
	"context"
	"io"
	"io/fs"
	"iter"
	"slices"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/format/all"
	"example.com/pcapmend/internal/fsys/atomicfile"
	"example.com/pcapmend/internal/input/archive"
	"example.com/pcapmend/repair"
	"example.com/pcapmend/variants"
)

// A Reader reads the capture that an input is, or the only one that it holds if it is an archive.
// Its methods are those of convert.Reader, with the findings about the archive added.
type Reader struct {
	reader *convert.Reader
	// stored holds the capture's bytes: it is the input, or what was taken out of it.
	stored io.ReaderAt
	// findings are about the archive, and come before the capture's own.
	findings []repair.Finding
	spools   []*archive.Spool
}

// NewReader finds the capture, and reads enough of it to tell what it is. Close the Reader before the File.
func (in *File) NewReader(ctx context.Context, options convert.Options) (*Reader, error) {
	r := &Reader{stored: in}
	source, err := r.findCapture(ctx, in, options)
	if held, isHeld := source.(*heldCapture); isHeld {
		r.stored = held.content
		options.Read.Live = false // all of it has come
	}
	if err == nil {
		r.reader, err = convert.NewReader(ctx, source, options)
	}
	if err != nil {
		r.Close()
		return nil, err
	}
	return r, nil
}

func (r *Reader) findCapture(ctx context.Context, in *File, options convert.Options) (io.Reader, error) {
	file, isSpooled, err := r.randomAccess(ctx, in)
	if err != nil || file == nil {
		return in, err
	}
	format := archive.Identify(file, in.path)
	switch {
	case format == "" && isSpooled:
		return &heldCapture{content: file, input: in}, nil
	case format == "":
		return in, nil
	case !isSpooled:
		file = io.NewSectionReader(countedFile{file: file, input: in}, 0, file.Size())
	}
	search := &captureSearch{ctx: ctx, input: in.path, format: format, options: options}
	r.findings, err = search.find(file)
	if search.content != nil {
		r.spools = append(r.spools, search.content)
	}
	if err != nil {
		return nil, err
	}
	return &heldCapture{content: search.content.Content(), input: in}, nil
}

// randomAccess returns the input as a file if it may be an archive, and otherwise nil. A stream is spooled for that.
func (r *Reader) randomAccess(ctx context.Context, in *File) (file *io.SectionReader, isSpooled bool, err error) {
	if in.Size() > 0 {
		start, err := in.file.Seek(0, io.SeekCurrent) // standard input may have been read in part
		if err != nil {
			return nil, false, nil
		}
		file = io.NewSectionReader(in.file, start, in.Size()-start)
		if startsAsCapture(file) {
			return nil, false, nil
		}
		return file, false, nil
	}
	spool, err := in.spoolIfArchive(ctx)
	if spool == nil {
		return nil, false, err
	}
	r.spools = append(r.spools, spool)
	return spool.Content(), true, nil
}

func startsAsCapture(file io.ReaderAt) bool {
	var magic [4]byte
	n, _ := file.ReadAt(magic[:], 0) // whoever reads the file meets the error again
	return hasCaptureMagic(magic[:n])
}

func hasCaptureMagic(head []byte) bool { return all.Formats(nil).Catalog.HasMagic(head) }

// spoolIfArchive reads all of a stream that starts as an archive may. A stream that has stalled does not hold up an
// interrupt.
func (in *File) spoolIfArchive(ctx context.Context) (*archive.Spool, error) {
	type outcome struct {
		spool *archive.Spool
		err   error
	}
	done := make(chan outcome, 1)
	go func() {
		var o outcome
		if !in.origin.Info.IsDir() && in.mayBeArchive() {
			o.spool, o.err = archive.SpoolOf(in, "")
		}
		done <- o
	}()
	select {
	case o := <-done:
		return o.spool, o.err
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
}

// mayBeArchive reads no more of a stream than it takes to tell, so that a live capture is not held up.
func (in *File) mayBeArchive() bool {
	const mostPeeked = 16 << 20
	var peeked bytes.Buffer
	in.stream = io.MultiReader(&peeked, in.file)
	passFault := func(compress.Fault) error { return nil }
	unpacked := compress.NewReader(io.TeeReader(io.LimitReader(in.file, mostPeeked), &peeked), passFault)
	defer func() { _ = unpacked.Close() }()
	head := make([]byte, archive.HeadSize)
	for filled := 0; filled < len(head); {
		n, err := unpacked.Read(head[filled:])
		filled += n
		if hasCaptureMagic(head[:filled]) || !archive.MayStart(head[:filled]) {
			return false
		}
		if err != nil {
			return archive.FormatOf(head[:filled]) != ""
		}
	}
	return true
}

// A countedFile moves the progress bar as an archive is read.
type countedFile struct {
	file  io.ReaderAt
	input *File
}

func (f countedFile) ReadAt(p []byte, offset int64) (int, error) {
	n, err := f.file.ReadAt(p, offset)
	f.input.read.Store(min(f.input.read.Load()+int64(n), f.input.Size()))
	return n, err
}

// A heldCapture is a capture that was taken out of an input. Its outputs are no more open than that input.
type heldCapture struct {
	content *io.SectionReader
	input   *File
}

func (c *heldCapture) Read(p []byte) (int, error) { return c.content.Read(p) }

func (c *heldCapture) Origin() atomicfile.Origin { return c.input.origin }

// Stat describes the input, so that no output overwrites it. Its size is not the capture's, so there is no ReadAt.
func (c *heldCapture) Stat() (fs.FileInfo, error) { return c.input.origin.Info, nil }

// Reread returns once more the bytes that Result.Input counts. The input must be a regular file that was opened by name.
func (r *Reader) Reread() io.Reader {
	return io.NewSectionReader(r.stored, 0, r.reader.Result().Input.Bytes)
}

func (r *Reader) Source() repair.Source { return r.reader.Source() }

func (r *Reader) Records() iter.Seq2[variants.Record, error] { return r.reader.Records() }

func (r *Reader) Result() convert.Result { return r.withFindings(r.reader.Result()) }

func (r *Reader) WriteFile(path string, target convert.Target) (convert.Result, error) {
	result, err := r.reader.WriteFile(path, target)
	return r.withFindings(result), err
}

func (r *Reader) WriteStream(dst io.Writer, target convert.Target) (convert.Result, error) {
	result, err := r.reader.WriteStream(dst, target)
	return r.withFindings(result), err
}

func (r *Reader) withFindings(result convert.Result) convert.Result {
	result.Findings = slices.Concat(r.findings, result.Findings)
	return result
}

func (r *Reader) Close() {
	if r.reader != nil {
		_ = r.reader.Close() // it only releases memory
	}
	for _, spool := range r.spools {
		spool.Close()
	}
}
