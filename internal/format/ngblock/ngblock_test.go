package ngblock

import (
	"bytes"
	"math"
	"slices"
	"testing"

	"example.com/pcapmend/internal/testkit/synth"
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

func TestWords(t *testing.T) {
	for _, c := range []struct {
		words         Words
		written, want uint64
		inRange       bool
	}{
		{Words{}, 5<<32 | 6, 5<<32 | 6, true},
		{Words{Exchanged: true}, 5<<32 | 6, 6<<32 | 5, true},
		{Words{PerSecond: 1000}, 5<<32 | 999, 5999, true},
		{Words{PerSecond: 1000}, 5<<32 | 1000, 6000, false},
		{Words{PerSecond: 1000, Exchanged: true}, 5<<32 | 6000, 6_000_005, true},
	} {
		if c.words.Count(c.written) != c.want || c.words.IsInRange(c.written) != c.inRange {
			t.Errorf("%+v gives %d", c, c.words.Count(c.written))
		}
	}
}

func TestUsableUnitsAreThoseOfLibpcap(t *testing.T) {
	for unit, want := range map[TimeUnit]bool{19: true, 20: false, 0x80 + 63: true, 0x80 + 64: false} {
		if unit.IsUsable() != want {
			t.Errorf("%v: want %v", unit, want)
		}
	}
}

func TestOnlyRepeatedClockOptionsAreDropped(t *testing.T) {
	name, micro, nano := little.Option(2, "eth0"), little.Option(9, "\x06\x00\x00\x00"), little.Option(9, "\x09\x00\x00\x00")
	kept, dropped := WithoutRepeats(slices.Concat(name, micro, name, nano, end), wire.Little)
	if !bytes.Equal(kept, slices.Concat(name, micro, name)) || dropped != len(nano) {
		t.Errorf("kept %x and dropped %d", kept, dropped)
	}
}

func TestNames(t *testing.T) {
	record := Option{Code: 1, Value: []byte("\xc0\x00\x02\x01host")}
	if !LacksTerminator(record) || LacksAddress(record) || !LacksAddress(Option{Code: 2, Value: record.Value}) {
		t.Error("misjudged")
	}
	got := AppendNames(nil, wire.Big, AppendTerminated(nil, wire.Big, record), nil)
	if want := big.Block(4, big.Option(1, "\xc0\x00\x02\x01host\x00"), end); !bytes.Equal(got, want) {
		t.Errorf("%x, want %x", got, want)
	}
}

func TestIsEntryTooShort(t *testing.T) {
	for _, c := range []struct {
		blockType uint32
		shortest  []byte
	}{
		{9, []byte("__REALTIME_TIMESTAMP=12\n")}, {0x204, make([]byte, 24)}, {0x221, make([]byte, 28)},
		{0xbad, little.Words(32473)}, {0xbad, little.Words(10949, 1)},
	} {
		block := little.Block(c.blockType, c.shortest)
		if IsEntryTooShort(block[:len(block)-4], wire.Little) || !IsEntryTooShort(block[:len(block)-8], wire.Little) {
			t.Errorf("type %#x is misjudged", c.blockType)
		}
	}
}
