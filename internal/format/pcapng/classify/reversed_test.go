package classify_test

import (
	"bytes"
	"slices"
	"testing"

	"example.com/pcapmend/internal/testkit/synth"
)

var otherOrder = synth.Variant("pcapng", synth.Big)

// reversed returns a block with its type and lengths in the other byte order.
func reversed(b []byte) []byte {
	b = slices.Clone(b)
	for _, at := range []int{typeAt, lengthAt, len(b) - 4} {
		slices.Reverse(b[at : at+4])
	}
	return b
}

func TestTurnReversedFrame(t *testing.T) {
	foreign := synth.Packet{Data: frame, Length: 61}
	for _, c := range []struct {
		name      string
		in, after []byte
		// systematic says that the section has had reversed frames. Unless want is set, nothing must change.
		systematic bool
		want       []byte
	}{
		{name: "a packet", in: reversed(block), want: block},
		{name: "a section", in: reversed(ng.Section()), want: ng.Section()},
		{name: "by the next packet", in: reversed(stats), after: join(reversed(names), block), want: stats},
		{name: "if systematic", in: reversed(stats), after: otherOrder.Section(), systematic: true, want: stats},
		{name: "cut, if systematic", in: reversed(block)[:50], systematic: true, want: block[:50]},
		{name: "cut", in: reversed(block)[:50]},
		{name: "nothing to go by", in: reversed(stats)},
		{name: "sound", in: block, systematic: true},
		{name: "junk", in: letters(50), systematic: true},
		{name: "too short", in: reversed(block)[:6], systematic: true},
		{name: "a packet in the other order", in: otherOrder.Enhanced(0, now, foreign), systematic: true},
		{name: "a simple packet in the other order", in: otherOrder.Block(3, otherOrder.Words(61), frame)},
		{name: "a description in the other order", in: otherOrder.Interface(), after: otherOrder.Enhanced(0, now, foreign)},
		{name: "a section in the other order", in: otherOrder.Section(), systematic: true},
	} {
		classifier := running()
		classifier.HasReversedFrames = c.systematic
		b := join(c.in, c.after)
		turned := classifier.TurnReversedFrame(whole(b))
		want := c.want
		if want == nil {
			want = c.in
		}
		if turned != (c.want != nil) || !bytes.HasPrefix(b, want) {
			t.Errorf("%s: turned %v, to %x", c.name, turned, b)
		}
	}
}

func TestSeekFindsReversedFramesOnlyIfSystematic(t *testing.T) {
	for _, first := range [][]byte{reversed(block), reversed(stats)} {
		in := join(letters(50), first, reversed(block))
		c := running()
		_, foundWithout := c.Seek(whole(in), 1, len(in))
		c.HasReversedFrames = true
		at, _ := c.Seek(whole(in), 1, len(in))
		if foundWithout || at != 50 {
			t.Errorf("found %v without earlier ones, and at %d with it", foundWithout, at)
		}
	}
}
