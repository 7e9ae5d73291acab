package packet

import (
	"slices"
	"testing"

	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/testkit/synth"
)

func TestChecksumsNoticeEveryChangedByte(t *testing.T) {
	for _, p := range synth.Traffic(1, 10) {
		if Verify(linktype.Ethernet, p.Data) != Proven ||
			Examine(linktype.Ethernet, p.Data[:40], p.Length) != Measured ||
			Examine(linktype.Ethernet, p.Data, p.Length+100) != Linked ||
			Examine(linktype.Raw, p.Data, p.Length) != Foreign {
			t.Fatalf("misjudged % x", p.Data)
		}
		for at := 14; at < len(p.Data); at++ {
			changed := slices.Clone(p.Data)
			changed[at] ^= 7
			if Verify(linktype.Ethernet, changed) == Proven {
				t.Fatalf("a change at byte %d passes", at)
			}
		}
	}
}

// FuzzPacket holds that looking changes nothing, that only a packet with a link
// header is vouched for, and that swapping host-order fields twice changes nothing.
func FuzzPacket(f *testing.F) {
	for _, link := range []uint16{0, 1, 6, 9, 10, 101, 105, 113, 117, 127, 189, 192, 220, 239, 276} {
		f.Add(link, synth.Traffic(1, 1)[0].Data[:100])
	}
	f.Fuzz(func(t *testing.T, number uint16, data []byte) {
		link, before := linktype.Type(number), slices.Clone(data)
		fit, proof := Examine(link, data, uint32(len(data))), Verify(link, data)
		misfit, known := Misfit(link, data, uint32(len(data)))
		if proof >= HeaderProven && fit < Linked || known && misfit == 0 && fit != Measured || fit == Measured && !known {
			t.Fatalf("fit %d, proof %d, misfit %d %v", fit, proof, misfit, known)
		}
		if outer := Check(link, data); outer.Header == Wrong && CheckInnermost(link, data) != outer {
			t.Fatal("a tunnel hides a wrong header checksum")
		}
		if swap := linktype.SwapperFor(link); swap != nil {
			swap(data, false)
			swap(data, true)
		}
		if !slices.Equal(data, before) {
			t.Fatalf("% x became % x", before, data)
		}
	})
}
