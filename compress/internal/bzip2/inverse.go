package bzip2

import "slices"

// Undoing the transform means following a chain of links through a table that is too large for the cache, so that
// each step waits for memory. The chain is therefore cut at every stride-th place of the table. Several lanes follow
// such pieces at once, which lets their waits overlap, and the pieces are then put in order.
const (
	stride = 256
	lanes  = 8
	// laneSlack is how much more than its share a lane may have to hold.
	laneSlack = 32*stride + 64
)

type inverse struct {
	// Each link holds a byte, and above it the place of the next link.
	links  []uint32
	pieces []piece
	// bytes holds the output of one lane after another.
	bytes []byte
}

// A piece is a stretch of the output, in bytes, and the index of the piece that follows it.
type piece struct{ from, to, next uint32 }

func resized[E any](s []E, size int) []E { return slices.Grow(s[:0], size)[:size] }

// apply returns the bytes that were sorted, in the room of out.
func (v *inverse) apply(out, sorted []byte, counts *[256]uint32, origin uint32) []byte {
	v.link(sorted, counts)
	out = resized(out, len(sorted))
	if !v.followPieces(origin % stride) {
		v.followChain(out, origin)
		return out
	}
	// The chain of a periodic block comes round before the end, and is followed again.
	p := v.pieces[origin/stride]
	for rest := out; len(rest) > 0; p = v.pieces[p.next] {
		rest = rest[copy(rest, v.bytes[p.from:p.to]):]
	}
	return out
}

func (v *inverse) link(sorted []byte, counts *[256]uint32) {
	var next [256]uint32
	for value := 1; value < len(next); value++ {
		next[value] = next[value-1] + counts[value-1]
	}
	links := resized(v.links, len(sorted))
	for place, value := range sorted {
		links[next[value]] = uint32(place)<<8 | uint32(value)
		next[value]++
	}
	v.links = links
}

func (v *inverse) followChain(out []byte, place uint32) {
	for i := range out {
		link := v.links[place]
		out[i] = byte(link)
		place = link >> 8
	}
}

// followPieces follows the pieces that start at phase, and every stride places on.
// It fails if they are so uneven that a lane runs out of room.
func (v *inverse) followPieces(phase uint32) bool {
	const idle = ^uint32(0)
	links := v.links
	count := (uint32(len(links)) - phase + stride - 1) / stride
	if count < lanes {
		return false
	}
	room := uint32(len(links))/lanes + laneSlack
	v.pieces = resized(v.pieces, int(count))
	v.bytes = resized(v.bytes, int(lanes*room))
	bytes := v.bytes
	var places, following [lanes]uint32
	for lane := range uint32(lanes) {
		following[lane] = lane
		places[lane] = lane*stride + phase
		v.pieces[lane].from = lane * room
	}
	started := uint32(lanes)
	for step, ended := uint32(0), uint32(0); ended < count; step++ {
		if step == room {
			return false
		}
		for lane := range uint32(lanes) {
			if places[lane] == idle {
				continue
			}
			link := links[places[lane]]
			at := lane*room + step
			bytes[at] = byte(link)
			places[lane] = link >> 8
			if link>>8%stride != phase {
				continue
			}
			v.pieces[following[lane]].to = at + 1
			v.pieces[following[lane]].next = link >> 8 / stride
			ended++
			places[lane] = idle
			if started < count {
				following[lane] = started
				places[lane] = started*stride + phase
				v.pieces[started].from = at + 1
				started++
			}
		}
	}
	return true
}
