package layout

import (
	"math"
	"slices"
	"testing"

	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

const date = 1_700_000_000

var builtin = Dialects(variants.Builtin())

func dialect(name string) *variants.Dialect {
	return &builtin[slices.IndexFunc(builtin, func(d variants.Dialect) bool { return d.Name == name })]
}

func TestEveryVariantReadsAsItWasWritten(t *testing.T) {
	packet := synth.Packet{Time: date*1e9 + 5000, Length: 90, Data: make([]byte, 61)}
	for order, written := range map[wire.Order]synth.Order{wire.Little: synth.Little, wire.Big: synth.Big} {
		for _, f := range synth.Variants(written) {
			if f.Name == "pcapng" {
				continue
			}
			file, d := f.Lay([]synth.Packet{packet}), dialect(f.Name)
			header, ok := MatchFileHeader(d, file.Bytes)
			if !ok || wire.OrderOf(header.ByteOrder) != order || header.Link != f.Link || FileHeaderSize(d) != file.Starts[0] {
				t.Errorf("%s, %v: %+v, %v", f.Name, order, header, ok)
			}
			l, record := Of(d, order), file.Bytes[file.Starts[0]:]
			h := l.Read(record)
			if f.OriginalFirst {
				h = l.Swap(record, h)
			}
			time := h.Time(TickOf(d.Resolution))
			if !l.IsValid() || time != packet.Time || h.Captured != 61 || h.Original != 90 || l.RecordSize(h) != len(record) {
				t.Errorf("%s, %v: %+v", f.Name, order, h)
			}
			if l.IsPlain() != (f.Name != "snoop" && f.Name != "timeval64") {
				t.Errorf("%s: plain is %v", f.Name, l.IsPlain())
			}
		}
	}
}

func TestIsHeader(t *testing.T) {
	sound := synth.Standard(synth.Big)
	newer, later, other := sound, sound, sound
	later.Major = 3
	newer.Minor = 5
	other.Magic++
	for name, b := range map[string][]byte{
		"version 2.5": newer.Header(), "version 3.4": later.Header(),
		"another magic": other.Header(), "cut": sound.Header()[:23], "3 bytes": sound.Header()[:3],
		"snoop version 9": sound.Words(0x736e6f6f, 0x70000000, 9, 4),
	} {
		if builtin.IsHeader(b) {
			t.Errorf("%s passes", name)
		}
	}
	if !builtin.IsHeader(sound.Header()) || !slices.Contains(builtin.Magics(), [4]byte{0xd4, 0xc3, 0xb2, 0xa1}) {
		t.Error("standard pcap is not known")
	}
}

func TestIsValid(t *testing.T) {
	for name, d := range map[string]variants.Dialect{
		"a field beyond the end": {RecordHeaderSize: 15},
		"a field before the start": {
			RecordHeaderSize: 16, Fields: variants.Fields{Seconds: -4, Fraction: 4, Captured: 8, Original: 12},
		},
		"fields that overlap": {
			RecordHeaderSize: 20, Fields: variants.Fields{Fraction: 4, Captured: 8, Original: 12, Size: 14},
		},
		"too large": {RecordHeaderSize: 257},
	} {
		l := Of(&d, wire.Big)
		if l.IsValid() {
			t.Errorf("%s passes", name)
		}
	}
}

func TestASizeFieldIsNotPlain(t *testing.T) {
	d := variants.Dialect{RecordHeaderSize: 20, Fields: variants.Fields{Fraction: 4, Captured: 8, Original: 12, Size: 16}}
	if l := Of(&d, wire.Big); l.IsPlain() {
		t.Error("padding may follow its packets")
	}
}

func TestPadding(t *testing.T) {
	f := synth.Variant("snoop", synth.Big)
	next := f.AppendRecord(nil, synth.Packet{Time: date * 1e9, Length: 60, Data: make([]byte, 60)})
	otherYear := f.AppendRecord(nil, synth.Packet{Time: date * 2e9, Length: 60, Data: make([]byte, 60)})
	for name, c := range map[string]struct {
		size    uint32
		after   []byte
		padding uint16
		bad     bool
	}{
		"none":                  {size: 24 + 62, padding: 0},
		"much":                  {size: 24 + 62 + 5000, after: make([]byte, 5000), padding: 5000},
		"much, and not in view": {size: 24 + 62 + 5000, padding: 5000},
		"stale bytes":           {size: 24 + 62 + 5000, after: otherYear, padding: 5000},
		"no packet follows":     {size: 24 + 62 + 5000, after: f.Words(0, 0, 24, 0, date, 0), padding: 5000},
		"no size follows":       {size: 24 + 62 + 5000, after: f.Words(60, 60, 9, 0, date, 0), padding: 5000},
		"less than none":        {size: 24 + 61, padding: 2, bad: true},
		"absurd":                {size: 1 << 20, padding: 2, bad: true},
		"it hides a record":     {size: 24 + 64 + 1024, after: next, padding: 2, bad: true},
	} {
		l := Of(dialect("snoop"), wire.Big)
		h := l.Read(slices.Concat(f.Words(62, 62, c.size, 0, date, 0), make([]byte, 64), c.after))
		if h.Padding != c.padding || h.BadSize != c.bad {
			t.Errorf("%s: %+v", name, h)
		}
	}
}

func TestSwapWorksThePaddingOutAgain(t *testing.T) {
	l, b := Of(dialect("snoop"), wire.Big), synth.Standard(synth.Big).Words(62, 90, 24+72, 0, date, 0)
	if h := l.Swap(b, l.Read(b)); h.Captured != 62 || h.Padding != 10 || h.BadSize {
		t.Errorf("%+v", h)
	}
}

func TestWideSeconds(t *testing.T) {
	for order, written := range map[wire.Order]synth.Order{wire.Little: synth.Little, wire.Big: synth.Big} {
		l := Of(dialect("timeval64"), order)
		b := synth.Variant("timeval64", written).AppendRecord(nil, synth.Packet{Time: 5e9 * 1e9})
		if h := l.Read(b); h.Seconds != 5e9 {
			t.Errorf("%v: %+v", order, h)
		}
	}
}

func TestTime(t *testing.T) {
	for name, c := range map[string]struct {
		h    Header
		want int64
	}{
		"a large fraction carries":    {Header{Seconds: 5, Fraction: 2_000_001}, 7_000_001_000},
		"a negative fraction borrows": {Header{Seconds: 5, Fraction: math.MaxUint32}, 4_999_999_000},
		"nothing to borrow from":      {Header{Fraction: math.MaxUint32}, math.MaxUint32 * 1000},
		"too negative to borrow":      {Header{Seconds: 5, Fraction: 1 << 31}, 5e9 + 1<<31*1000},
		"seconds beyond range":        {Header{Seconds: 1 << 40}, math.MaxInt64},
		"a carry beyond range":        {Header{Seconds: math.MaxInt64/1_000_000_000 - 1, Fraction: 9_000_000}, math.MaxInt64},
	} {
		if got := c.h.Time(Microsecond); got != c.want {
			t.Errorf("%s: %d, want %d", name, got, c.want)
		}
	}
}

func header(seconds uint64, fraction, captured, original uint32) Header {
	return Header{Seconds: seconds, Fraction: fraction, Captured: captured, Original: original}
}

func TestHeaderPredicates(t *testing.T) {
	for name, c := range map[string]struct {
		holds   func(Header) bool
		yes, no []Header
	}{
		"IsZero": {Header.IsZero, []Header{{}}, []Header{{Seconds: 1}, {Original: 1}}},
		"IsUniform": {
			Header.IsUniform, []Header{header(7, 7, 7, 7)}, []Header{header(1, 7, 7, 7), header(1, 1, 7, 7), header(7, 7, 7, 1)},
		},
		"RepeatsWord": {
			Header.RepeatsWord, []Header{header(date, 60, 60, 60), header(60, 5, 60, 90)},
			[]Header{header(date, 0, 0, 0), header(60, 5, 60, 60), header(date, 5, 60, 90)},
		},
		"IsSane": {
			Header.IsSane, []Header{header(date, 999_999_999, 90, 60)},
			[]Header{{}, header(date, 1e9, 60, 60), header(1<<32, 5, 60, 60), header(date, 5, 60, 1<<21)},
		},
		"NeedsNano": {Header.NeedsNano, []Header{{Fraction: 1e6}}, []Header{{Fraction: 999_999}, {Fraction: 1e9}}},
	} {
		fails := func(h Header) bool { return !c.holds(h) }
		if slices.ContainsFunc(c.yes, fails) || slices.ContainsFunc(c.no, c.holds) {
			t.Errorf("%s must hold for %v, and not for %v", name, c.yes, c.no)
		}
	}
}

func TestScan(t *testing.T) {
	f, l := synth.Standard(synth.Big), Of(dialect("standard"), wire.Big)
	const ones = math.MaxUint32
	b := f.Words(ones, ones, ones, ones, 0x1ffff, ones, ones, ones)
	if l.Scan(b, 0, 30) != 8 || l.Scan(b, 9, 30) != 30 || l.Scan(b, 20, 30) != 30 {
		t.Error("the only header that could be is at 8")
	}
}

func TestLeadsTo(t *testing.T) {
	packets := synth.Slice(synth.Traffic(1, 6), 50)
	absurd := slices.Clone(packets)
	absurd[1].Length = 1 << 30
	jumping := synth.Retime(packets, func(i int, time int64) int64 { return time + int64(i)*1e16 })
	for name, c := range map[string]struct {
		variant string
		packets []synth.Packet
		want    bool
	}{
		"standard":        {"standard", packets, true},
		"a shared magic":  {"nokia", packets, true},
		"swapped lengths": {"old-lengths", packets, true},
		"times that jump": {"standard", jumping, false},
		"absurd lengths":  {"standard", absurd, false},
		"empty packets":   {"standard", synth.Slice(packets, 0), false},
	} {
		file := synth.Variant(c.variant, synth.Big).Lay(c.packets)
		at := file.Starts[4]
		if builtin.LeadsTo(file.Bytes, at, at) != c.want || builtin.LeadsTo(file.Bytes[:at+5], at, at) {
			t.Errorf("%s: want %v, and false for a cut header", name, c.want)
		}
	}
}
