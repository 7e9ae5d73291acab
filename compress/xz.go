package compress

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"io"

	"example.com/pcapmend/internal/wire"
)

// xzMember reads one xz stream.
type xzMember struct {
	pieceReader
	in    *input
	check xzCheck
	block xzBlock
	ahead lookahead[*xzJob]
	// start is where the stream starts, and partAt where its last block or its index does, or should.
	start, partAt int64
	// blocks and recordSum are the count and the CRC-32 of the records that the index must have.
	blocks    uint64
	recordSum uint32
	// resumed says that blocks are missing from those.
	resumed bool
}

func (m *xzMember) begin(in *input) error {
	m.ahead.reset()
	m.in = in
	m.start = in.position()
	m.partAt = m.start
	m.blocks = 0
	m.recordSum = 0
	m.resumed = false
	m.block.header = xzBlockHeader{compressed: notStated}
	m.pieceReader = pieceReader{next: m.nextPart}
	header, err := in.take(xzHeaderSize)
	if err == nil {
		m.check, err = parseXzHeader(header)
	}
	return err
}

// nextPart starts on a block, or reads the stream's end.
func (m *xzMember) nextPart() ([]byte, error) {
	m.partAt = m.in.position()
	m.block.header = xzBlockHeader{compressed: notStated}
	job := m.ahead.take(m.in, m.partAt, cores()+1, m.startJob)
	if job != nil && job.sound {
		m.in.at += job.size
		m.record(job.header)
		return job.output, nil
	}
	first := m.in.peek(1)
	if len(first) == 0 || first[0] == xzIndexMark {
		return nil, m.readEnd()
	}
	if err := m.block.begin(m.in, m.check); err != nil {
		return nil, err
	}
	m.next = m.nextPiece
	return nil, nil
}

func (m *xzMember) nextPiece() ([]byte, error) {
	piece, err := m.block.next()
	if err != io.EOF {
		return piece, err
	}
	m.record(m.block.header)
	m.next = m.nextPart
	return piece, nil
}

func (m *xzMember) record(h xzBlockHeader) {
	m.blocks++
	m.recordSum = crc32.Update(m.recordSum, crc32.IEEETable, appendXzRecord(nil, h, m.check))
}

// readEnd reads the index and the footer, and returns io.EOF if they are sound.
func (m *xzMember) readEnd() error {
	if err := m.readIndex(); err != nil {
		return err
	}
	want := m.check.streamFooter(m.in.position() - m.partAt)
	footer, err := m.in.take(xzFooterSize)
	switch {
	case err != nil:
		return err
	case !bytes.Equal(footer, want):
		return errXzFooter
	}
	return io.EOF
}

func (m *xzMember) readIndex() error {
	const smallestBlock = 12
	index := xzIndexReader{in: m.in}
	index.take(1)
	blocks := index.number()
	isPossible := blocks == m.blocks || m.resumed && blocks <= uint64(m.partAt-m.start)/smallestBlock+m.blocks
	if index.err == nil && !isPossible {
		return errXzIndex
	}
	var recordSum uint32
	var record []byte
	for ; blocks > 0 && index.err == nil; blocks-- {
		record = binary.AppendUvarint(record[:0], index.number())
		record = binary.AppendUvarint(record, index.number())
		recordSum = crc32.Update(recordSum, crc32.IEEETable, record)
	}
	isPadded := wire.IsZero(index.take(xzPadding(m.in.position() - m.partAt)))
	want := wire.Little.AppendUint32(nil, index.sum)
	isSound := bytes.Equal(index.take(crc32.Size), want) && isPadded && (recordSum == m.recordSum || m.resumed)
	if index.err == nil && !isSound {
		return errXzIndex
	}
	return index.err
}

// An xzIndexReader sums what it reads, and stops at the first error.
type xzIndexReader struct {
	in  *input
	sum uint32
	err error
}

func (r *xzIndexReader) take(size int) (b []byte) {
	if r.err == nil {
		b, r.err = r.in.take(size)
		r.sum = crc32.Update(r.sum, crc32.IEEETable, b)
	}
	return b
}

func (r *xzIndexReader) ReadByte() (byte, error) {
	if b := r.take(1); r.err == nil {
		return b[0], nil
	}
	return 0, r.err
}

func (r *xzIndexReader) number() uint64 {
	value, err := binary.ReadUvarint(r)
	if r.err == nil && err != nil {
		r.err = errXzIndex
	}
	return value
}

// remains is nothing, since a block is given out up to where it fails.
func (*xzMember) remains() []byte { return nil }

// resume looks for the header of a later block, which has a checksum.
func (m *xzMember) resume() bool {
	if !m.seekStatedEnd() && !m.seekBlock() {
		m.ahead.reset()
		return false
	}
	m.resumed = true
	m.pieceReader = pieceReader{next: m.nextPart}
	return true
}

// seekStatedEnd moves to where the failed block says that the next one starts, if one does.
// A search could be misled by members that the block merely stores.
func (m *xzMember) seekStatedEnd() bool {
	const reach = 32 << 20
	h := m.block.header
	if h.compressed == notStated {
		return false
	}
	ahead := m.partAt + int64(h.size+xzPadding(h.compressed)+m.check.size()) + h.compressed - m.in.position()
	if ahead < 0 || ahead > reach {
		return false
	}
	_, found := peekXzBlockHeader(m.in, int(ahead))
	if found {
		m.in.at += int(ahead)
	}
	return found
}

// seekBlock searches up to the next member.
func (m *xzMember) seekBlock() bool {
	in := m.in
	in.seek(max(m.partAt+1, in.position()-history/2))
	for b := in.peek(signatureSize); len(b) >= signatureSize && !isLikelyMember(b); b = in.peek(signatureSize) {
		if b[1]&xzReservedFlags == 0 {
			if _, found := peekXzBlockHeader(in, 0); found {
				return true
			}
		}
		in.at++
	}
	return false
}

// peekXzBlockHeader reads the header at an offset from the input's next byte, and consumes nothing.
func peekXzBlockHeader(in *input, offset int) (xzBlockHeader, bool) {
	b := in.peek(offset + 1)
	if len(b) <= offset || b[offset] == xzIndexMark {
		return xzBlockHeader{}, false
	}
	end := offset + xzBlockHeaderSize(b[offset])
	b = in.peek(end)
	if len(b) < end {
		return xzBlockHeader{}, false
	}
	return parseXzBlockHeader(b[offset:end])
}

func (m *xzMember) close() { m.ahead.reset() }
