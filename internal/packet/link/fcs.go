package link

import (
	"hash/crc32"

	"example.com/pcapmend/internal/wire"
)

// An FCS is what is known of a frame check sequence.
type FCS struct {
	// Size is how many bytes were taken off the end as one.
	Size int
	// HasFailed says that the capturing device found it wrong.
	HasFailed bool

	// stated is its value, if it is a CRC-32 that was captured.
	stated     uint32
	isCaptured bool
	// covered is the Ethernet or 802.11 frame before it. A radio's padding, from padAt to padEnd, is not under it.
	covered       []byte
	padAt, padEnd uint8
}

// CRC returns the CRC-32 that a frame ends with and the one that its bytes have, if both can be had.
func (c *FCS) CRC() (stated, computed uint32, ok bool) {
	if !c.isCaptured || len(c.covered) == 0 {
		return 0, 0, false
	}
	beforePadding := crc32.ChecksumIEEE(c.covered[:c.padAt])
	return c.stated, crc32.Update(beforePadding, crc32.IEEETable, c.covered[c.padEnd:]), true
}

// takeFCS takes the FCS off once, though both the file and a radio header may tell of it.
func (f *Frame) takeFCS(size int) {
	if f.FCS.Size > 0 {
		return
	}
	f.FCS.Size = size
	if size == crc32.Size {
		f.FCS.stated, f.FCS.isCaptured = f.lastWord()
	}
	f.limit(f.Length - int64(size))
}

// LacksFCS reports whether what was taken off as an FCS is the end of an IP packet. What a host sends has no FCS yet,
// whatever the file states.
func (f *Frame) LacksFCS() bool {
	if f.FCS.Size == 0 || f.IsSubframe() {
		return false
	}
	inner := *f
	inner.Unwrap()
	return inner.IsIP() && ipSize(inner.Payload) == inner.Length+int64(f.FCS.Size)
}

// KeepFCS gives the payload back what was taken off it as an FCS, for a caller that knows better where it ends.
// It takes the packet that was read.
func (f *Frame) KeepFCS(packet []byte) {
	f.Payload = packet[f.At:min(len(packet), f.At+len(f.Payload)+f.FCS.Size)]
	f.Length += int64(f.FCS.Size)
	f.FCS = FCS{HasFailed: f.FCS.HasFailed}
}

// seekFCS takes off an FCS that nothing states. A right one proves itself.
func (f *Frame) seekFCS() {
	if !f.seeksFCS || f.FCS.Size > 0 {
		return
	}
	last, ok := f.lastWord()
	if ok && last == crc32.ChecksumIEEE(f.Payload[:len(f.Payload)-crc32.Size]) {
		f.takeFCS(crc32.Size)
	}
}

// lastWord returns what would be the CRC-32 of a payload, if its end was captured.
func (f *Frame) lastWord() (uint32, bool) {
	end := len(f.Payload) - crc32.Size
	if end <= 0 || int64(len(f.Payload)) != f.Length {
		return 0, false
	}
	return wire.Little.Uint32(f.Payload[end:]), true
}
