package compress

import (
	"bytes"
	"errors"
	"io"
	"math/bits"

	"example.com/pcapmend/compress/internal/bzip2"
	"example.com/pcapmend/internal/input/compression"
	"example.com/pcapmend/internal/text"
)

const (
	// bzip2Header starts a stream with the largest blocks.
	bzip2Header = compression.Bzip2Magic + "9"
)

var (
	errBzip2Level    = errors.New("the block size in the header is invalid")
	errBzip2Magic    = errors.New("no block starts here")
	errBzip2Block    = errors.New("a block fails its checksum")
	errBzip2Checksum = errors.New("the stream fails its checksum")
)

type bzip2Member struct {
	in *input
	// bit is how many bits of the input's next byte have been read.
	bit int
	// searchFrom is the bit of the input from which to look for a block after a failure.
	searchFrom int64
	// limit is the most that a block may hold.
	limit    int
	checksum uint32
	resumed  bool
	// block is being read. It belongs to own, or to a job that ran ahead.
	block *bzip2.Block
	own   *bzip2Job
	ahead lookahead[*bzip2Job]
}

func likelyBzip2(b []byte) bool {
	return len(b) >= signatureSize && bytes.HasPrefix(b, []byte(compression.Bzip2Magic)) && followsBzip2Magic(b)
}

// followsBzip2Magic asks for the magic number of a first block, or of an empty stream's end.
func followsBzip2Magic(b []byte) bool {
	next := string(b[len(bzip2Header):signatureSize])
	return next == "1AY&SY" || next == "\x17\x72\x45\x38\x50\x90"
}

// startsBzip2 tells a member, even one whose first block is damaged, from text that starts with "BZh".
func startsBzip2(in *input) bool {
	head := in.peek(signatureSize)
	switch {
	case len(head) < signatureSize || !isBzip2Level(head[len(compression.Bzip2Magic)]):
		return false
	case followsBzip2Magic(head):
		return true
	}
	head = in.peekUpTo(headSize)
	return len(head) == headSize && !text.IsText(head)
}

func isBzip2Level(digit byte) bool { return digit >= '1' && digit <= '9' }

func (m *bzip2Member) begin(in *input) error {
	m.in = in
	m.bit = 0
	m.block = nil
	m.checksum = 0
	m.resumed = false
	header, err := in.take(len(bzip2Header))
	m.searchFrom = m.bitPosition()
	if err != nil {
		return err
	}
	level := header[len(compression.Bzip2Magic)]
	if !isBzip2Level(level) {
		return errBzip2Level
	}
	m.limit = int(level-'0') * bzip2.LevelSize
	return nil
}

func (m *bzip2Member) bitPosition() int64 { return 8*m.in.position() + int64(m.bit) }

// moveOn moves to a bit that is counted from the start of the input's next byte.
func (m *bzip2Member) moveOn(bit int) {
	m.in.at += bit / 8
	m.bit = bit % 8
}

func (m *bzip2Member) Read(p []byte) (int, error) {
	for {
		if m.block != nil {
			if n := m.block.Expand(p); n > 0 {
				return n, nil
			}
		}
		if err := m.nextBlock(); err != nil {
			m.block = nil
			m.moveOn((m.bit + 7) &^ 7)
			m.ahead.dropBefore(m.searchFrom)
			return 0, err
		}
	}
}

func (m *bzip2Member) nextBlock() error {
	if m.block != nil && !m.block.Sound {
		return errBzip2Block
	}
	m.searchFrom = m.bitPosition() + 1
	job := m.ahead.take(m.in, m.bitPosition(), 2*cores(), m.startJob)
	if job != nil && job.err == nil && job.block.Size() <= m.limit {
		m.moveOn(job.end)
		m.startBlock(&job.block)
		return nil
	}
	source := &bzip2.Bits{Data: m.blockInput(0), At: m.bit}
	source.More = func() []byte { return m.blockInput(len(source.Data) + 1) }
	err := m.unpackNext(source)
	if err != nil && err != io.EOF {
		return m.fail(source, err)
	}
	m.moveOn(source.At)
	return err
}

// blockInput returns the input from the next block on, which is not consumed until the block ends.
func (m *bzip2Member) blockInput(size int) []byte {
	b := m.in.peek(min(size, bzip2.LargestCompressed))
	return b[:min(len(b), bzip2.LargestCompressed)]
}

// unpackNext reads a block, or the stream's end.
func (m *bzip2Member) unpackNext(source *bzip2.Bits) error {
	switch source.Read(bzip2.MagicBits) {
	case bzip2.BlockMagic:
		if m.own == nil {
			m.own = bzip2Jobs.Get().(*bzip2Job)
		}
		if err := m.own.block.Unpack(source, m.limit); err != nil {
			return err
		}
		m.startBlock(&m.own.block)
		return nil
	case bzip2.EndMagic:
		// Of a resumed member, each block has passed its own checksum.
		isSound := uint32(source.Read(32)) == m.checksum || m.resumed
		if !isSound || source.Err() != nil {
			return errBzip2Checksum
		}
		return io.EOF
	}
	return errBzip2Magic
}

func (m *bzip2Member) startBlock(block *bzip2.Block) {
	m.block = block
	m.checksum = bits.RotateLeft32(m.checksum, 1) ^ block.Checksum
}

// fail leaves the input where a block failed, or at a member that it has run on into.
func (m *bzip2Member) fail(source *bzip2.Bits, err error) error {
	end := source.At / 8
	if source.Err() != nil {
		end = len(source.Data)
		err = source.Err()
	}
	b := m.in.peek(end + signatureSize)
	for at := range end {
		if b[at] == compression.Bzip2Magic[0] && likelyBzip2(b[at:]) {
			m.moveOn(8 * at)
			return io.ErrUnexpectedEOF
		}
	}
	m.moveOn(max(8*end, source.At))
	m.in.starved = source.Err() != nil && end < bzip2.LargestCompressed
	return err
}

// remains is nothing, as the transform needs all of a block.
func (*bzip2Member) remains() []byte { return nil }

// resume looks for a block's magic number, which may start at any bit.
func (m *bzip2Member) resume() bool {
	// Blocks are less than a megabyte apart. Beyond the input's history there would be no way back to a member.
	const reach = 2 * history
	from := max(m.searchFrom, 8*(m.in.position()-history))
	m.in.seek(from / 8)
	b := m.in.peekUpTo(reach)
	magic, bit := bzip2.FindMagic(b, int(from%8))
	for magic == bzip2.EndMagic {
		magic, bit = bzip2.FindMagic(b, bit+1)
	}
	if magic == 0 || bit/8+signatureSize > len(b) {
		return false
	}
	for at := range bit/8 + 1 {
		if isLikelyMember(b[at:]) {
			return false
		}
	}
	m.moveOn(bit)
	m.limit = bzip2.LargestBlock
	m.resumed = true
	return true
}

func (m *bzip2Member) close() {
	m.ahead.reset()
	m.block = nil
	if m.own != nil {
		m.own.recycle()
		m.own = nil
	}
}
