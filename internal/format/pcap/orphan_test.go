package pcap_test

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
	"example.com/pcapmend/variants"
)

// destroyHeaders overwrites the headers of some records, which must be in order. It returns the packets with the times
// that they should borrow.
func destroyHeaders(file synth.File, harm synth.Harm, records ...int) ([]byte, []synth.Packet) {
	var edits []synth.Edit
	want := slices.Clone(file.Packets)
	for _, i := range records {
		size := bytes.Index(file.Bytes[file.Starts[i]:], file.Packets[i].Data)
		edits = append(edits, harm(synth.Rand(uint64(i)), file.Starts[i], size))
		want[i].Time = want[1].Time
		if i > 0 {
			want[i].Time = want[i-1].Time
		}
	}
	return file.Apply(edits...).Bytes, want
}

func TestOrphansAreKeptInEveryVariant(t *testing.T) {
	harms := map[string]synth.Harm{"zeroed": synth.Zeroed, "overwritten": synth.Overwritten, "erased": synth.Erased}
	for _, f := range synth.Variants(synth.Big) {
		if f.Name == "pcapng" {
			continue
		}
		packets := synth.Traffic(1, 60)
		if f.Nano {
			packets = synth.Refine(packets)
		}
		for name, harm := range harms {
			t.Run(f.Name+"/"+name, func(t *testing.T) {
				in, want := destroyHeaders(f.Lay(packets), harm, 0, 20, 21, 22, 24, 59)
				d := salvaged(t, in)
				d.wantPackets(want)
				d.wantFindings(finding.RecordHeaderLost)
				d.wantMarks(21, variants.Guessed)
			})
		}
	}
}

// asIPv6 gives frames an IPv6 header, with no next header and so no checksum.
func asIPv6(packets []synth.Packet, linkHeader string) []synth.Packet {
	return synth.Map(packets, func(_ int, p synth.Packet) synth.Packet {
		const noNextHeader = 59
		payload := p.Data[34:]
		header := append(synth.Big.AppendUint16([]byte{0x60, 0, 0, 0}, uint16(len(payload))), noNextHeader, 64)
		address := append([]byte{0x20, 0x01, 0x0d, 0xb8}, bytes.Repeat([]byte{7}, 12)...)
		p.Data = slices.Concat([]byte(linkHeader), header, address, address, payload)
		p.Length = uint32(len(p.Data))
		return p
	})
}

func TestOrphansOfIPv6OnOtherLinks(t *testing.T) {
	for link, header := range map[uint32]string{
		0:   "\x1e\x00\x00\x00",
		1:   "\x02\x00\x00\x00\x00\x02\x02\x00\x00\x00\x00\x01\x86\xdd",
		9:   "\xff\x03\x00\x57",
		101: "",
		113: "\x00\x04\x00\x01\x00\x06\x02\x00\x00\x00\x00\x01\x00\x00\x86\xdd",
	} {
		f := plain
		f.Link = link
		in, want := destroyHeaders(f.Lay(asIPv6(synth.Traffic(1, 60), header)), synth.Overwritten, 0, 20, 21, 59)
		d := salvaged(t, in)
		d.wantPackets(want)
		d.wantMarks(20, variants.Guessed|variants.Doubtful)
	}
}

func TestOrphanAtTheEndOfAGap(t *testing.T) {
	packets := synth.Traffic(1, 60)
	file := plain.Lay(packets)
	// The zeros leave the lengths of record 23, which with a time of zero must not pass for its header.
	d := salvaged(t, file.Apply(synth.Zeroed(nil, file.Starts[20], file.Starts[23]+8-file.Starts[20])).Bytes)
	packets[23].Time = packets[19].Time
	d.wantPackets(without(packets, 20, 23))
	d.wantFindings(finding.BytesSkipped, finding.RecordHeaderLost)
}

func TestOrphansNeedSalvageAndReliableBytes(t *testing.T) {
	packets := synth.Traffic(1, 60)
	in, _ := destroyHeaders(plain.Lay(packets), synth.Overwritten, 20)
	if decodeWith(t, in, repair.Options{}).err == nil {
		t.Error("reading went on without salvage")
	}
	salvaged(t, gzipped(t, in, true)).wantPackets(without(packets, 20, 21))
}

func TestNestedAndStalePacketsAreNoOrphans(t *testing.T) {
	old := synth.Map(synth.Traffic(2, 200), func(_ int, p synth.Packet) synth.Packet {
		p.Time -= 1e17
		return p
	})
	for _, order := range []synth.Order{synth.Little, synth.Big} {
		other := synth.Standard(order).Lay(old).Bytes
		stale := func(_ *rand.Rand, at, size int) synth.Edit {
			return synth.Edit{Start: at, End: at + size, With: other[at%9000:][:size]}
		}
		for seed := range uint64(10) {
			for _, c := range []synth.Case{
				plain.Lay(synth.NewSource(seed, synth.Large).Carry(other)).Scatter(synth.Rand(seed), synth.Zeroed, 10, 300),
				plain.Lay(synth.Traffic(seed+3, 200)).Scatter(synth.Rand(seed), stale, 5, 1024),
			} {
				if invented := c.Score(salvaged(t, c.Bytes).packets).Invented; invented > 0 {
					t.Errorf("seed %d: %d packets are invented", seed, invented)
				}
			}
		}
	}
}
