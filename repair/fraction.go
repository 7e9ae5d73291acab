package repair

import (
	"fmt"

	"example.com/pcapmend/internal/evidence"
	"example.com/pcapmend/internal/text"
)

// mendTime returns a record's time, with a fraction of a second or more carried into the seconds.
func (p *pcap) mendTime(h evidence.Head) int64 {
	if h.Overflows(p.Tick) && p.note(fractionOverflow, p.win.Offset()) {
		p.describe(fractionOverflow, fmt.Sprintf("%s has a fraction of %s %sseconds", p.nextPacket(), text.Number(h.Fraction), p.from.Resolution))
	}
	return h.Time(p.Tick)
}
