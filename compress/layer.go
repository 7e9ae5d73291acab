package compress

import (
	"bytes"
	"errors"
	"io"

	"example.com/pcapmend/internal/input/compression"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/internal/wire"
)

// A layer unpacks one level of compression: a row of members of any formats.
type layer struct {
	in        *input
	report    func(Fault) error
	unpackers map[*format]unpacker
	codec     Codec
	member    unpacker // nil between members
	// blocks is the last member, if it can be resumed. Remains is still to be read of its block that failed.
	blocks  resumer
	remains []byte
	// memberAt and memberFrom are where the member starts in the input and in the output.
	memberAt, memberFrom int64
	written              int64
	// reread counts the work that failed members have cost, in bytes.
	reread int64
	// passing says that the rest is no compressed data, and trial that the first fault ends the layer.
	passing, trial bool
	err            error
}

func (l *layer) Read(p []byte) (n int, err error) {
	for n == 0 && (l.err == nil || len(l.remains) > 0) {
		switch {
		case len(l.remains) > 0:
			n = copy(p, l.remains)
			l.remains = l.remains[n:]
		case l.passing:
			return l.in.readPlain(p)
		case l.member == nil:
			l.err = l.nextMember()
		default:
			n, err = l.member.Read(p)
			l.written += int64(n)
			if err != nil {
				l.err = l.endMember(err)
			}
		}
	}
	if len(l.remains) > 0 {
		return n, nil
	}
	return n, l.err
}

func (l *layer) nextMember() error {
	f, isSpoiled, err := l.skipToMember()
	switch {
	case err != nil:
		return err
	case len(l.in.peek(1)) == 0:
		return l.in.err
	case f == nil:
		return l.noMember()
	}
	l.member = l.unpackerFor(f)
	l.codec = f.codec
	l.blocks, _ = l.member.(resumer)
	l.markStart()
	if isSpoiled {
		restoreMagic(l.in, f)
		if err := l.faultHere(Fault{Kind: Magic}); err != nil {
			return err
		}
	}
	if err := l.member.begin(l.in); err != nil {
		return l.endMember(noEOF(err))
	}
	if member, ok := l.member.(*gzipMember); ok && member.annotation() > 0 {
		return l.faultHere(Fault{Kind: Skipped, Dropped: member.annotation()})
	}
	return nil
}

// skipToMember passes over skippable frames and zeros, in any order, and identifies what follows.
func (l *layer) skipToMember() (f *format, isSpoiled bool, err error) {
	for {
		if err := skipFrames(l.in, l.faultHere); err != nil {
			return nil, false, err
		}
		f, isSpoiled = identify(l.in) // a spoiled magic number may be zeros
		if f != nil {
			return f, isSpoiled, nil
		}
		zeros := l.skipZeros()
		if zeros == 0 {
			return recognise(l.in.peek(0)), false, nil // such as a bzip2 member that is cut in its header
		}
		if err := l.faultHere(Fault{Kind: Padding, Dropped: zeros}); err != nil {
			return nil, false, err
		}
	}
}

func (l *layer) unpackerFor(f *format) unpacker {
	if l.unpackers == nil {
		l.unpackers = map[*format]unpacker{}
	}
	if l.unpackers[f] == nil {
		l.unpackers[f] = f.open()
	}
	return l.unpackers[f]
}

// markStart notes that a member starts here, or should.
func (l *layer) markStart() {
	l.memberAt = l.in.position()
	l.memberFrom = l.written
	l.in.starved = false
}

func noEOF(err error) error {
	if err == io.EOF {
		return io.ErrUnexpectedEOF
	}
	return err
}

// noMember deals with other bytes where a member should start. Plain data, and
// text at the very end, are the caller's to judge. Anything else is a member with a spoiled start.
func (l *layer) noMember() error {
	l.passing = l.isPlainNext()
	if l.passing {
		return l.faultHere(Fault{Kind: Trailing})
	}
	l.markStart()
	return l.endMember(errors.New("no member starts here"))
}

func (l *layer) isPlainNext() bool {
	// No compressor leaves this many zeros in so few bytes; the headers of plain files do.
	const startSize, plainZeros, longestText = 24, 6, 64 << 10
	start := l.in.peekUpTo(startSize)
	switch {
	case bytes.Contains(start, []byte(compression.ZstdMagic)), bytes.Contains(start, []byte(compression.LZ4Magic)):
		return false // the zeros are those of a spoiled skippable frame
	case bytes.Count(start, []byte{0}) >= plainZeros:
		return true
	}
	return text.IsText(l.in.peekUpTo(longestText))
}

func (l *layer) endMember(err error) error {
	l.member = nil
	mayGoOn := l.in.onMemberEnd()
	switch {
	case l.in.failure() != nil && l.in.starved:
		return l.in.failure()
	case mayGoOn != nil && !mayGoOn(l.in.position(), err == io.EOF):
		return io.EOF
	case err == io.EOF:
		return nil
	case l.trial, errors.Is(err, ErrLimit) && l.reread == 0:
		return err
	}
	return l.recover(err)
}

// faultHere reports a fault that touches no output.
func (l *layer) faultHere(f Fault) error {
	f.Start = l.written
	return l.fault(f)
}

// fault reports a fault that reaches up to the output so far.
func (l *layer) fault(f Fault) error {
	f.Codec = l.codec
	f.End = l.written
	return l.report(f)
}

func (l *layer) skipZeros() int64 {
	start := l.in.position()
	for {
		zeros := wire.LeadingZeros(l.in.peek(1))
		l.in.at += zeros
		if zeros == 0 {
			return l.in.position() - start
		}
	}
}

func (l *layer) close() {
	for _, u := range l.unpackers {
		closeUnpacker(u)
	}
}

func closeUnpacker(u unpacker) {
	if closer, ok := u.(interface{ close() }); ok {
		closer.close()
	}
}
