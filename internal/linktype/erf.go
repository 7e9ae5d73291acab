package linktype

import "encoding/binary"

// A packet of link type ERF starts with its own time: seconds and a binary fraction, 32 bits each, little-endian.
const (
	erfHeaderSize  = 16
	erfFraction    = 1<<32 - 1
	nanosPerSecond = 1_000_000_000
)

// ERFTime returns the time in a packet's ERF header, to the nearest nanosecond since 1970, if it holds that header.
func ERFTime(packet []byte) (nanos int64, ok bool) {
	if len(packet) < erfHeaderSize {
		return 0, false
	}
	stamp := binary.LittleEndian.Uint64(packet)
	const half = 1 << 31
	fraction := (stamp&erfFraction*nanosPerSecond + half) >> 32
	return int64(stamp>>32*nanosPerSecond + fraction), true
}

// PutERFTime is the inverse of ERFTime, for the years 1970 to 2106.
func PutERFTime(packet []byte, nanos int64) {
	seconds := uint64(nanos) / nanosPerSecond
	fraction := (uint64(nanos)%nanosPerSecond<<32 + nanosPerSecond/2) / nanosPerSecond
	binary.LittleEndian.PutUint64(packet, seconds<<32|fraction)
}
