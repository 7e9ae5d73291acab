package archive

import (
	"bufio"
	"errors"
	"fmt"
	"io"

	"example.com/pcapmend/compress"
)

// A tarStream is the unpacked bytes of a tar archive. It remembers the last block, which a tar.Reader may have
// consumed and refused.
type tarStream struct {
	buffered *bufio.Reader
	// plain is the archive, if it is not compressed. Data is then skipped without being read.
	plain *io.SectionReader
	// offset counts the bytes that were consumed, and last holds the last of them.
	offset int64
	last   [blockSize]byte
	// replay is read again before anything else.
	replay []byte
	// err is the first error of the source, which is io.EOF at its end.
	err error
}

const streamBuffer = 64 << 10

func (s *tarStream) Read(p []byte) (n int, err error) {
	if len(s.replay) > 0 {
		n = copy(p, s.replay)
		s.replay = s.replay[n:]
	} else {
		n, err = s.buffered.Read(p)
		s.noteError(err)
	}
	s.offset += int64(n)
	fresh := min(n, blockSize)
	copy(s.last[:], s.last[fresh:])
	copy(s.last[blockSize-fresh:], p[n-fresh:n])
	return n, err
}

func (s *tarStream) noteError(err error) {
	if s.err == nil {
		s.err = err
	}
}

// Seek serves a tar.Reader, which only ever skips forward, and reads instead where this fails.
func (s *tarStream) Seek(distance int64, whence int) (int64, error) {
	if s.plain == nil || whence != io.SeekCurrent {
		return -1, errors.ErrUnsupported
	}
	distance = min(distance, s.plain.Size()-s.offset)
	s.offset += distance
	if distance <= int64(s.buffered.Buffered()) {
		_, err := s.buffered.Discard(int(distance))
		return s.offset, err
	}
	s.buffered.Reset(io.NewSectionReader(s.plain, s.offset, s.plain.Size()-s.offset))
	return s.offset, nil
}

// unreadBlock steps back over the last block.
func (s *tarStream) unreadBlock() {
	block := s.last
	s.replay = block[:]
	s.offset -= blockSize
}

// peek returns the next bytes, which are fewer than asked for only at the end.
func (s *tarStream) peek(size int) []byte {
	ahead, err := s.buffered.Peek(size)
	if err != io.EOF {
		s.noteError(err)
	}
	return ahead
}

func (s *tarStream) skip(size int64) {
	_, _ = io.CopyN(io.Discard, s, size) // an error stays in s.err
}

// compressionFaults holds what was wrong with the compression around an archive.
type compressionFaults struct {
	damaged []compress.Fault
	cut     *compress.Fault
}

func (p *compressionFaults) add(f compress.Fault) error {
	const mostHeld = 1024
	switch {
	case f.Kind == compress.Cut:
		p.cut = &f
	case f.Kind != compress.Damaged:
	case len(p.damaged) == mostHeld:
		last := &p.damaged[mostHeld-1]
		last.Start = min(last.Start, f.Start)
		last.End = f.End
	default:
		p.damaged = append(p.damaged, f)
	}
	return nil
}

// flawBetween returns the flaw of some unpacked bytes, or nil.
func (p *compressionFaults) flawBetween(start, end int64) *Flaw {
	for _, f := range p.damaged {
		if f.Start < end && f.End > start {
			return &Flaw{Detail: fmt.Sprintf("the %s data that it lies in is damaged (%v)", f.Codec, f.Err)}
		}
	}
	return nil
}

// report adds the faults to an archive's losses.
func (p *compressionFaults) report(l *level) {
	for _, f := range p.damaged {
		l.lose("its %s data is damaged (%v)", f.Codec, f.Err)
	}
	if p.cut != nil {
		l.lose("its %s stream ends early", p.cut.Codec)
	}
}
