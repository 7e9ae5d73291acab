package output

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"io"
	"slices"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/internal/atomicfile"
)

// A Rewriter reads the start of an output from src, and writes as many bytes to dst in its place.
type Rewriter func(dst io.Writer, src *bufio.Reader) error

// A revision holds what later records proved wrong in bytes that had left the buffer.
type revision struct {
	// rewriter, if there is one, runs before the patches.
	rewriter Rewriter
	patches  []patch
}

func (r *revision) isEmpty() bool { return r.rewriter == nil && len(r.patches) == 0 }

// add keeps a patch, in place of the last one if that is of the same bytes.
func (r *revision) add(p patch) {
	last := len(r.patches) - 1
	if last >= 0 && r.patches[last].offset == p.offset && len(r.patches[last].data) == len(p.data) {
		r.patches = r.patches[:last]
	}
	r.patches = append(r.patches, p)
}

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

// Patch changes bytes that were written, and reports whether that was still possible. In a stream it is possible
// only while they are in the buffer. Patch may keep data.
func (s *Sink) Patch(offset int64, data []byte) bool {
	p := patch{offset: offset, data: data}
	if offset < s.passed {
		if !s.revisable {
			return false
		}
		s.revision.add(p)
	}
	p.applyTo(s.buf, s.passed)
	return true
}

// Rewrite has the start of the output rewritten, now or when it is finished, and reports whether that was still
// possible. An output can be rewritten once.
func (s *Sink) Rewrite(rewriter Rewriter) bool {
	if s.passed > 0 {
		if !s.revisable || s.revision.rewriter != nil {
			return false
		}
		s.revision.rewriter = rewriter
		return true
	}
	var rewritten bytes.Buffer
	if err := rewriter(&rewritten, bufio.NewReader(bytes.NewReader(s.buf))); err != nil {
		return false
	}
	copy(s.buf, rewritten.Bytes())
	return true
}

// revise patches a plain file where it is. Anything else is written again.
func (d *fileDestination) revise(s *Sink) error {
	file := s.w.(*atomicfile.File)
	if s.revision.rewriter == nil && s.options.Compression == compress.None {
		return atomicfile.Blame("write", d.path, s.patchFile(file))
	}
	fresh, err := atomicfile.Create(d.beside, d.origin)
	if err != nil {
		return atomicfile.Blame("write", d.path, err)
	}
	defer file.Discard()
	fresh.Path = file.Path
	d.files[slices.Index(d.files, file)] = fresh
	return atomicfile.Blame("write", d.path, s.copyRevised(fresh, file))
}

func (s *Sink) patchFile(file *atomicfile.File) error {
	for _, p := range s.revision.patches {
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
	packer, err := compress.NewWriter(io.MultiWriter(dst, s.meter), s.options.Compression)
	if err != nil {
		return err
	}
	patches := s.revision.patches
	slices.SortStableFunc(patches, func(a, b patch) int { return cmp.Compare(a.offset, b.offset) })
	in := bufio.NewReaderSize(unpacked, blockSize)
	out := bufio.NewWriterSize(&patcher{ctx: s.ctx, patches: patches, w: packer}, blockSize)
	if s.revision.rewriter != nil {
		err = s.revision.rewriter(out, in)
	}
	if err == nil {
		_, err = in.WriteTo(out)
	}
	return cmp.Or(err, out.Flush(), packer.Close())
}

// A patcher applies patches, sorted by offset, to what is written through it.
type patcher struct {
	ctx     context.Context
	patches []patch
	w       io.Writer
	offset  int64
}

func (p *patcher) Write(b []byte) (int, error) {
	if err := p.ctx.Err(); err != nil {
		return 0, err
	}
	for _, change := range p.patches {
		if change.offset >= p.offset+int64(len(b)) {
			break
		}
		change.applyTo(b, p.offset)
	}
	p.offset += int64(len(b))
	return p.w.Write(b)
}
