package evidence

import (
	"example.com/pcapmend/internal/ngblock"
)

// NextPacket returns the head and the bytes of the first credible packet block
// from an offset on, and where to look for the one after. It stops at a section's end.
func (j *BlockJudge) NextPacket(v View, from int) (ngblock.PacketHead, []byte, int, bool) {
	for from < len(v.Data) && !j.catalog.IsHeader(v.Data[from:]) {
		at, c, ok := j.nextCredible(v, from, len(v.Data))
		if !ok {
			break
		}
		if from = at + c.size; !c.untimed {
			h, _ := j.PacketHead(v.Data[at:])
			data := v.Data[at+ngblock.PacketHeadSize:]
			return h, data[:min(len(data), int(h.Captured))], from, true
		}
	}
	return ngblock.PacketHead{}, nil, 0, false
}

// FindBlocks returns the first offset where several well-framed blocks follow each
// other, a packet among them, or where the last of fewer ends the stream.
func (j *BlockJudge) FindBlocks(v View, from, to int) (int, bool) {
	const enough = 3
	var stride stride
	to = min(to, len(v.Data)-ngblock.SmallestBlock+1)
	for start := from; start < to; start = stride.after(start) {
		if start = siftLengths(v.Data, j.Order, start, to); start == to {
			break
		}
		at, blocks, packets := start, 0, 0
		for ; blocks < 4*enough && (blocks < enough || packets == 0); blocks++ {
			size, framed := ngblock.Framed(v.Data[at:], j.Order)
			if !framed {
				break
			}
			c, ok := j.claim(v.Data[at:])
			if !ok {
				break
			}
			if t := ngblock.TypeOf(v.Data[at:], j.Order); !c.untimed && size > bareSize(ngblock.PacketHead{}) || t == ngblock.SimplePacket {
				packets++
			}
			at += size
		}
		if packets > 0 && (blocks >= enough || v.endsAt(at)) {
			return start, true
		}
	}
	return len(v.Data), false
}

// SeekBlock is Seek, and then steps back over whole blocks of the types that searching does not know.
func (j *BlockJudge) SeekBlock(v View, from, to int) (int, bool) {
	j.Expect(v)
	at, found := j.Seek(v, from, to)
	for (found || v.endsAt(at)) && at-ngblock.SmallestBlock >= from {
		start := int64(at) - int64(j.Order.Uint32(v.Data[at-ngblock.TrailerSize:]))
		if start < int64(from) {
			break
		}
		size, framed := ngblock.Framed(v.Data[start:at], j.Order)
		if !framed || int(start)+size != at || isFilling(v.Data[start:]) || !isSpecial(ngblock.TypeOf(v.Data[start:], j.Order)) {
			break
		}
		at, found = int(start), true
	}
	return at, found
}

// isSpecial reports whether a type is a registered or local one, and not a common one with damage.
func isSpecial(t ngblock.BlockType) bool {
	const lastRegistered, local, lastLocal = 0xfff, 0x80000000, 0x8000ffff
	return t > ngblock.Secrets && t <= lastRegistered || t == ngblock.CustomNoCopy || t >= local && t <= lastLocal
}
