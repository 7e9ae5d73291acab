package pcapng

// Interfaces are numbered by the order of their descriptions, so the loss of one, or of a section header, would give
// every later packet the wrong interface. This file infers what is missing from the packets ahead.

import (
	"cmp"
	"fmt"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/packet/linkguess"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/variants"
)

const (
	// mostMissing is how many descriptions in a row can be lost. A higher interface number is itself corrupt.
	mostMissing = 64
	// sampledPackets is how many packets ahead are looked at, and samplingWork about their size.
	sampledPackets = 256
	samplingWork   = sampledPackets << 8
)

// packetsAhead holds a sample for each interface number that the next packets name.
type packetsAhead struct {
	byInterface map[uint32]*packetSample
	count       int
}

func (d *decoder) lookAhead(v resync.View) packetsAhead {
	ahead := packetsAhead{byInterface: map[uint32]*packetSample{}}
	for at := 0; ahead.count < sampledPackets; ahead.count++ {
		p, found := d.classifier.NextPacket(v.Upto(resync.Reach/2), at)
		if !found {
			break
		}
		sample := cmp.Or(ahead.byInterface[p.Head.Interface], &packetSample{})
		sample.packets = append(sample.packets, variants.Record{Data: p.Data, Length: p.Head.Original})
		sample.ticks = append(sample.ticks, p.Head.Ticks)
		ahead.byInterface[p.Head.Interface] = sample
		at = p.End
	}
	return ahead
}

// interfaceFor returns the number of an interface that exists, for the packet that v starts with. If the packet's own
// does not, either its number is corrupt, or its description is missing and is now supplied.
func (d *decoder) interfaceFor(v resync.View, h ngblock.PacketHead) (id uint32, ok bool, err error) {
	switch {
	case d.hasIface(h.Interface):
		return h.Interface, true, nil
	case h.Interface >= uint32(len(d.ifaces))+mostMissing:
		id, ok = d.reassign(h)
		return id, ok, nil
	case !d.in.Budget.Spend(samplingWork):
		return 0, false, nil
	}
	ahead := d.lookAhead(v)
	sample := ahead.byInterface[h.Interface]
	if sample == nil || d.isOneOff(h.Interface, ahead) {
		id, ok = d.reassign(h)
		if ok || sample == nil {
			return id, ok, nil
		}
	}
	return h.Interface, true, d.supplyDescriptions(ahead, h.Interface+1, d.sharedSnapLen())
}

// isOneOff reports whether only one packet among several names an interface, which is not even the next to be described.
func (d *decoder) isOneOff(id uint32, ahead packetsAhead) bool {
	amongSeveral := ahead.count > 2 || d.hasPackets
	return len(ahead.byInterface[id].packets) == 1 && amongSeveral && id > uint32(len(d.ifaces))
}

// reassign gives a packet the first interface in whose unit its time fits the clock. It tries the last one used first.
func (d *decoder) reassign(h ngblock.PacketHead) (uint32, bool) {
	written, known := h.Interface, uint32(len(d.ifaces))
	for i := range min(known, mostMissing) {
		h.Interface = (d.lastIface + i) % known
		if d.classifier.HasLikelyTime(h) {
			detail := fmt.Sprintf("%s names interface %d, which is not described", d.in.Log.NextPacket(), written)
			d.in.Log.Note(finding.InterfaceIDMended, detail)
			return h.Interface, true
		}
	}
	return 0, false
}

// supplyLostDescriptions runs at an interface description that follows damage, to see what the damage took.
func (d *decoder) supplyLostDescriptions(v resync.View) error {
	if !d.in.Budget.Spend(samplingWork) {
		return nil
	}
	known, coming := uint32(len(d.ifaces)), d.countDescriptions(v.Data)
	ahead := d.lookAhead(v)
	var needed uint32
	for id := range ahead.byInterface {
		if id < known+coming+mostMissing {
			needed = max(needed, id+1)
		}
	}
	switch {
	case needed > known+coming:
		return d.supplyDescriptions(ahead, needed-coming, d.order.Uint32(v.Data[ngblock.SnapLenAt:]))
	case d.hasPackets && needed > 0 && needed <= min(known, coming): // the numbers start again
		d.ifaces = nil
		d.classifier.Interfaces = nil
		d.hasPackets = false
		d.lastIface = 0
		d.supplySectionHeader("interfaces are described anew, with no section header")
	}
	return nil
}

// countDescriptions counts the interface descriptions that b starts with.
func (d *decoder) countDescriptions(b []byte) uint32 {
	for count := uint32(0); ; count++ {
		size, framed := ngblock.Framed(b, d.order)
		if !framed || ngblock.TypeOf(b, d.order) != ngblock.Interface {
			return count
		}
		b = b[size:]
	}
}

// supplyDescriptions guesses descriptions until there are as many as wanted. One with no packets copies the last.
func (d *decoder) supplyDescriptions(ahead packetsAhead, wanted, snapLen uint32) error {
	for id := uint32(len(d.ifaces)); id < wanted; id++ {
		sample := cmp.Or(ahead.byInterface[id], ahead.byInterface[wanted-1], &packetSample{})
		if err := d.supplyDescription(sample, snapLen); err != nil {
			return err
		}
	}
	return nil
}

// sharedSnapLen returns the snapshot length of the interfaces so far, as libpcap stops at one that has another.
func (d *decoder) sharedSnapLen() uint32 {
	switch {
	case len(d.ifaces) > 0:
		return d.ifaces[0].public.SnapLen
	case d.in.Seen.Latest != nil:
		return d.in.Seen.Latest.SnapLen
	}
	return 0
}

func (d *decoder) supplyDescription(sample *packetSample, snapLen uint32) error {
	const comment = "pcapmend: this interface's description was missing and is a guess"
	link, ok := d.guessLink(sample.packets)
	if !ok {
		return fmt.Errorf("at byte %s, an interface description is missing, and %w from its packets",
			text.Number(d.in.Offset()), format.ErrLinkType)
	}
	unit := guessUnit(sample.ticks)
	options := ngblock.AppendOption(nil, d.order, ngblock.Comment, []byte(comment))
	options = ngblock.AppendOption(options, d.order, ngblock.IfTimeUnit, []byte{byte(unit)})
	record := variants.Record{Block: ngblock.AppendInterface(nil, d.order, uint16(link), snapLen, options)}
	if err := d.addInterface(&record); err != nil {
		return err
	}
	d.in.Log.Aside(func() {
		d.in.Log.Note(finding.InterfaceGuessed, fmt.Sprintf(
			"interface %d has no description; its packets read as %v with %d digits to a second", len(d.ifaces)-1, link, unit))
		d.in.Emit(record, 0)
	})
	return nil
}

func (d *decoder) guessLink(packets []variants.Record) (variants.LinkType, bool) {
	inferred, ok := linkguess.Infer(packets)
	switch {
	case d.in.Env.Hints.LinkType != nil:
		return *d.in.Env.Hints.LinkType, true
	case ok:
		return inferred, true
	case d.in.Seen.Latest != nil:
		return d.in.Seen.Latest.LinkType, true
	}
	return linktype.Ethernet, len(packets) == 0 // with no packets, any will do
}

// likelyUnits are the decimal units that writers use, as numbers of digits.
var likelyUnits = [...]ngblock.TimeUnit{ngblock.Seconds, 3, ngblock.Microseconds, 7, 8, ngblock.Nanoseconds}

// guessUnit picks the unit in which some times are real dates. No two units can both give those.
func guessUnit(ticks []uint64) ngblock.TimeUnit {
	if len(ticks) == 0 {
		return ngblock.Microseconds
	}
	for _, unit := range likelyUnits {
		seconds, _, _ := unit.Rescale(ticks[len(ticks)/2], ngblock.Seconds)
		if resync.IsDate(seconds) {
			return unit
		}
	}
	return ngblock.Microseconds
}
