// Package unpack opens an input for reading: it unpacks the input if it is compressed, and turns the faults of the
// compressed stream into findings.
package unpack

import (
	"bytes"
	"context"
	"fmt"
	"io"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/fsys/filestat"
	"example.com/pcapmend/internal/input/compression"
	"example.com/pcapmend/internal/input/window"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/internal/wire"
)

// mostFaults bounds how many faults are held. Later ones are merged into the last.
const mostFaults = 4096

// An Input is an opened input.
type Input struct {
	// Window shows the unpacked bytes. Closing it closes the Input.
	Window *window.Window

	source *source
	// file is set for a regular file of fileSize bytes that is not compressed and allows random access.
	file     io.ReaderAt
	fileSize int64
	// unreliable holds the damaged stretches ahead, in which any byte may be wrong.
	unreliable []compress.Fault
}

// Open starts reading. Unless src is a regular file that is not compressed, a goroutine reads ahead.
// A live input may stall; a regular file never does.
func Open(ctx context.Context, src io.Reader, live bool) *Input {
	s := &source{}
	info := filestat.Of(src)
	mayReadAhead := !live || filestat.IsStored(info)
	s.unpacked = compress.NewReader(compression.Source{Reader: src, MayReadAhead: mayReadAhead}, s.queueFault)
	if info == nil || !info.Mode().IsRegular() {
		return &Input{Window: window.Pumped(ctx, s, live), source: s}
	}
	codecs, _ := s.unpacked.Codecs() // an error comes again with the first Read
	if len(codecs) > 0 {
		return &Input{Window: window.Pumped(ctx, s, false), source: s}
	}
	file, _ := src.(io.ReaderAt)
	return &Input{Window: window.Direct(ctx, s), source: s, file: file, fileSize: info.Size()}
}

// OpenFile gives random access to an input that is a regular file and not compressed. Otherwise it returns nil.
func (in *Input) OpenFile() *io.SectionReader {
	if in.file == nil {
		return nil
	}
	// Reading may have begun further into the file, or ReadAt may be a wrapper's that has nothing to pass it on to.
	const enough = 4 << 10
	held := in.Window.Bytes()
	start := make([]byte, min(len(held), enough))
	n, _ := in.file.ReadAt(start, in.Window.Offset())
	if n < len(start) || !bytes.HasPrefix(held, start) {
		return nil
	}
	return io.NewSectionReader(in.file, 0, in.fileSize)
}

// Codecs returns the layers of compression, the outermost first. They are known once the window has been filled.
func (in *Input) Codecs() []compress.Codec {
	codecs := in.source.codecs.Load()
	if codecs == nil {
		return nil
	}
	return *codecs
}

// MayBePadding reports whether the input's last bytes can have come from zeros after a .Z stream. Such a stream has
// no end mark, so up to two codes of that padding are unpacked, to a zero byte each.
func (in *Input) MayBePadding(rest []byte) bool {
	const mostUnpacked = 2
	codecs := in.Codecs()
	isLZW := len(codecs) > 0 && codecs[len(codecs)-1] == compress.Compress
	return isLZW && len(rest) > 0 && len(rest) <= mostUnpacked && wire.IsZero(rest)
}

// DrainFaults logs the faults that the window has reached. Those further on wait, so that the findings do not depend
// on how far the goroutine has read.
func (in *Input) DrainFaults(log *finding.Log) {
	for in.source.queued.Load() > 0 {
		fault, ok := in.source.takeFault(in.hasReached)
		if !ok {
			return
		}
		in.logFault(log, fault)
	}
}

// hasReached reports whether the window holds a byte that could not have been read before a fault was reported.
func (in *Input) hasReached(f compress.Fault) bool {
	reportedAt := f.End
	if f.Early {
		reportedAt = f.Start
	}
	return in.Window.Ended() || reportedAt < in.Window.Offset()+int64(len(in.Window.Bytes()))
}

func (in *Input) logFault(log *finding.Log, f compress.Fault) {
	switch f.Kind {
	case compress.Cut:
		log.Add(finding.CompressionCut, f.End, 1)
		log.Describe(finding.CompressionCut, fmt.Sprintf("the %s stream ends early", f.Codec))
	case compress.Magic:
		log.Add(finding.CompressionMagic, f.End, 1)
		log.Describe(finding.CompressionMagic, fmt.Sprintf("the magic number of this %s stream is spoiled", f.Codec))
	case compress.Padding:
		log.Add(finding.CompressionPadding, f.End, 1)
		log.AddBytes(finding.CompressionPadding, f.Dropped)
	case compress.Skipped:
		log.Add(finding.CompressionSkipped, f.End, 1)
		log.AddBytes(finding.CompressionSkipped, f.Dropped)
	case compress.Damaged:
		log.Add(finding.CompressionDamaged, f.Start, 1)
		log.AddBytes(finding.CompressionDamaged, f.Dropped)
		log.Describe(finding.CompressionDamaged,
			fmt.Sprintf("the %s data from here fails after %s (%v)", f.Codec, text.Count(f.End-f.Start, "byte"), f.Err))
		if len(in.unreliable) == mostFaults { // not sooner: the window may be far ahead of a cursor on its copy
			in.forgetBefore(in.Window.Offset())
		}
		if f.End > f.Start && len(in.unreliable) < mostFaults {
			in.unreliable = append(in.unreliable, f)
		}
	}
}

// HasUnreliableBytes reports whether a damaged stretch is known that IsUnreliableAt has not yet been asked past.
func (in *Input) HasUnreliableBytes() bool { return len(in.unreliable) > 0 }

// IsUnreliableAt reports whether the byte at an offset came from a damaged stretch. Offsets must not go back.
func (in *Input) IsUnreliableAt(offset int64) bool {
	in.forgetBefore(offset)
	return len(in.unreliable) > 0 && in.unreliable[0].Start <= offset
}

func (in *Input) forgetBefore(offset int64) {
	for len(in.unreliable) > 0 && in.unreliable[0].End <= offset {
		in.unreliable = in.unreliable[1:]
	}
}
