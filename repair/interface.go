package repair

import (
	"cmp"
	"fmt"

	"example.com/pcapmend/heuristics"
	"example.com/pcapmend/internal/evidence"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/ngblock"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/variants"
)

const (
	// mostLost is how many interface descriptions in a row can go missing. A higher number is itself damage.
	mostLost = 64
	// consulted is how many packets ahead speak for a missing interface.
	consulted = 256
	// consulting is about the bytes of that many.
	consulting = consulted << 8
)

// A port is an interface of a section.
type port struct {
	*variants.Interface
	// longest is the stated snapshot length, or the link type's limit.
	longest uint32
	// hasSlicedSimple pins the snapshot length: simple packet blocks have been read by it.
	hasSlicedSimple bool
}

// addInterface takes in a well-formed interface description.
func (s *section) addInterface(record *variants.Record) error {
	if len(s.ports) == ngblock.MaxInterfaces {
		return fmt.Errorf("at byte %s, a section has interfaces %w of %s", text.Number(s.win.Offset()), ErrLimit, text.Number(ngblock.MaxInterfaces))
	}
	if given := s.options.Hints.LinkType; given != nil && s.Order.Uint16(record.Block[8:]) != uint16(*given) {
		s.Order.AppendUint16(record.Block[8:8], uint16(*given))
		s.noteAs(linkGiven, s.win.Offset(), "it is now "+given.String())
	}
	d := ngblock.Describe(record.Block, s.Order)
	from := &variants.Interface{LinkType: variants.LinkType(d.Link), SnapLen: d.SnapLen, Resolution: variants.Nano, ByteOrder: evidence.ByteOrder(s.Order)}
	if d.Clock.Unit.FitsMicroseconds() {
		from.Resolution = variants.Micro
	}
	if d.FCSBytes >= 0 && d.FCSBytes%2 == 0 {
		from.FCS = uint32(d.FCSBytes/2)<<28 | linktype.FCSValid
	}
	limit := linktype.MaxPacket(from.LinkType)
	s.Interfaces = append(s.Interfaces, d)
	s.ports = append(s.ports, port{Interface: from, longest: min(cmp.Or(d.SnapLen, limit), limit)})
	record.Kind, record.Interface = variants.KindInterface, from
	return nil
}

// A witness is what the packets ahead say of one interface.
type witness struct {
	packets []variants.Record
	ticks   []uint64
}

func (s *section) consult(v evidence.View) (witnesses map[uint32]*witness, total int) {
	witnesses = map[uint32]*witness{}
	for at := 0; total < consulted; total++ {
		h, data, next, ok := s.NextPacket(v.Upto(evidence.Reach/2), at)
		if !ok {
			break
		}
		w := witnesses[h.Interface]
		if w == nil {
			w = &witness{}
			witnesses[h.Interface] = w
		}
		w.packets, w.ticks, at = append(w.packets, variants.Record{Data: data, Length: h.Original}), append(w.ticks, h.Ticks), next
	}
	return witnesses, total
}

// placePacket gives a packet an interface that exists: its own, guessed from the
// packets ahead, or if no other packet has that number, the one whose clock it fits.
func (s *section) placePacket(v evidence.View, h *ngblock.PacketHead) (bool, error) {
	known := uint32(len(s.ports))
	if h.Interface < known {
		return true, nil
	}
	var witnesses map[uint32]*witness
	lone := h.Interface >= known+mostLost
	if !lone && !s.budget.Afford(consulting) {
		return false, nil
	}
	if !lone {
		var total int
		witnesses, total = s.consult(v)
		w := witnesses[h.Interface]
		lone = w == nil || len(w.packets) == 1 && (total > 2 || s.hasPackets) && h.Interface > known
	}
	if lone && known > 0 {
		moved := *h
		for i := range min(known, mostLost) {
			if moved.Interface = (s.lastPort + i) % known; s.IsNear(s.Time(moved)) {
				s.noteAs(interfaceMended, s.win.Offset(), fmt.Sprintf("%s names interface %d of %d", s.nextPacket(), h.Interface, known))
				*h = moved
				return true, nil
			}
		}
	}
	if witnesses[h.Interface] == nil {
		return false, nil
	}
	return true, s.supplyInterfaces(witnesses, h.Interface+1)
}

// supplyLostInterfaces runs at an interface description that follows damage.
// Descriptions are numbered by their order, so the loss of one, or of a section
// header, would give every later packet the wrong one.
func (s *section) supplyLostInterfaces(v evidence.View) error {
	if !s.budget.Afford(consulting) {
		return nil
	}
	ahead := uint32(0)
	for b := v.Data; ; ahead++ {
		size, framed := ngblock.Framed(b, s.Order)
		if !framed || ngblock.TypeOf(b, s.Order) != ngblock.Interface {
			break
		}
		b = b[size:]
	}
	witnesses, _ := s.consult(v)
	known, used := uint32(len(s.ports)), uint32(0)
	for id := range witnesses {
		if id < known+ahead+mostLost {
			used = max(used, id+1)
		}
	}
	switch {
	case used > known+ahead:
		return s.supplyInterfaces(witnesses, used-ahead)
	case s.hasPackets && used > 0 && used <= min(known, ahead):
		s.ports, s.Interfaces, s.hasPackets, s.lastPort = nil, nil, false, 0
		s.supplyHeader("interfaces are described anew, with no section header")
	}
	return nil
}

// supplyInterfaces guesses descriptions until there are as many as wanted.
func (s *section) supplyInterfaces(witnesses map[uint32]*witness, wanted uint32) error {
	for id := uint32(len(s.ports)); id < wanted; id++ {
		w := cmp.Or(witnesses[id], witnesses[wanted-1], &witness{})
		if err := s.supplyInterface(w.packets, w.ticks); err != nil {
			return err
		}
	}
	return nil
}

func (s *section) supplyInterface(packets []variants.Record, ticks []uint64) error {
	link, told := heuristics.LinkType(packets)
	switch given := s.options.Hints.LinkType; {
	case given != nil:
		link = *given
	case told:
	case s.latest != nil:
		link = s.latest.LinkType
	case len(packets) == 0:
		link = linktype.Ethernet
	default:
		return fmt.Errorf("at byte %s, an interface description is missing, and %w from its packets", text.Number(s.win.Offset()), ErrLinkType)
	}
	unit := guessUnit(ticks)
	options := ngblock.AppendOption(nil, s.Order, ngblock.Comment, []byte("pcapmend: this interface's description was missing and is a guess"))
	options = ngblock.AppendOption(options, s.Order, ngblock.IfTimeUnit, []byte{byte(unit)})
	record := variants.Record{Block: ngblock.AppendInterface(nil, s.Order, uint16(link), 0, options)}
	if err := s.addInterface(&record); err != nil {
		return err
	}
	pending := s.pending
	s.pending = 0
	s.noteAs(interfaceGuessed, s.win.Offset(), fmt.Sprintf("interface %d has no description; its packets read as %v with %d digits to a second", len(s.ports)-1, link, unit))
	s.emit(record, 0)
	s.pending = pending
	return nil
}

// guessUnit picks the decimal unit that dates the packets between 1990 and 2060. No two can.
func guessUnit(ticks []uint64) ngblock.TimeUnit {
	for unit := ngblock.Seconds; unit <= ngblock.Nanoseconds && len(ticks) > 0; unit++ {
		if seconds, _, _ := unit.Rescale(ticks[len(ticks)/2], ngblock.Seconds); evidence.IsDate(seconds) && (unit%3 == 0 || unit > ngblock.Microseconds) {
			return unit
		}
	}
	return ngblock.Microseconds
}
