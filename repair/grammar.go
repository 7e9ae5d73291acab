package repair

import (
	"bytes"

	"example.com/pcapmend/heuristics"
	"example.com/pcapmend/internal/evidence"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/ngblock"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// bitsHeader outweighs any record: a magic number, or a block's type and length.
const bitsHeader evidence.Bits = 64

// A grammar is what a restorer needs of a format.
type grammar interface {
	// headSize is how much of a record gives its size.
	headSize() int
	// weigh reads the start of a record that follows one of the given time.
	weigh(start []byte, before int64) (size int, time int64, bits evidence.Bits, ok bool)
	// closes reports whether a record ends as its header says that it must.
	closes(record []byte, headSize int) bool
	// verify says what can be proved of a whole record.
	verify(record []byte) packet.Proof
	learn(record []byte)
}

// restorersFor returns a maker of restorers for each format that the sample's header allows.
func restorersFor(t trial, merged bool) (makers []func() *restorer) {
	hints, catalog := t.hints, evidence.CatalogWith(t.hints.Dialects)
	add := func(g func() grammar) {
		makers = append(makers, func() *restorer { return &restorer{solver: solver{grammar: g(), merged: merged}} })
	}
	const lead = 4 << 10
	start := t.view.Data[:min(len(t.view.Data), lead)]
	at := catalog.FindHeader(start, 0, len(start))
	for _, order := range wire.Orders {
		if magic := bytes.Index(start[:min(len(start), at+12)], ngblock.AppendSection(nil, order)[8:14]); magic >= 0 {
			add(func() grammar { return &blockGrammar{order: order} })
			return makers
		}
	}
	const enough = 8
	settled := t.reading.Dialect != nil && (hints.Variant != "" || t.reading.Records >= enough)
	seen := map[evidence.Format]bool{}
	for i := range catalog.Dialects {
		d := &catalog.Dialects[i]
		if _, ok := evidence.HeaderOf(d, start[at:]); !ok || settled && d.Name != t.reading.Dialect.Name {
			continue
		}
		one := hints
		one.Variant = d.Name
		sample := t.view.From(at).Upto(evidence.Reach / 4)
		reading, ok := heuristics.Detect(sample.Data, sample.Edge == evidence.End, one)
		if !ok || reading.Dialect == nil || seen[formatOf(reading)] {
			continue
		}
		seen[formatOf(reading)] = true
		add(func() grammar {
			return pcapGrammar{evidence.NewJudge(formatOf(reading), catalog, new(evidence.Budget), sample.From(reading.HeaderSize)), catalog, reading.HeaderSize}
		})
	}
	return makers
}

type pcapGrammar struct {
	judge      *evidence.Judge
	catalog    *evidence.Catalog
	headerSize int
}

func (g pcapGrammar) headSize() int { return min(g.judge.HeadSize, g.headerSize) }

func (g pcapGrammar) weigh(start []byte, before int64) (int, int64, evidence.Bits, bool) {
	if g.catalog.IsHeader(start) {
		return g.headerSize, before, bitsHeader, true
	}
	return g.judge.Weigh(start, before)
}

func (pcapGrammar) closes([]byte, int) bool { return true }

func (g pcapGrammar) verify(record []byte) packet.Proof {
	if g.catalog.HasMagic(record) {
		return packet.Unproven
	}
	return g.judge.Verify(record, g.judge.Head(record))
}

func (g pcapGrammar) learn(record []byte) {
	if g.catalog.HasMagic(record) {
		return
	}
	if h := g.judge.Head(record); g.judge.Size(h) == len(record) {
		g.judge.Learn(record, h, false)
	}
}

type blockGrammar struct {
	order wire.Order
	links []variants.LinkType
}

func (*blockGrammar) headSize() int { return 8 }

func (g *blockGrammar) weigh(start []byte, _ int64) (int, int64, evidence.Bits, bool) {
	t, size := ngblock.TypeOf(start, g.order), g.order.Uint32(start[4:])
	if size%4 != 0 || size > linktype.UsualMaxPacket*5/4 || !t.Known() || int(size) < t.HeadSize()+ngblock.TrailerSize {
		return 0, 0, 0, false
	}
	return int(size), 0, bitsHeader, true
}

// closes compares the two lengths as the damage left them, which changed both alike.
func (*blockGrammar) closes(block []byte, headSize int) bool {
	return len(block) > headSize && bytes.HasSuffix(block, block[headSize-4:headSize])
}

func (g *blockGrammar) verify(block []byte) packet.Proof {
	t, body := ngblock.TypeOf(block, g.order), block[:len(block)-ngblock.TrailerSize]
	_, framed := ngblock.Framed(block, g.order)
	at, fits := ngblock.OptionsAt(body, g.order)
	if !framed || !fits || !ngblock.SoundOptions(t, body[at:], g.order) {
		return packet.Broken
	}
	if t.Timed() {
		h := ngblock.ReadPacketHead(body, g.order)
		if h.Captured > h.Original || !wire.IsZero(body[ngblock.PacketHeadSize+h.Captured:at]) {
			return packet.Broken
		}
		if h.Interface < uint32(len(g.links)) {
			return packet.Verify(g.links[h.Interface], body[ngblock.PacketHeadSize:][:h.Captured])
		}
	}
	return packet.Unproven
}

func (g *blockGrammar) learn(block []byte) {
	switch t := ngblock.TypeOf(block, g.order); {
	case t == ngblock.Section:
		g.links = nil
	case t == ngblock.Interface && len(g.links) < ngblock.MaxInterfaces:
		g.links = append(g.links, variants.LinkType(g.order.Uint16(block[8:])))
	}
}
