package pcapng

import (
	"fmt"
	"math"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format/ngblock"
)

// isImplausible recognises a time that is beyond the years 1678 to 2262, which nanoseconds in 64 bits can count.
func isImplausible(time int64) bool { return time == math.MaxInt64 || time == math.MinInt64 }

func (d *decoder) noteImplausibleTime() {
	d.in.Log.NoteLazily(finding.TimesImplausible, func() string {
		return d.in.Log.NextPacket() + " is dated before 1678 or after 2262"
	})
}

// checkClock returns a better way to read the times of an interface, if there is one and a guess is allowed.
func (d *decoder) checkClock(stated ngblock.Clock, ticks []uint64) (timing, bool) {
	if !d.in.Salvages() {
		return timing{}, false
	}
	guess, guessed := guessTiming(stated, ticks)
	if guessed && d.in.Env.Hints.Variant != "" { // the user wants them as stated
		d.in.Used.Variant = true
		return timing{}, false
	}
	return guess, guessed
}

func (d *decoder) noteTiming(id uint32, guess timing) {
	d.in.Log.NoteLazily(finding.TimeUnitGuessed, func() string {
		return fmt.Sprintf("the times of interface %d are real dates only as %v; --variant pcapng takes them as stated",
			id, guess)
	})
}

// withClock returns an interface description that states a clock.
func (d *decoder) withClock(description []byte, clock ngblock.Clock) []byte {
	if ngblock.Describe(description, d.order).Clock == clock {
		return description
	}
	options := ngblock.OptionsOf(description, d.order)
	options = ngblock.AppendOptionsExcept(nil, options, d.order, ngblock.IfTimeUnit, ngblock.IfOffset)
	options = ngblock.AppendOption(options, d.order, ngblock.IfTimeUnit, []byte{byte(clock.Unit)})
	if clock.Offset != 0 {
		options = ngblock.AppendOption(options, d.order, ngblock.IfOffset, d.order.AppendUint64(nil, uint64(clock.Offset)))
	}
	return d.withOptions(description, options)
}

// retime turns a time as it was written into the ticks that the interface's description calls for.
func (d *decoder) retime(id uint32, written uint64) (ticks uint64, exact bool) {
	source := &d.classifier.Interfaces[id]
	unit := d.ifaces[id].clock.Unit
	ticks = source.Words.Count(written)
	if source.Clock.Unit == unit {
		return ticks, true
	}
	ticks, exact, fits := source.Clock.Unit.Rescale(ticks, unit)
	if !fits {
		return math.MaxUint64, true
	}
	return ticks, exact
}

func (d *decoder) retimePacket(h ngblock.PacketHead) uint64 {
	ticks, exact := d.retime(h.Interface, h.Ticks)
	if !exact {
		d.in.Log.Add(finding.DigitsLost, d.in.Offset(), 1)
	}
	return ticks
}

// retimeStatistics rewrites the times of a well-formed statistics block, in place.
func (d *decoder) retimeStatistics(block []byte) {
	id := d.order.Uint32(block[ngblock.BodyAt:])
	rewrite := func(time []byte) {
		ticks, _ := d.retime(id, ngblock.Ticks(time, d.order))
		ngblock.PutTicks(time, d.order, ticks)
	}
	rewrite(block[ngblock.TimeAt:])
	for option := range ngblock.Options(ngblock.OptionsOf(block, d.order), d.order) {
		if option.Code == ngblock.StatsStart || option.Code == ngblock.StatsEnd {
			rewrite(option.Value)
		}
	}
}
