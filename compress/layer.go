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
	// memberAt and memberFrom are where the member starts in the input and in the output.
	memberAt, memberFrom int64
	written              int64
	reread               int64
	passing              bool // the rest is no compressed data
	trial                bool // the first fault ends it
	err                  error
}

func (l *layer) Read(p []byte) (n int, err error) {
	for n == 0 && l.err == nil {
		switch {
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
	l.memberAt, l.memberFrom, l.in.starved = l.in.position(), l.written, false
	if err := l.member.begin(l.in); err != nil {
		return l.endMember(noEOF(err))
	}
	return nil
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
	l.memberAt, l.memberFrom, l.in.starved = l.in.position(), l.written, false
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
	failedAt, cut := l.in.position(), l.in.starved
	l.stepBack()
	if cut {
		if !l.seekWholeMember() {
			return l.fault(Fault{Kind: Cut, Start: l.written})
		}
	} else {
		l.seekMember()
	}
	return l.fault(Fault{Kind: Damaged, Start: l.memberFrom, Dropped: max(0, l.in.position()-failedAt), Err: err})
}

func (l *layer) fault(f Fault) error {
	f.Codec, f.End = l.codec, l.written
	return l.report(f)
}

// stepBack returns to the start of a failed member, as it may have run on into
// the next. What is read again stays in proportion to the input.
func (l *layer) stepBack() {
	failedAt := l.in.position()
	to := max(l.memberAt+1, failedAt-history/2)
	// Setting up a decoder costs about as much as reading this many bytes.
	const setUp, allowance = 64 << 10, 64 * history
	if l.reread > 2*failedAt+allowance {
		io.CopyN(io.Discard, l.in, setUp) // a failure stays in l.in.err
		return
	}
	l.reread += setUp + max(0, failedAt-to)
	l.in.seek(to)
}

var startsMagic = func() (starts [256]bool) {
	for _, f := range formats {
		starts[f.magic[0]] = true
	}
	return starts
}()

// seekMember moves to the next likely member, or to the end of the input.
func (l *layer) seekMember() bool {
	for {
		b := l.in.peek(signatureSize)
		if len(b) < signatureSize {
			l.in.at += len(b)
			return false
		}
		last := len(b) - signatureSize
		for i, c := range b[:last+1] {
			if !startsMagic[c] {
				continue
			}
			if f := recognise(b[i:]); f != nil && (f.likely == nil || f.likely(b[i:])) {
				l.in.at += i
				return true
			}
		}
		l.in.at += last + 1
	}
}

// seekWholeMember is seekMember for when the input has ended. It tells a member
// that was added after a cut from one that the cut member merely stored.
func (l *layer) seekWholeMember() bool {
	const trials, trialOutput = 8, 64 << 20
	for trial := 0; l.seekMember(); trial++ {
		if trial < trials {
			refuse := func(Fault) error { return io.ErrUnexpectedEOF }
			rest := &layer{in: &input{r: bytes.NewReader(l.in.peek(0))}, report: refuse, trial: true}
			_, err := io.CopyN(io.Discard, rest, trialOutput)
			if rest.close(); err == nil || err == io.EOF {
				return true
			}
		}
		l.in.at++
	}
	return false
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
