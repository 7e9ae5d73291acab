package detect

import (
	"slices"

	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/format/pcap/layout"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/variants"
)

const (
	second = resync.Second
	date   = 1_700_000_000 * second
)

var (
	dialects = layout.Dialects(variants.Builtin())
	catalog  = resync.NewCatalog(dialects)
	little   = synth.Standard(synth.Little)
	big      = synth.Standard(synth.Big)
	join     = slices.Concat[[]byte]
)

func envOf(hints format.Hints) format.Env { return format.Env{Hints: hints, Catalog: catalog} }

// readWith returns the reading of a view, or an empty one.
func readWith(v resync.View, hints format.Hints) format.Reading {
	d := New(dialects, envOf(hints))
	reading, ok := d.Probe(v)
	if !ok {
		reading, _ = d.FindHeaderless(v, catalog.FindHeader(v.Data, 1, len(v.Data)))
	}
	return reading
}

func whole(b []byte) resync.View { return format.Sample(b, true) }

func read(b []byte) format.Reading { return readWith(whole(b), format.Hints{}) }

func noise(n int) []byte { return synth.Noise(synth.Rand(9), n) }

// records lays packets out with no file header.
func records(f synth.Format, packets []synth.Packet) []byte {
	file := f.Lay(packets)
	return file.Bytes[file.Starts[0]:]
}

// clocked gives packets times that start somewhere and go on in even steps.
func clocked(packets []synth.Packet, start, step int64) []synth.Packet {
	return synth.Retime(packets, func(i int, _ int64) int64 { return start + int64(i)*step })
}

// opaque returns packets of noise at time zero, whose sizes take some values in turn.
func opaque(n, sizes int) []synth.Packet {
	return synth.Opaque(synth.Map(make([]synth.Packet, n), func(i int, _ synth.Packet) synth.Packet {
		size := 70 + i%sizes*3
		return synth.Packet{Length: uint32(size), Data: make([]byte, size)}
	}))
}

// anonymised changes the addresses, leaves the checksums, and blanks the payloads.
func anonymised(packets []synth.Packet) []synth.Packet {
	return synth.Map(packets, func(_ int, p synth.Packet) synth.Packet {
		p.Data = slices.Clone(p.Data)
		p.Data[26] = 10
		clear(p.Data[54:])
		return p
	})
}

func small(n int) []synth.Packet { return synth.NewSource(1, synth.Small).Take(n) }

func arp(n int) []synth.Packet {
	frame := join([]byte("\xff\xff\xff\xff\xff\xff\x02\x00\x00\x00\x00\x01\x08\x06"), noise(28))
	return slices.Repeat([]synth.Packet{{Length: 42, Data: frame}}, n)
}
