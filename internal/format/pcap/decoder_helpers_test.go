package pcap_test

import (
	"bytes"
	"io"
	"slices"
	"testing"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
	"example.com/pcapmend/variants"
)

const recordHeaderSize = 16

var plain = synth.Standard(synth.Little)

// decoded is all that a Reader made of an input.
type decoded struct {
	t        *testing.T
	packets  []synth.Packet
	marks    []variants.Marks
	findings []repair.Finding
	err      error
}

func decodeWith(t *testing.T, in []byte, options repair.Options) decoded {
	t.Helper()
	r, err := repair.NewReader(t.Context(), bytes.NewReader(in), options)
	if err != nil {
		return decoded{t: t, err: err}
	}
	defer func() { _ = r.Close() }()
	d := decoded{t: t}
	for err == nil {
		var records []variants.Record
		records, err = r.Next()
		for _, record := range records {
			if record.Kind == variants.KindPacket {
				d.packets = append(d.packets, synth.Packet{Time: record.Time, Length: record.Length, Data: record.Clone().Data})
				d.marks = append(d.marks, record.Marks)
			}
		}
	}
	d.findings = r.Findings()
	if err != io.EOF {
		d.err = err
	}
	return d
}

// salvaged reads an input as the repair command does.
func salvaged(t *testing.T, in []byte) decoded {
	t.Helper()
	d := decodeWith(t, in, repair.Options{Salvage: true})
	if d.err != nil {
		t.Fatal(d.err)
	}
	return d
}

func (d decoded) wantPackets(want []synth.Packet) {
	d.t.Helper()
	if len(d.packets) != len(want) {
		d.t.Fatalf("got %d packets, want %d; findings: %+v", len(d.packets), len(want), d.findings)
	}
	for i, got := range d.packets {
		if got.Time != want[i].Time || got.Length != want[i].Length || !bytes.Equal(got.Data, want[i].Data) {
			d.t.Fatalf("packet %d has %d of %d bytes at %d, want %d of %d at %d, or its bytes differ", i,
				len(got.Data), got.Length, got.Time, len(want[i].Data), want[i].Length, want[i].Time)
		}
	}
}

// wantFindings asks for these findings and no others, in the order of their offsets.
func (d decoded) wantFindings(kinds ...finding.Kind) {
	d.t.Helper()
	same := func(f repair.Finding, kind finding.Kind) bool { return f.Kind == kind.Name() }
	if !slices.EqualFunc(d.findings, kinds, same) {
		d.t.Fatalf("got other findings: %+v", d.findings)
	}
}

func (d decoded) wantMarks(packet int, want variants.Marks) {
	d.t.Helper()
	if d.marks[packet] != want {
		d.t.Errorf("packet %d has marks %b, want %b", packet, d.marks[packet], want)
	}
}

// withWords returns a file in which some words of one record's header are changed.
func withWords(file synth.File, record, word int, values ...uint32) []byte {
	b := slices.Clone(file.Bytes)
	copy(b[file.Starts[record]+4*word:], plain.Words(values...))
	return b
}

func inserted(file synth.File, at int, text string) []byte {
	return file.Apply(synth.Edit{Start: at, End: at, With: []byte(text)}).Bytes
}

func without(packets []synth.Packet, from, to int) []synth.Packet {
	return slices.Concat(packets[:from], packets[to:])
}

// unprovable turns packets into ones of a private EtherType, of which no checksum or length is known.
func unprovable(packets []synth.Packet) []synth.Packet {
	return synth.Map(packets, func(_ int, p synth.Packet) synth.Packet {
		p.Data = slices.Concat(p.Data[:12], []byte{0x88, 0xb5}, p.Data[14:])
		return p
	})
}

func largeFrames(n int) []synth.Packet { return synth.NewSource(1, synth.Large).Take(n) }
