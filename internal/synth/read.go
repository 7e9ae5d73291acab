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

// Read reads standard pcap as far as it can, and fails unless the file keeps every rule of strict output.
func Read(b []byte) (c Capture, err error) {
	if len(b) < 24 {
		return c, errors.New("no file header")
	}
	if c.Order = Little; b[0] == 0xa1 {
		c.Order = Big
	}
	o := c.Order
	c.Magic, c.Major, c.Minor, c.SnapLen, c.Link = o.Uint32(b), o.Uint16(b[4:]), o.Uint16(b[6:]), o.Uint32(b[16:]), o.Uint32(b[20:])
	if c.Magic != micro && c.Magic != nano || c.Major != 2 || c.Minor != 4 {
		return c, fmt.Errorf("no standard header: % x", b[:24])
	}
	if o.Uint64(b[8:]) != 0 || c.Link&0x0bff0000 != 0 || c.SnapLen == 0 {
		err = fmt.Errorf("the header has wrong fields: % x", b[:24])
	}
	tick := int64(1000)
	if c.Nano = c.Magic == nano; c.Nano {
		tick = 1
	}
	for b = b[24:]; len(b) > 0; {
		if len(b) < 16 || uint64(o.Uint32(b[8:])) > uint64(len(b)-16) {
			return c, fmt.Errorf("packet %d is cut", len(c.Packets)+1)
		}
		fraction, captured, length := int64(o.Uint32(b[4:]))*tick, o.Uint32(b[8:]), o.Uint32(b[12:])
		c.Packets = append(c.Packets, Packet{int64(o.Uint32(b))*1e9 + fraction, length, b[16 : 16+captured]})
		if err == nil && (fraction >= 1e9 || captured > length || captured > c.SnapLen) {
			err = fmt.Errorf("packet %d has wrong fields: % x", len(c.Packets), b[:16])
		}
		b = b[16+captured:]
	}
	return c, err
}
