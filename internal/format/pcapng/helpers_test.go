package pcapng_test

import (
	"bytes"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
	"example.com/pcapmend/variants"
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

var (
	ng      = synth.Variant("pcapng", synth.Little)
	salvage = repair.Options{Salvage: true}

	// traffic is TCP with right checksums. The frames have 101 bytes, and so three of padding.
	traffic = synth.NewSource(1, sizeOf(101)).Take(40)
	one     = traffic[3]
	block   = enhanced(0, one)
	// before is a sound start of a file, and after a sound end.
	before = join(ng.Header(), blocks(0, traffic[:3]))
	after  = blocks(0, traffic[4:8])

	end     = ng.Words(0)
	comment = ng.Option(1, "look")
	junk    = letters(90)
)

var join = slices.Concat[[]byte]

func sizeOf(n int) synth.Sizes { return func(*rand.Rand) int { return n } }

// letters returns bytes in which nothing reads as a length or an option.
func letters(n int) []byte { return bytes.Repeat([]byte("abcdefg"), n)[:n] }

func micros(p synth.Packet) uint64 { return uint64(p.Time / 1000) }

func enhanced(id uint32, p synth.Packet, options ...[]byte) []byte {
	return ng.Enhanced(id, micros(p), p, options...)
}

func blocks(id uint32, packets []synth.Packet) (b []byte) {
	for _, p := range packets {
		b = append(b, enhanced(id, p)...)
	}
	return b
}

// header returns a section header and one interface description.
func header(link, snapLen uint32, options ...[]byte) []byte {
	return join(ng.Section(), description(link, snapLen, options...))
}

func description(link, snapLen uint32, options ...[]byte) []byte {
	f := ng
	f.Link = link
	f.SnapLen = snapLen
	return f.Interface(options...)
}

func sliced(p synth.Packet, captured int) synth.Packet {
	p.Data = p.Data[:captured]
	return p
}

// relink puts another link header in place of Ethernet's.
func relink(packets []synth.Packet, linkHeader string) []synth.Packet {
	return synth.Map(packets, func(_ int, p synth.Packet) synth.Packet {
		p.Data = join([]byte(linkHeader), p.Data[14:])
		p.Length = uint32(len(p.Data))
		return p
	})
}

// set returns a copy of b with some 32-bit fields replaced, from an offset on.
func set(b []byte, at int, values ...uint32) []byte {
	b = slices.Clone(b)
	copy(b[at:], ng.Words(values...))
	return b
}

func withTrailer(b []byte, length uint32) []byte { return set(b, len(b)-4, length) }

// A result is all that a Reader gave.
type result struct {
	// blocks holds the Block of every record.
	blocks  []byte
	packets []variants.Record
	// findings holds the sorted names, with spaces between them.
	findings string
	err      error
}

func read(t *testing.T, in []byte, options repair.Options) (r result) {
	t.Helper()
	reader, err := repair.NewReader(t.Context(), bytes.NewReader(in), options)
	if err != nil {
		return result{err: err}
	}
	defer func() { _ = reader.Close() }()
	for r.err == nil {
		var batch []variants.Record
		batch, r.err = reader.Next()
		for _, record := range batch {
			r.blocks = append(r.blocks, record.Block...)
			if record.Kind == variants.KindPacket {
				r.packets = append(r.packets, record.Clone())
			}
		}
	}
	if r.err == io.EOF {
		r.err = nil
	}
	var names []string
	for _, f := range reader.Findings() {
		names = append(names, f.Kind)
	}
	slices.Sort(names)
	r.findings = strings.Join(names, " ")
	return r
}

func (r result) wantFindings(t *testing.T, want string) {
	t.Helper()
	if r.err != nil || r.findings != want {
		t.Errorf("findings %q and error %v, want %q", r.findings, r.err, want)
	}
}

func (r result) wantPackets(t *testing.T, want []synth.Packet) {
	t.Helper()
	if len(r.packets) != len(want) {
		t.Fatalf("%d packets, want %d", len(r.packets), len(want))
	}
	for i, got := range r.packets {
		if got.Time != want[i].Time || got.Length != want[i].Length || !bytes.Equal(got.Data, want[i].Data) {
			t.Fatalf("packet %d has time %d and %d of %d bytes, want %d and %d of %d",
				i, got.Time, len(got.Data), got.Length, want[i].Time, len(want[i].Data), want[i].Length)
		}
	}
}

// A rule is an input, the blocks that salvage must make of it, and the findings.
type rule struct {
	name     string
	in, want []byte
	findings string
}

// amid is the rule for some blocks in the middle of a sound file.
func amid(name string, in, want []byte, findings string) rule {
	return rule{name: name, in: join(before, in, after), want: join(before, want, after), findings: findings}
}

// kept is the rule for sound blocks in the middle of a sound file.
func kept(name string, in []byte) rule { return amid(name, in, in, "") }

func checkRules(t *testing.T, rules ...rule) {
	for _, r := range rules {
		t.Run(r.name, func(t *testing.T) {
			got := read(t, r.in, salvage)
			got.wantFindings(t, r.findings)
			if !bytes.Equal(got.blocks, r.want) {
				at := 0
				for at < min(len(got.blocks), len(r.want)) && got.blocks[at] == r.want[at] {
					at++
				}
				t.Errorf("from byte %d:\n got %.60x\nwant %.60x", at, got.blocks[at:], r.want[at:])
			}
		})
	}
}
