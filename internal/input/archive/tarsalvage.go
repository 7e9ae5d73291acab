package archive

import (
	"bytes"
	"fmt"
	"io"
	"strings"

	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/internal/wire"
)

// findHeader moves to the next sound header, and reports whether there is one. It goes on past the zeros that end an
// archive, since damage leaves zeros too, and archives are joined with cat.
func (t *tarWalk) findHeader() bool {
	s := t.stream
	zerosAt := s.offset
	for !t.level.walker.stopped() {
		if len(s.replay) > 0 {
			return true
		}
		block := s.peek(blockSize)
		end := tarEnd{at: s.offset, fill: s.offset - zerosAt}
		switch {
		case len(block) == 0, isLineEnd(block):
			t.joins.addLast(t.level, end)
			return false
		case len(block) == blockSize && isTarHeader(block):
			t.joins.addJoin(t.level, end)
			return true
		case wire.IsZero(block):
			s.skip(int64(len(block)))
		default:
			t.offerUnclaimed()
			zerosAt = s.offset
		}
	}
	return false
}

// passShiftedStart offers what comes before the first header, if that is out of step with the blocks.
func (t *tarWalk) passShiftedStart() {
	if FormatOf(t.stream.peek(blockSize)) == Tar {
		return
	}
	start := readUnpacked(t.level.file, searchSize)
	at := findTarHeader(start)
	if at < 0 || at%blockSize == 0 {
		return
	}
	t.level.lose("the bytes before %s have no tar header", text.Number(at))
	flaw := &Flaw{Detail: "its tar header is lost, so its name and its end are guesses"}
	m := &Member{Name: "unnamed-0", Unnamed: true, Size: -1, source: bytes.NewReader(start[:at])}
	m.judge = func(int64, error) *Flaw { return flaw }
	t.level.offer(m)
	t.stream.skip(int64(at))
	t.dataEnd = t.stream.offset
}

// salvage offers what follows a spoiled header, up to the next sound one. The header has been consumed.
func (t *tarWalk) salvage(header [blockSize]byte, headerAt int64) {
	name := tarString(header[:tarNameSize])
	size, hasSize := parseOctal(header[tarSizeAt:tarSizeEnd])
	_, hasSum := parseOctal(header[tarSumAt:tarSumEnd])
	gap := &tarGap{walk: t, statedSize: -1}
	if !hasSize && !hasSum && !hasTarMagic(header[:]) { // nothing says that it was a header, so it may be data
		name = ""
		gap.pending = header[:]
	}
	if hasSize {
		gap.statedSize = size
	}
	t.level.lose("the tar header at byte %s is spoiled", text.Number(headerAt))
	t.offerGap(gap, name, headerAt)
}

// offerUnclaimed offers the bytes that stand where a header or more zeros should.
func (t *tarWalk) offerUnclaimed() {
	s := t.stream
	at := s.offset
	block := s.peek(blockSize)
	if len(block) == blockSize && hasTarMagic(block) {
		s.skip(blockSize)
		t.salvage(s.last, at)
		return
	}
	t.level.lose("the bytes from %s on have no tar header", text.Number(at))
	t.offerGap(&tarGap{walk: t, statedSize: -1}, "", at)
}

func (t *tarWalk) offerGap(gap *tarGap, name string, at int64) {
	isUnnamed := name == "" || strings.ContainsFunc(name, isControl)
	if isUnnamed {
		name = fmt.Sprintf("unnamed-%d", at)
	}
	flaw := &Flaw{Detail: "its tar header is spoiled, so its name and its end are guesses"}
	m := &Member{Name: name, Unnamed: isUnnamed, Size: -1, source: gap}
	m.judge = func(int64, error) *Flaw { return flaw }
	gap.advance()
	if len(gap.pending) > 0 {
		t.level.offer(m)
	}
	_, _ = io.Copy(io.Discard, gap) // an error stays in the stream
	t.dataEnd = t.stream.offset
}

// A tarGap reads up to the next sound header.
type tarGap struct {
	walk *tarWalk
	// statedSize is what the spoiled header says, or -1. Zeros from there on are padding.
	statedSize int64
	// taken counts the bytes that were taken from the stream.
	taken int64
	// padding counts the zeros that are held back. If more data follows, they are owed before pending.
	padding, owed int64
	pending       []byte
	block         [blockSize]byte
}

func (g *tarGap) Read(p []byte) (int, error) {
	g.advance()
	if len(g.pending) == 0 {
		return 0, io.EOF
	}
	if g.owed > 0 {
		n := min(g.owed, int64(len(p)))
		clear(p[:n])
		g.owed -= n
		return int(n), nil
	}
	n := copy(p, g.pending)
	g.pending = g.pending[n:]
	return n, nil
}

// advance takes blocks from the stream until some data is pending, or the gap has ended.
func (g *tarGap) advance() {
	for len(g.pending) == 0 && !g.walk.level.walker.stopped() {
		data := g.block[:g.walk.distanceToHeader()]
		if len(data) == 0 {
			return
		}
		_, _ = io.ReadFull(g.walk.stream, data) // they have been peeked at
		inside := min(max(g.statedSize-g.taken, 0), int64(len(data)))
		g.taken += int64(len(data))
		if g.statedSize >= 0 && wire.IsZero(data[inside:]) {
			g.pending = data[:inside]
			g.padding += int64(len(data)) - inside
			continue
		}
		g.pending = data
		g.owed = g.padding
		g.padding = 0
	}
}

// distanceToHeader returns how many of the next block's bytes come before a sound header or the end.
func (t *tarWalk) distanceToHeader() int {
	ahead := t.stream.peek(2 * blockSize)
	if len(ahead) >= blockSize && isTarHeader(ahead) {
		return 0
	}
	for at := 1; at < blockSize && at+blockSize <= len(ahead); at++ {
		if mayHaveTarSum(ahead[at:]) && t.isShiftedHeader(ahead[at:]) {
			return at
		}
	}
	return min(len(ahead), blockSize)
}

// isShiftedHeader judges a header that is out of step with the blocks, as after bytes were lost. A capture of a file
// transfer holds such headers too, so it must name the same user as the last one.
func (t *tarWalk) isShiftedHeader(block []byte) bool {
	if t.latest == nil || !isTarHeader(block) {
		return false
	}
	if hasTarMagic(block) {
		return tarString(block[tarUserNameAt:][:tarUserSize]) == t.latest.Uname
	}
	user, ok := parseOctal(block[tarUserIDAt:tarUserIDEnd]) // Version 7 has only the number
	return ok && user == int64(t.latest.Uid) && t.latest.Uname == ""
}
