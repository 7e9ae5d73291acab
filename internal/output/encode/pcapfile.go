package encode

import (
	"bufio"
	"encoding/binary"
	"io"
	"math/bits"

	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/output"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// The layout of standard pcap.
const (
	pcapMajor        = 2
	pcapMinor        = 4
	fileHeaderSize   = 24
	recordHeaderSize = 16
	fractionAt       = 4
	capturedAt       = 8
	// pcapEnd is the first time, in 2106, that 32 bits of seconds cannot hold.
	pcapEnd = (1 << 32) * nanosPerSecond
)

type recordHeader = [recordHeaderSize]byte

// A pcapFile is one output of the pcapEncoder.
type pcapFile struct {
	out    *output.Sink
	header variants.Interface
	// order and nano repeat the header in a form that is quick to test.
	order wire.Order
	nano  bool
	// sizes are those that all readers accept under the header.
	sizes sizeRange
	// lastFCS is what the last packet stated.
	lastFCS uint32
}

func (f *pcapFile) setHeader(header variants.Interface) {
	f.header = header
	f.sizes = routineSizes(header.LinkType, min(header.SnapLen, linktype.LibpcapMaxPacket(header.LinkType)))
}

// lastTime returns the last time that the file can hold.
func (f *pcapFile) lastTime() int64 {
	if f.nano {
		return pcapEnd - 1
	}
	return pcapEnd - nanosPerMicro
}

func fileHeader(header variants.Interface) []byte {
	magic := variants.MagicMicro
	if header.Resolution == variants.Nano {
		magic = variants.MagicNano
	}
	order := wire.OrderOf(header.ByteOrder)
	b := order.AppendUint32(make([]byte, 0, fileHeaderSize), magic)
	b = order.AppendUint16(b, pcapMajor)
	b = order.AppendUint16(b, pcapMinor)
	return order.AppendUint32(b, 0, 0, header.SnapLen, header.FCS|uint32(header.LinkType))
}

// putRecordHeader writes the four fields as two 64-bit words, which is measurably faster for small packets.
func putRecordHeader(head *recordHeader, record *variants.Record, order wire.Order, nano bool) {
	seconds := uint64(record.Time) / nanosPerSecond
	fraction := uint64(record.Time) % nanosPerSecond
	if !nano {
		fraction /= nanosPerMicro
	}
	times := seconds | fraction<<32
	lengths := uint64(len(record.Data)) | uint64(record.Length)<<32
	if order == wire.Big {
		times = bits.ReverseBytes64(seconds<<32 | fraction)
		lengths = bits.ReverseBytes64(bits.RotateLeft64(lengths, 32))
	}
	binary.LittleEndian.PutUint64(head[:], times)
	binary.LittleEndian.PutUint64(head[capturedAt:], lengths)
}

// joinNeighbours finds the packets after the first that lie one record header apart in memory and need nothing but
// a header. It writes their new headers over the old ones, and returns the count and the bytes of them all.
func (f *pcapFile) joinNeighbours(records []variants.Record) (n int, joined []byte) {
	first := &records[0]
	from := first.Interface
	window := first.Data[:cap(first.Data)]
	end := len(first.Data)
	order, nano, sizes := f.order, f.nano, f.sizes
	mayLoseDigits := !nano && from.Resolution == variants.Nano
	for n = 1; n < len(records); n++ {
		record := &records[n]
		data := record.Data
		at := end + recordHeaderSize
		if at >= len(window) || len(data) == 0 || &window[at] != &data[0] {
			break // it lies elsewhere
		}
		if record.Interface != from || !sizes.has(len(data)) {
			break // the file header may have to change
		}
		if uint64(record.Time) >= pcapEnd || record.IfIndex|record.Flags != 0 {
			break // an error or a finding is due
		}
		if mayLoseDigits && record.Time%nanosPerMicro != 0 {
			break
		}
		putRecordHeader((*recordHeader)(window[end:]), record, order, nano)
		end = at + len(data)
	}
	return n, window[:end]
}

// writeAcrossBuffers writes packets that do not fit the free part of the output's buffer.
func (f *pcapFile) writeAcrossBuffers(first *variants.Record, joined []byte) error {
	var head recordHeader
	putRecordHeader(&head, first, f.order, f.nano)
	if err := f.out.Append(head[:]); err != nil {
		return err
	}
	return f.out.Append(joined)
}

// toNanoseconds returns a Rewriter that turns the records of a pcap file, up to an offset, from microseconds.
func toNanoseconds(end int64, order wire.Order) output.Rewriter {
	return func(dst io.Writer, src *bufio.Reader) error {
		if err := copyBytes(dst, src, fileHeaderSize); err != nil {
			return err
		}
		for at := int64(fileHeaderSize); at < end; {
			head, err := src.Peek(recordHeaderSize)
			if err != nil {
				return err
			}
			order.PutUint32(head[fractionAt:], order.Uint32(head[fractionAt:])*nanosPerMicro)
			size := recordHeaderSize + int64(order.Uint32(head[capturedAt:]))
			if err := copyBytes(dst, src, size); err != nil {
				return err
			}
			at += size
		}
		return nil
	}
}

// copyBytes is io.CopyN without its allocation.
func copyBytes(dst io.Writer, src *bufio.Reader, n int64) error {
	for n > 0 {
		piece, err := src.Peek(int(min(n, int64(src.Size()))))
		if err != nil {
			return err
		}
		if _, err := dst.Write(piece); err != nil {
			return err
		}
		src.Discard(len(piece))
		n -= int64(len(piece))
	}
	return nil
}
