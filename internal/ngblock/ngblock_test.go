package ngblock

import (
	"bytes"
	"math"
	"testing"

	"example.com/pcapmend/internal/synth"
	"example.com/pcapmend/internal/wire"
)

// The expected blocks come from synth, which lays them out from the specification with code of its own.
var (
	little = synth.Variant("pcapng", synth.Little)
	big    = synth.Variant("pcapng", synth.Big)
	end    = make([]byte, 4)
	hello  = synth.Packet{Length: 60, Data: []byte("hello")}
)

func TestBlocksAreBuiltAndReadAsSpecified(t *testing.T) {
	for order, f := range map[wire.Order]synth.Format{wire.Little: little, wire.Big: big} {
		head := PacketHead{Ticks: 5<<32 | 6, Interface: 2, Captured: 5, Original: 60}
		packet := AppendPacket(nil, order, head, hello.Data, AppendOption(nil, order, Comment, []byte("x")))
		for _, c := range [][2][]byte{
			{AppendSection(nil, order), f.Section()},
			{AppendInterface(nil, order, 1, 262144, nil), f.Interface()},
			{packet, f.Enhanced(2, head.Ticks, hello, f.Option(1, "x"), end)},
		} {
			size, framed := Framed(c[1], order)
			_, framedWhenCut := Framed(c[1][:len(c[1])-1], order)
			if !bytes.Equal(c[0], c[1]) || !framed || size != len(c[1]) || framedWhenCut {
				t.Errorf("%x, want %x; framed %v with %d bytes", c[0], c[1], framed, size)
			}
		}
		stated, ok := SectionOrder(f.Section())
		if !ok || stated != order || ReadPacketHead(packet, order) != head {
			t.Errorf("%v is read as %v, with %+v", order, stated, ReadPacketHead(packet, order))
		}
	}
}

func TestDescribe(t *testing.T) {
	block := big.Interface(big.Option(9, "\x03"), big.Option(13, "\x20"), big.Option(14, string(big.Words(0, 1234))))
	want := Description{Link: 1, SnapLen: 262144, Clock: Clock{Unit: 3, Offset: 1234}, FCSBytes: 4}
	if got := Describe(block, wire.Big); got != want {
		t.Errorf("%+v", got)
	}
	if got := Describe(big.Interface(), wire.Big); got.Clock.Unit != Microseconds || got.FCSBytes != -1 {
		t.Errorf("defaults: %+v", got)
	}
}

func TestClock(t *testing.T) {
	for _, c := range []struct {
		clock Clock
		ticks uint64
		want  int64
		exact bool
	}{
		{Clock{Unit: 6}, 3, 3000, true},
		{Clock{Unit: 12}, 1999, 1, false},
		{Clock{Unit: 0x81}, 3, 15e8, true},
		{Clock{Unit: 0x8a}, 1, 976_562, false},
		{Clock{Unit: 0x80 + 64}, 1 << 62, 25e7, true},
		{Clock{Unit: 3, Offset: -2}, 500, -15e8, true},
		{Clock{Unit: 0}, math.MaxUint64, math.MaxInt64, true},
		{Clock{Offset: math.MinInt64}, 0, math.MinInt64, true},
	} {
		got, exact := c.clock.Time(c.ticks)
		if got != c.want || exact != c.exact {
			t.Errorf("%+v: %d, %v", c, got, exact)
		}
	}
}

func TestTicksAreExactOrRefused(t *testing.T) {
	for _, c := range []struct {
		clock Clock
		nanos int64
		want  uint64
		ok    bool
	}{
		{Clock{Unit: 6}, 3000, 3, true},
		{Clock{Unit: 0x8a}, 976_562, 1, true},
		{Clock{Unit: 3, Offset: -2}, -15e8, 500, true},
		{Clock{Unit: 6}, 3001, 0, false},
		{Clock{Unit: 9}, -1, 0, false},
		{Clock{Unit: 12}, 1e18, 0, false},
	} {
		got, ok := c.clock.Ticks(c.nanos)
		if ok != c.ok || ok && got != c.want {
			t.Errorf("%+v: %d, %v", c, got, ok)
		}
	}
}

func TestWellFormedTellsTheOrderOfALengthThatReadsBothWays(t *testing.T) {
	const palindrome = 0x00010100
	p := synth.Packet{Data: make([]byte, palindrome-PacketHeadSize-TrailerSize)}
	for want, f := range map[wire.Order]synth.Format{wire.Little: little, wire.Big: big} {
		block := f.Enhanced(0, 0, p)
		order, ok := WellFormed(block)
		_, okWithMore := WellFormed(append(block, end...))
		if order != want || !ok || okWithMore {
			t.Errorf("%v: %v, %v, %v", want, order, ok, okWithMore)
		}
	}
}

func TestOptionsOfAWrongSizeAreUnsound(t *testing.T) {
	comment := little.Option(1, "four")
	mixed := append(little.Option(2, "12345678"), comment...) // epb_flags has four bytes
	if !SoundOptions(EnhancedPacket, comment, wire.Little) || SoundOptions(EnhancedPacket, mixed, wire.Little) {
		t.Error("misjudged")
	}
	if got := AppendSoundOptions(nil, EnhancedPacket, mixed, wire.Little); !bytes.Equal(got, comment) {
		t.Errorf("kept %x", got)
	}
}

func TestSwap(t *testing.T) {
	blocks := func(f synth.Format) [][]byte {
		long := string(f.Order.AppendUint64(nil, 9))
		instruction := string(f.Order.AppendUint16(nil, 6)) + "\x01\x02" + string(f.Words(96))
		return [][]byte{
			f.Section(f.Option(4, "app"), end),
			f.Interface(f.Option(8, long), f.Option(11, "\x01"+instruction), end),
			f.Enhanced(1, 2, hello, f.Option(2, string(f.Words(1))), f.Option(7, "\x02"+long), end),
			f.Block(4, f.Option(1, "\xc0\x00\x02\x01host\x00"), end),
			f.Block(10, f.Words(0x544c534b, 3), []byte("key")),
			f.Block(0xbad, f.Words(32473), []byte("the only opaque part")),
		}
	}
	want := blocks(big)
	opaque := 0
	for i, block := range blocks(little) {
		opaque += Swap(block, wire.Little)
		if !bytes.Equal(block, want[i]) {
			t.Errorf("%x, want %x", block, want[i])
		}
	}
	if opaque != 1 {
		t.Errorf("%d opaque parts", opaque)
	}
}
