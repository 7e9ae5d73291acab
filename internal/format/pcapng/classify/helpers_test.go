package classify_test

import (
	"bytes"
	"slices"
	"testing"

	"example.com/pcapmend/internal/format/all"
	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/format/pcapng/classify"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/internal/wire"
)

// Offsets in an enhanced packet block.
const (
	typeAt      = 0
	lengthAt    = 4
	interfaceAt = 8
	timeAt      = 12
	capturedAt  = 20
	originalAt  = 24
	dataAt      = 28
)

const (
	now     = 1_700_000_000e6 // in microseconds
	longAgo = 1_000_000_000e6
	snapLen = 96
	// size is that of block, whose packet has 61 bytes and so three of padding.
	size = 96
)

var (
	ng      = synth.Variant("pcapng", synth.Little)
	catalog = all.Formats(nil).Catalog

	block     = packetAt(now, letters(61))
	later     = bytes.Repeat(packetAt(now+1, letters(70)), 3)
	comment   = slices.Concat(ng.Option(1, "look"), ng.Words(0))
	commented = ng.Enhanced(0, now, synth.Packet{Data: letters(61), Length: 61}, comment)
	names     = ng.Block(4, ng.Option(1, "\xc0\x00\x02\x01host\x00"), ng.Words(0))
	stats     = ng.Block(5, ng.Words(0, 1, 2), comment)
	simple    = ng.Block(3, ng.Words(61), letters(61))
	local     = ng.Block(0x80000001, letters(24))
)

var join = slices.Concat[[]byte]

// letters returns bytes in which nothing reads as a length or an option.
func letters(n int) []byte { return bytes.Repeat([]byte("abcdefg"), n)[:n] }

func packetAt(ticks uint64, data []byte) []byte {
	return ng.Enhanced(0, ticks, synth.Packet{Data: data, Length: uint32(len(data))})
}

// set returns a copy of b with some 32-bit fields replaced, from an offset on.
func set(b []byte, at int, values ...uint32) []byte {
	b = slices.Clone(b)
	copy(b[at:], ng.Words(values...))
	return b
}

func withTrailer(b []byte, length uint32) []byte { return set(b, len(b)-4, length) }

func withLengths(b []byte, length uint32) []byte {
	return withTrailer(set(b, lengthAt, length), length)
}

func whole(b []byte) resync.View { return resync.View{Data: b, Edge: resync.End} }

// fresh returns the classifier of a section with one Ethernet interface, which has read no packet.
func fresh() *classify.Classifier {
	c := classify.New(wire.Little, catalog, new(resync.Budget))
	c.Interfaces = []ngblock.Description{{Link: 1, SnapLen: snapLen, Clock: ngblock.Clock{Unit: ngblock.Microseconds}}}
	return c
}

// running returns one that has just read a packet.
func running() *classify.Classifier {
	c := fresh()
	c.Seeker.Learn(size, now*1000)
	return c
}

// A rule is some bytes, and how their start is to be framed. Unless more is set, the input ends with them.
type rule struct {
	name          string
	in            []byte
	damaged, more bool
	status        resync.Status
	size          int
}

func checkRules(t *testing.T, rules []rule) {
	for _, r := range rules {
		t.Run(r.name, func(t *testing.T) {
			c := running()
			c.Seeker.Damaged = r.damaged
			v := whole(slices.Clip(r.in))
			if r.more {
				v.Edge = resync.More
			}
			got := c.Classify(v)
			sizeMatters := r.status != resync.Undecided
			if got.Status != r.status || sizeMatters && got.Size != r.size {
				t.Errorf("status %d with %d bytes, want %d with %d", got.Status, got.Size, r.status, r.size)
			}
		})
	}
}
