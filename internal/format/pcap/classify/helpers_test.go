package classify

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"example.com/pcapmend/internal/format/pcap/layout"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// Times, in seconds.
const (
	now      = 1_700_000_000
	lastYear = now - 365*86400
	nextYear = now + 365*86400
	// fraction is an ordinary fraction of a second.
	fraction = 123_456
)

const headerSize = 16

var (
	standard = synth.Standard(synth.Little)
	catalog  = resync.NewCatalog(layout.Dialects(variants.Builtin()))
)

// A record is one of little-endian standard pcap. Its methods return changed copies.
type record []byte

func recordOf(data []byte) record {
	size := uint32(len(data))
	return append(standard.Words(now, fraction, size, size), data...)
}

func tcp(size int) []byte {
	return synth.NewSource(uint64(size), func(*rand.Rand) int { return size }).Next(nil).Data
}

// frame returns the record of an Ethernet frame with right checksums.
func frame(size int) record { return recordOf(tcp(size)) }

// opaque returns the record of a packet that is no Ethernet frame.
func opaque(size int) record { return recordOf(noise(size)) }

// carrying returns the record of a TCP segment with a payload.
func carrying(payload ...[]byte) record {
	return recordOf(synth.NewSource(1, synth.Small).Carry(slices.Concat(payload...))[0].Data)
}

// noise returns bytes that hold no record.
func noise(n int) []byte { return bytes.Repeat([]byte{0xee, 0xdd, 0xcc}, n)[:n] }

func (r record) with(at int, words ...uint32) record {
	r = slices.Clone(r)
	copy(r[at:], standard.Words(words...))
	return r
}

func (r record) at(seconds uint32) record                 { return r.with(0, seconds) }
func (r record) fraction(ticks uint32) record             { return r.with(4, ticks) }
func (r record) lengths(captured, original uint32) record { return r.with(8, captured, original) }
func (r record) times(n int) record                       { return bytes.Repeat(r, n) }

// sliced cuts the packet, as a snapshot length does.
func (r record) sliced(size uint32) record { return r[:headerSize+size].with(8, size) }

// sound is more of the capture.
var sound = frame(100).times(5)

func view(parts ...[]byte) resync.View {
	return resync.View{Data: slices.Concat(parts...), Edge: resync.End}
}

func withEdge(v resync.View, edge resync.Edge) resync.View {
	return resync.View{Data: v.Data, Edge: edge}
}

func fileOf(variant string, order wire.Order) File {
	dialects := variants.Builtin()
	i := slices.IndexFunc(dialects, func(d variants.Dialect) bool { return d.Name == variant })
	return File{
		Layout: layout.Of(&dialects[i], order), Tick: layout.Microsecond,
		Link: variants.Link{Type: linktype.Ethernet}, SnapLen: linktype.UsualMaxPacket,
	}
}

// trainedOn returns a Classifier for a standard file that holds some records.
func trainedOn(records ...[]byte) *Classifier {
	return New(fileOf("standard", wire.Little), catalog, new(resync.Budget), view(records...))
}

// A setting changes what a Classifier knows.
type setting func(*Classifier)

func damaged(c *Classifier)     { c.Seeker.Damaged = true }
func eitherOrder(c *Classifier) { c.file.EitherLengthOrder = true }
func exhausted(c *Classifier)   { c.budget.Spend(1 << 30) }

// after has the Classifier learn records that take up all their bytes, whichever length says so.
func after(records ...record) setting {
	return func(c *Classifier) {
		for _, r := range records {
			h := c.layout.Read(r)
			swapped := c.layout.RecordSize(h) != len(r)
			if swapped {
				h = c.layout.Swap(r, h)
			}
			c.Learn(r, h, swapped)
		}
	}
}

func often(r record) setting { return after(slices.Repeat([]record{r}, 10)...) }

// The writers that tests need.
var (
	slicesAt96 = func(c *Classifier) {
		c.writer = writerProfile{lengths: resync.LengthProfile{SnapLen: 96}}
		often(frame(200).sliced(96))(c)
		often(frame(60))(c)
	}
	swapsAt96 = func(c *Classifier) {
		slicesAt96(c)
		often(frame(200).sliced(96).lengths(200, 96))(c)
	}
	slicesLoosely = often(frame(200).sliced(70))
	addsSixteen   = often(frame(100).lengths(100, 84))
	sincePowerOn  = func(c *Classifier) {
		*c.clock = resync.Clock{}
		after(frame(100).at(0))(c)
	}
)

// newClassifier returns one that has read whole frames of up to 1,000 bytes.
func newClassifier(settings ...setting) *Classifier {
	c := trainedOn(frame(1000), frame(100).times(39))
	after(frame(100))(c)
	for _, set := range settings {
		set(c)
	}
	return c
}

// An outcome is the part of a Framing that tests compare.
type outcome struct {
	status             resync.Status
	captured, original uint32
}

var isJunk = outcome{status: resync.Junk}

func is(status resync.Status, captured, original uint32) outcome {
	return outcome{status: status, captured: captured, original: original}
}

func outcomeOf(f Framing) outcome { return is(f.Status, f.Header.Captured, f.Header.Original) }

func classify(v resync.View, settings ...setting) outcome {
	return outcomeOf(newClassifier(settings...).Classify(v, true))
}

func classifyWithoutSalvage(v resync.View, settings ...setting) outcome {
	return outcomeOf(newClassifier(settings...).Classify(v, false))
}

// asks returns a function that applies a rule to the first record of a view.
func asks(rule func(*Classifier, resync.View, layout.Header) bool) func(resync.View, ...setting) bool {
	return func(v resync.View, settings ...setting) bool {
		c := newClassifier(settings...)
		return rule(c, v, c.layout.Read(v.Data))
	}
}

// laidOut returns 20 frames of 101 bytes in a variant, and a Classifier that knows them.
func laidOut(variant string) (*Classifier, []byte) {
	packets := synth.NewSource(1, func(*rand.Rand) int { return 101 }).Take(20)
	file := synth.Variant(variant, synth.Big).Lay(packets)
	records := file.Bytes[file.Starts[0]:]
	return New(fileOf(variant, wire.Big), catalog, new(resync.Budget), view(records)), records
}

// check is the test of one rule.
func check[T comparable](t *testing.T, rule string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %+v, want %+v", rule, got, want)
	}
}
