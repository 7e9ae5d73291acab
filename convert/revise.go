package convert

import (
	"bufio"
	"cmp"
	"io"
	"slices"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/internal/atomicfile"
	"example.com/pcapmend/internal/wire"
)

// A revision holds what later records proved wrong in bytes that had been written.
type revision struct {
	patches []patch
	// microEnd, if not zero, is where a pcap file's records turn from microseconds to nanoseconds.
	microEnd int64
	order    wire.Order
}

type patch struct {
	offset int64
	data   []byte
}

// applyTo changes what b, which starts at an offset, holds of the patched bytes.
func (p patch) applyTo(b []byte, offset int64) {
	if skip := offset - p.offset; skip >= 0 && skip < int64(len(p.data)) {
		copy(b, p.data[skip:])
	} else if skip < 0 && -skip < int64(len(b)) {
		copy(b[-skip:], p.data)
	}
}

// patch changes bytes that were written, and reports whether that was still possible.
func (s *sink) patch(offset int64, data []byte) bool {
	p := patch{offset, data}
	if offset < s.passed {
		if !s.destination.revisable() {
			return false
		}
		if last := len(s.patches) - 1; last >= 0 && s.patches[last].offset == offset && len(s.patches[last].data) == len(data) {
			s.patches = s.patches[:last]
		}
		s.patches = append(s.patches, p)
	}
	p.applyTo(s.buf, s.passed)
	return true
}

// toNano turns the pcap records written so far to nanoseconds, and reports whether that was still possible.
func (s *sink) toNano(order wire.Order) bool {
	if s.passed > 0 {
		if s.destination.revisable() {
			s.microEnd, s.order = s.offset(), order
		}
		return s.destination.revisable()
	}
	for at := pcapHeaderSize; at < len(s.buf); {
		at += pcapRecordSize + int(scaleToNano(s.buf[at:], order))
	}
	return true
}

// scaleToNano changes a record header, and returns its captured length.
func scaleToNano(head []byte, order wire.Order) uint32 {
	order.PutUint32(head[4:], order.Uint32(head[4:])*1000)
	return order.Uint32(head[8:])
}

// revise patches a plain file where it is. Anything else is written again.
func (d *fileDestination) revise(s *sink) (err error) {
	f := s.w.(*atomicfile.File)
	defer func() { err = atomicfile.Blame("write", d.path, err) }()
	old := io.NewSectionReader(f, 0, s.meter.bytes.Load())
	if s.microEnd == 0 && s.target.Compression == compress.None {
		for _, p := range s.patches {
			if _, err := f.WriteAt(p.data, p.offset); err != nil {
				return err
			}
		}
		if s.digest {
			s.meter = newMeter(true)
			_, err = io.Copy(s.meter, old)
		}
		return err
	}
	fresh, err := atomicfile.Create(d.beside, d.origin)
	if err != nil {
		return err
	}
	defer f.Discard()
	d.files[slices.Index(d.files, f)], fresh.Path, s.meter = fresh, f.Path, newMeter(s.digest)
	unpacked := compress.NewReader(old, nil)
	defer unpacked.Close()
	packer, err := compress.NewWriter(io.MultiWriter(fresh, s.meter), s.target.Compression)
	if err != nil {
		return err
	}
	slices.SortStableFunc(s.patches, func(a, b patch) int { return cmp.Compare(a.offset, b.offset) })
	out := bufio.NewWriterSize(&patcher{sink: s, w: packer}, blockSize)
	return cmp.Or(s.rewrite(out, bufio.NewReaderSize(unpacked, blockSize)), out.Flush(), packer.Close())
}

func (s *sink) rewrite(out *bufio.Writer, in *bufio.Reader) error {
	for at, size := int64(0), int64(pcapHeaderSize); at < s.microEnd; at += size {
		if at > 0 {
			head, err := in.Peek(pcapRecordSize)
			if err != nil {
				return err
			}
			size = pcapRecordSize + int64(scaleToNano(head, s.order))
		}
		for left := size; left > 0; {
			piece, err := in.Peek(int(min(left, blockSize)))
			if err != nil {
				return err
			}
			if _, err := out.Write(piece); err != nil {
				return err
			}
			in.Discard(len(piece))
			left -= int64(len(piece))
		}
	}
	_, err := in.WriteTo(out)
	return err
}

// A patcher applies a sink's patches, in order of offset, to what is written through it.
type patcher struct {
	sink   *sink
	w      io.Writer
	offset int64
}

func (p *patcher) Write(b []byte) (int, error) {
	if err := p.sink.ctx.Err(); err != nil {
		return 0, err
	}
	for _, change := range p.sink.patches {
		if change.offset >= p.offset+int64(len(b)) {
			break
		}
		change.applyTo(b, p.offset)
	}
	p.offset += int64(len(b))
	return p.w.Write(b)
}
