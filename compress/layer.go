package compress

import (
	"bytes"
	"errors"
	"io"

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
	reread               int64
	passing              bool // the rest is no compressed data
	trial                bool // the first fault ends it
	err                  error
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
			if l.written += int64(n); err != nil {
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
	skipFrames(l.in)
	if zeros := l.skipZeros(); zeros > 0 {
		if err := l.fault(Fault{Kind: Padding, Start: l.written, Dropped: zeros}); err != nil {
			return err
		}
	}
	signature := l.in.peek(signatureSize)
	if len(signature) == 0 {
		return l.in.err
	}
	f := recognise(signature)
	if f == nil {
		return l.noMember()
	}
	if l.unpackers == nil {
		l.unpackers = map[*format]unpacker{}
	}
	if l.unpackers[f] == nil {
		l.unpackers[f] = f.open()
	}
	l.member, l.codec = l.unpackers[f], f.codec
	l.blocks, _ = l.member.(resumer)
	l.markStart()
	if err := l.member.begin(l.in); err != nil {
		return l.endMember(noEOF(err))
	}
	return nil
}

// markStart notes that a member starts here, or should.
func (l *layer) markStart() {
	l.memberAt, l.memberFrom, l.in.starved = l.in.position(), l.written, false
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
	// No packer leaves this many zeros in so few bytes; the headers of plain files do.
	const start, plainZeros, longestText = 24, 6, 64 << 10
	b := l.in.peek(start)
	if l.passing = bytes.Count(b[:min(len(b), start)], []byte{0}) >= plainZeros; !l.passing {
		b = l.in.peek(longestText)
		l.passing = text.IsText(b[:min(len(b), longestText)])
	}
	if l.passing {
		return l.fault(Fault{Kind: Trailing, Start: l.written})
	}
	l.markStart()
	return l.endMember(errors.New("no member starts here"))
}

func (l *layer) endMember(err error) error {
	l.member = nil
	switch {
	case l.in.failure() != nil && l.in.starved:
		return l.in.failure()
	case err == io.EOF:
		return nil
	case l.trial, errors.Is(err, ErrLimit) && l.reread == 0:
		return err
	}
	return l.recover(err)
}

func (l *layer) fault(f Fault) error {
	f.Codec, f.End = l.codec, l.written
	return l.report(f)
}

func (l *layer) skipZeros() int64 {
	start := l.in.position()
	for {
		zeros := wire.LeadingZeros(l.in.peek(1))
		if l.in.at += zeros; zeros == 0 {
			return l.in.position() - start
		}
	}
}

// skipFrames passes over the skippable frames that zstd and lz4 share.
func skipFrames(in *input) {
	for b := in.peek(8); len(b) >= 8 && wire.Little.Uint32(b)&^0xf == 0x184d2a50; b = in.peek(8) {
		io.CopyN(io.Discard, in, 8+int64(wire.Little.Uint32(b[4:]))) // a failure stays in in.err
	}
}

func (l *layer) close() {
	for _, u := range l.unpackers {
		if closer, ok := u.(interface{ close() }); ok {
			closer.close()
		}
	}
}
