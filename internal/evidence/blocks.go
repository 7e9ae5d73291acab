package evidence

import (
	"bytes"

	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/ngblock"
	"example.com/pcapmend/internal/wire"
)

const (
	// A packet block whose type, interface and three lengths are in keeping with each other.
	bitsPacketBlock Bits = 12
	// A block whose length is borne out by its trailer or its packet.
	bitsFramed Bits = 24
	// lengthError is how far off the writers that miscount their blocks have been.
	lengthError = 128
	// mostPacketOptions allows a packet a comment of the greatest length, twice.
	mostPacketOptions = 1 << 17
)

// A BlockJudge weighs the blocks of one pcapng section.
type BlockJudge struct {
	seeker
	Order wire.Order
	// Interfaces, and whether the section has simple packet blocks, are kept by the caller.
	Interfaces []ngblock.Description
	HasSimple  bool
}

// NewBlockJudge returns a judge for a section in a byte order.
func NewBlockJudge(order wire.Order, catalog *Catalog, budget *Budget) *BlockJudge {
	j := &BlockJudge{Order: order}
	j.seeker = seeker{framing: j, catalog: catalog, budget: budget}
	return j
}

// Learn takes in a sound packet block's size and time.
func (j *BlockJudge) Learn(size int, time int64) {
	j.largest = max(j.largest, size)
	j.learnTime(time)
}

// Expect readies a judge that has seen no packet yet, from the longest chain of blocks ahead.
func (j *BlockJudge) Expect(v View) {
	if j.clock.set || !j.budget.Afford(min(len(v.Data), outlook)) {
		return
	}
	var best claim
	var payload []byte
	longest, to := 0, min(len(v.Data), outlook)
	for at, first, ok := j.nextCredible(v, 0, to); ok && j.budget.Afford(outlook/16); at, first, ok = j.nextCredible(v, at+1, to) {
		end := at
		for size, ok := ngblock.Framed(v.Data[end:], j.Order); ok && end < to; size, ok = ngblock.Framed(v.Data[end:], j.Order) {
			end += size
		}
		if !first.untimed && end-at > longest {
			best, longest, payload = first, end-at, v.Data[at+8:at+first.size]
			at = end - 1
		}
	}
	if longest > 0 {
		j.clock.expect(best.time)
		j.largest, j.carrier = best.size, j.carries(payload)
	}
}

func (j *BlockJudge) sift(b []byte, from, to int) int {
	last := min(to, len(b)-ngblock.SmallestBlock+1)
	for at := from; at < last; at++ {
		if at = siftLengths(b, j.Order, at, last); at < last {
			if t := ngblock.TypeOf(b[at:], j.Order); t <= ngblock.Secrets {
				return at
			}
		}
	}
	return to
}

func (j *BlockJudge) claim(b []byte) (claim, bool) {
	if len(b) < ngblock.SmallestBlock || isFilling(b) {
		return claim{}, false
	}
	t := ngblock.TypeOf(b, j.Order)
	if !t.Timed() {
		size, framed := ngblock.Framed(b, j.Order)
		if !framed || !t.Known() || !j.wellFormed(t, b[:size-ngblock.TrailerSize]) {
			return claim{}, false
		}
		_, opens := ngblock.Framed(b[size:], j.Order)
		c := claim{size: size, bits: bitsFramed, untimed: true, opens: opens}
		if t == ngblock.SimplePacket && j.clock.started && !j.HasSimple { // few files mix them with others
			c.bits = bitsPacketBlock
		}
		return c, true
	}
	h, ok := j.PacketHead(b)
	if !ok {
		return claim{}, false
	}
	bare, stated := bareSize(h), int(min(j.Order.Uint32(b[4:]), 1<<30))
	if stated < bare-lengthError || stated > bare+mostPacketOptions {
		return claim{}, false
	}
	c := claim{size: max(bare, ngblock.Pad(stated)), time: j.Time(h), bits: bitsPacketBlock}
	if _, framed := ngblock.Framed(b, j.Order); framed && stated >= bare {
		c.bits = bitsFramed
	} else if h.Captured != 0 && (stated == bare || h.Captured == h.Original && t == ngblock.EnhancedPacket && stated < bare+1024) {
		c.bits = bitsFramed
	}
	return c, true
}

// wellFormed is stricter than reading is: payloads are full of small numbers that repeat.
func (j *BlockJudge) wellFormed(t ngblock.BlockType, body []byte) bool {
	at, ok := ngblock.OptionsAt(body, j.Order)
	switch {
	case !ok || !j.budget.Afford(len(body)/16):
		return false
	case t == ngblock.SimplePacket:
		original := j.Order.Uint32(body[8:])
		room := uint32(len(body) - ngblock.SimpleHeadSize)
		return room > 0 && (original <= room && room-original < 4 || len(j.Interfaces) > 0 && room-j.Interfaces[0].SnapLen < 4)
	case t == ngblock.Interface && (j.Order.Uint16(body[10:]) != 0 || !linktype.Registered(linktype.Type(j.Order.Uint16(body[8:])))):
		return false
	case t == ngblock.Journal:
		return bytes.Contains(body, []byte("_TIMESTAMP="))
	case t == ngblock.Names && at < 20:
		return false
	}
	return ngblock.SoundOptions(t, body[at:], j.Order)
}

// bareSize is the size of a packet block that has no options.
func bareSize(h ngblock.PacketHead) int {
	return ngblock.PacketHeadSize + ngblock.Pad(int(h.Captured)) + ngblock.TrailerSize
}

// PacketHead reads the head of the packet block that b starts with, if its fields are within reason.
func (j *BlockJudge) PacketHead(b []byte) (ngblock.PacketHead, bool) {
	if len(b) < ngblock.PacketHeadSize {
		return ngblock.PacketHead{}, false
	}
	h := ngblock.ReadPacketHead(b, j.Order)
	limit := uint32(linktype.UsualMaxPacket)
	if h.Interface < uint32(len(j.Interfaces)) {
		limit = linktype.MaxPacket(linktype.Type(j.Interfaces[h.Interface].Link))
	}
	return h, h.Interface < ngblock.MaxInterfaces && h.Captured <= limit &&
		h.Captured <= h.Original+lengthError && h.Original <= max(limit, wireLimit)
}

// Time reads a packet's time, as microseconds if its interface is unknown.
func (j *BlockJudge) Time(h ngblock.PacketHead) int64 {
	clock := ngblock.Clock{Unit: ngblock.Microseconds}
	if h.Interface < uint32(len(j.Interfaces)) {
		clock = j.Interfaces[h.Interface].Clock
	}
	time, _ := clock.Time(h.Ticks)
	return time
}

// opens reports whether a block starts at an offset, or the stream ends there.
func (j *BlockJudge) opens(v View, at int) bool {
	if at >= len(v.Data) {
		return v.endsAt(at)
	}
	b := v.Data[at:]
	if _, framed := ngblock.Framed(b, j.Order); framed || j.catalog.IsHeader(b) {
		return true
	}
	if len(b) < ngblock.PacketHeadSize {
		return v.Edge != More && (len(b) < 4 || ngblock.TypeOf(b, j.Order).Known())
	}
	if _, ok := j.claim(b); ok {
		return true
	}
	_, ok := j.miscounted(b)
	return ok && ngblock.TypeOf(b, j.Order).Known()
}

// miscounted finds the end of a block whose two lengths agree but are a little off.
func (j *BlockJudge) miscounted(b []byte) (int, bool) {
	stated := j.Order.Uint32(b[4:])
	if stated > 1<<30 || stated < 8 {
		return 0, false
	}
	least := ngblock.TypeOf(b, j.Order).HeadSize() + ngblock.TrailerSize
	for off := range 2 * lengthError {
		size := int(stated) + (off+1)/2*(1-off%2*2) // 0, -1, 1, -2, ...
		if size >= least && size <= len(b) && j.Order.Uint32(b[size-ngblock.TrailerSize:]) == stated {
			return size, true
		}
	}
	return 0, false
}
