package framing

import (
	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/format/pcap/layout"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/variants"
)

// A Unit is the length of a tick.
type Unit = ngblock.TimeUnit

// The units of pcap. In pcapng there are others.
const Microseconds, Nanoseconds = ngblock.Microseconds, ngblock.Nanoseconds

// UnitOf returns the unit of a resolution.
func UnitOf(resolution variants.Resolution) Unit {
	if resolution == variants.Nano {
		return Nanoseconds
	}
	return Microseconds
}

// Time returns the time in a packet's header, in nanoseconds. The unit is that of pcap's fractions. A block's time is
// read in the unit that BlockUnit guesses, so that it compares with those of blocks whose interface is not known.
func (f *Framing) Time(header []byte, unit Unit) int64 {
	switch {
	case f.blocks:
		clock := ngblock.Clock{Unit: f.BlockUnit(header)}
		time, _ := clock.Time(ngblock.Ticks(header[ngblock.TimeAt:], f.layout.Order))
		return time
	case unit == Nanoseconds:
		return f.layout.Read(header).Time(layout.Nanosecond)
	}
	return f.layout.Read(header).Time(layout.Microsecond)
}

// BlockUnit returns the unit in which a packet block's time is a date, or else microseconds.
func (f *Framing) BlockUnit(header []byte) Unit {
	const milliseconds, tenthsOfMicroseconds Unit = 3, 7
	ticks := ngblock.Ticks(header[ngblock.TimeAt:], f.layout.Order)
	for _, unit := range [...]Unit{Microseconds, Nanoseconds, tenthsOfMicroseconds, milliseconds} {
		seconds, _, _ := unit.Rescale(ticks, ngblock.Seconds)
		if resync.IsDate(seconds) {
			return unit
		}
	}
	return Microseconds
}
