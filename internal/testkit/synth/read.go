package synth

import (
	"errors"
	"fmt"
)

// A Capture is a standard pcap file as read.
type Capture struct {
	Format
	Packets []Packet
}

const fileHeaderSize, recordHeaderSize = 24, 16

// Read reads standard pcap as far as it can, and fails unless the file keeps every rule of strict output.
func Read(b []byte) (c Capture, err error) {
	if len(b) < fileHeaderSize {
		return c, errors.New("no file header")
	}
	c.Format = readHeader(b)
	if c.Magic != micro && c.Magic != nano || c.Major != 2 || c.Minor != 4 {
		return c, fmt.Errorf("no standard header: % x", b[:fileHeaderSize])
	}
	const reservedLinkBits = 0x0bff0000
	if c.Order.Uint64(b[8:]) != 0 || c.Link&reservedLinkBits != 0 || c.SnapLen == 0 {
		err = fmt.Errorf("the header has wrong fields: % x", b[:fileHeaderSize])
	}
	tick := int64(1000)
	if c.Nano {
		tick = 1
	}
	for b = b[fileHeaderSize:]; len(b) > 0; {
		if len(b) < recordHeaderSize || uint64(c.Order.Uint32(b[8:])) > uint64(len(b)-recordHeaderSize) {
			return c, fmt.Errorf("packet %d is cut", len(c.Packets)+1)
		}
		fraction := int64(c.Order.Uint32(b[4:])) * tick
		captured := c.Order.Uint32(b[8:])
		p := Packet{
			Time:   int64(c.Order.Uint32(b))*1e9 + fraction,
			Length: c.Order.Uint32(b[12:]),
			Data:   b[recordHeaderSize : recordHeaderSize+captured],
		}
		c.Packets = append(c.Packets, p)
		if err == nil && (fraction >= 1e9 || captured > p.Length || captured > c.SnapLen) {
			err = fmt.Errorf("packet %d has wrong fields: % x", len(c.Packets), b[:recordHeaderSize])
		}
		b = b[recordHeaderSize+captured:]
	}
	return c, err
}

func readHeader(b []byte) Format {
	order := Little
	if b[0] == micro>>24 {
		order = Big
	}
	return Format{
		Order: order, Magic: order.Uint32(b), Nano: order.Uint32(b) == nano,
		Major: order.Uint16(b[4:]), Minor: order.Uint16(b[6:]),
		SnapLen: order.Uint32(b[16:]), Link: order.Uint32(b[20:]),
	}
}
