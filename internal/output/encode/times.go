package encode

import (
	"fmt"
	"math"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

func unitOf(r variants.Resolution) ngblock.TimeUnit {
	if r == variants.Nano {
		return ngblock.Nanoseconds
	}
	return ngblock.Microseconds
}

func ticksError(record *variants.Record) error {
	return fmt.Errorf("the record at byte %s has %w in 64 bits at this resolution",
		text.Number(record.Offset), ErrTimeRange)
}

// lastTime is the last whole microsecond that Record.Time can hold.
const lastTime = math.MaxInt64 / nanosPerMicro * nanosPerMicro

// clampTime gives a packet the nearest time from 1970 up to a last one.
func clampTime(log *finding.Log, record *variants.Record, last int64) {
	record.Time = min(max(record.Time, 0), last)
	record.Marks &^= variants.Rounded
	log.Add(finding.TimesClamped, record.Offset, 1)
}

// hasNegativeTicks recognises a block whose writer took its time for a signed number. Read as pcapng demands, that
// is centuries ahead, but what it meant is before 1970.
func hasNegativeTicks(record *variants.Record, order wire.Order) bool {
	isTimed := record.Block != nil && ngblock.TypeOf(record.Block, order).Timed()
	return isTimed && record.Time == math.MaxInt64 && ngblock.Ticks(record.Block[ngblock.TimeAt:], order) > math.MaxInt64
}

// startsTooEarly reports whether a clock, such as .NET's from the year 1, would run out of 64 bits of nanoseconds
// before the years of real captures. Turned to nanoseconds, it counts from 1970.
func (e *pcapngEncoder) startsTooEarly(clock ngblock.Clock) bool {
	const earliest = -math.MaxInt64 / nanosPerSecond
	return clock.Offset < earliest && e.options.Resolution == variants.Nano && clock.Unit != ngblock.Nanoseconds
}

// rescale turns a time in place to the resolution that was asked for, and reports whether no digit was lost.
func (e *pcapngEncoder) rescale(time []byte, i *iface, record *variants.Record) (exact bool, err error) {
	order := e.section.readOrder
	stated := ngblock.Ticks(time, order)
	ticks, exact, fits := i.clock.Unit.Rescale(stated, unitOf(e.options.Resolution))
	nearest := uint64(lastTime)
	if stated > math.MaxInt64 { // as in hasNegativeTicks
		nearest = 0
	}
	if e.startsTooEarly(i.clock) {
		nanos, _ := i.clock.Time(stated)
		ticks = uint64(max(nanos, 0))
		nearest = ticks
		fits = nanos >= 0 && nanos != math.MaxInt64 || stated == 0 // zero stands for no time
	}
	if !fits && !e.options.ClampTimes {
		return false, ticksError(record)
	}
	if !fits {
		ticks = nearest
		e.log.Add(finding.TimesClamped, record.Offset, 1)
	}
	ngblock.PutTicks(time, order, ticks)
	return exact, nil
}

func (e *pcapngEncoder) rescaleStatistics(record *variants.Record) error {
	order := e.section.readOrder
	i := &e.section.ifaces[order.Uint32(record.Block[ngblock.InterfaceIDAt:])]
	_, err := e.rescale(record.Block[ngblock.TimeAt:], i, record)
	for option := range ngblock.Options(ngblock.OptionsOf(record.Block, order), order) {
		if err == nil && (option.Code == ngblock.StatsStart || option.Code == ngblock.StatsEnd) {
			_, err = e.rescale(option.Value, i, record)
		}
	}
	return err
}

// A packet of link type ERF has two times. Wireshark shows that of the ERF header in pcap, and that of the block in
// pcapng. So the one that counted must be copied to the other when the format changes.

// resolutionInPcapng returns the resolution for an interface that did not come from pcapng.
func resolutionInPcapng(from *variants.Interface) variants.Resolution {
	if from.LinkType == linktype.ERF {
		return variants.Nano
	}
	return from.Resolution
}

func isSameMicrosecond(a, b int64) bool { return max(a, b)-min(a, b) < nanosPerMicro }

// takeERFTime gives a packet that has no block the time in its ERF header.
func (e *pcapngEncoder) takeERFTime(record *variants.Record) {
	time, ok := linktype.ERFTime(record.Data)
	mayBeEdited := e.options.Source == FromCaller && !isSameMicrosecond(time, record.Time)
	if ok && time != record.Time && !mayBeEdited {
		record.Time = time
		e.log.Add(finding.ERFTimesTaken, record.Offset, 1)
	}
}

// putERFTime gives the ERF header of a packet from pcapng the time of its block, unless it only has more digits.
func putERFTime(log *finding.Log, record *variants.Record) {
	time, ok := linktype.ERFTime(record.Data)
	if ok && record.Marks&variants.Untimed == 0 && !isSameMicrosecond(time, record.Time) {
		linktype.PutERFTime(record.Data, record.Time)
		log.Add(finding.ERFTimesReplaced, record.Offset, 1)
	}
}
