package output

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"io"
	"slices"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/internal/fsys/atomicfile"
)

// A Rewriter reads the start of an output from src, and writes to dst in its place. Unless nothing is written or
// patched after it, it must write as many bytes as it reads.
type Rewriter func(dst io.Writer, src *bufio.Reader) error

type patch struct {
	offset int64
	data   []byte
}

// applyTo changes what b, which starts at an offset, holds of the patched bytes.
func (p patch) applyTo(b []byte, offset int64) {
	start := max(offset, p.offset)
	end := min(offset+int64(len(b)), p.offset+int64(len(p.data)))
	if start < end {
		copy(b[start-offset:], p.data[start-p.offset:])
	}
}

// IsHeldBack reports whether all that was written is still in the buffer.
func (s *Sink) IsHeldBack() bool { return s.passed == 0 }

// CanPatch reports whether the bytes from an offset on can still be changed. In a stream they can only while they
// are in the buffer.
func (s *Sink) CanPatch(offset int64) bool { return s.revisable || offset >= s.passed }

// Patch changes bytes that were written, and reports whether that was still possible. It may keep data.
func (s *Sink) Patch(offset int64, data []byte) bool {
	if !s.CanPatch(offset) {
		return false
	}
	p := patch{offset: offset, data: data}
	p.applyTo(s.buf, s.passed)
	if offset >= s.passed {
		return true
	}
	last := len(s.patches) - 1
	if last >= 0 && s.patches[last].offset == offset && len(s.patches[last].data) == len(data) {
		s.patches = s.patches[:last] // the same bytes are patched again
	}
	s.patches = append(s.patches, p)
	return true
}

// Rewrite has the start of the output rewritten, and reports whether that was still possible. What is held back is
// rewritten at once. Otherwise a file can be rewritten one time, when it is finished.
func (s *Sink) Rewrite(rewriter Rewriter) bool {
	if !s.IsHeldBack() {
		if !s.revisable || s.rewriter != nil {
			return false
		}
		s.rewriter = rewriter
		return true
	}
	var rewritten bytes.Buffer
	rest := bufio.NewReader(bytes.NewReader(s.buf))
	if err := rewriter(&rewritten, rest); err != nil {
		return false
	}
	_, _ = rest.WriteTo(&rewritten) // memory cannot fail
	s.buf = append(s.buf[:0], rewritten.Bytes()...)
	return true
}

// revise patches a plain file where it is. Anything else is written again.
func (d *fileDestination) revise(s *Sink) error {
	file := s.w.(*atomicfile.File)
	if s.rewriter == nil && s.options.Compression == compress.None {
		return atomicfile.Blame("write", d.path, s.patchFile(file))
	}
	fresh, err := atomicfile.Create(d.beside, d.options.Origin)
	if err != nil {
		return atomicfile.Blame("write", d.path, err)
	}
	defer file.Discard()
	fresh.Path = file.Path
	d.files[slices.Index(d.files, file)] = fresh
	return atomicfile.Blame("write", d.path, s.copyRevised(fresh, file))
}

func (s *Sink) patchFile(file *atomicfile.File) error {
	for _, p := range s.patches {
		if _, err := file.WriteAt(p.data, p.offset); err != nil {
			return err
		}
	}
	if !s.options.Digest {
		return nil
	}
	patched := io.NewSectionReader(file, 0, s.meter.Bytes())
	s.meter = NewMeter(true)
	_, err := io.Copy(s.meter, patched)
	return err
}

func (s *Sink) copyRevised(dst io.Writer, src io.ReaderAt) error {
	unpacked := compress.NewReader(io.NewSectionReader(src, 0, s.meter.Bytes()), nil)
	defer unpacked.Close()
	s.meter = NewMeter(s.options.Digest)
	compressor, err := compress.NewWriter(io.MultiWriter(dst, s.meter), s.options.Compression)
	if err != nil {
		return err
	}
	slices.SortStableFunc(s.patches, func(a, b patch) int { return cmp.Compare(a.offset, b.offset) })
	in := bufio.NewReaderSize(&patcher{ctx: s.ctx, patches: s.patches, r: unpacked}, blockSize)
	out := bufio.NewWriterSize(compressor, blockSize)
	if s.rewriter != nil {
		err = s.rewriter(out, in)
	}
	if err == nil {
		// Only whole buffers are written, so that compressed bytes do not depend on the sizes of the reads.
		// The wrapper hides out's ReadFrom, which would go past the buffer.
		_, err = io.Copy(struct{ io.Writer }{out}, in)
	}
	return cmp.Or(err, out.Flush(), compressor.Close())
}

// A patcher applies patches, sorted by offset, to what is read through it.
type patcher struct {
	ctx     context.Context
	patches []patch
	r       io.Reader
	offset  int64
}

func (p *patcher) Read(b []byte) (int, error) {
	if err := p.ctx.Err(); err != nil {
		return 0, err
	}
	n, err := p.r.Read(b)
	for _, change := range p.patches {
		if change.offset >= p.offset+int64(n) {
			break
		}
		change.applyTo(b[:n], p.offset)
	}
	p.offset += int64(n)
	return n, err
}
