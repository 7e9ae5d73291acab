package resync

import (
	"slices"
	"testing"

	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/internal/wire"
)

func TestScanLengthsFindsALengthAtEveryOffset(t *testing.T) {
	const to = 40
	for order, writer := range map[wire.Order]synth.Order{wire.Little: synth.Little, wire.Big: synth.Big} {
		for at := range to {
			b := junk(to + 3)
			writer.PutUint32(b[at:], 0x07eeee)
			check(t, "a length", ScanLengths(b, order, 0, to), at)
			writer.PutUint32(b[at:], 0x08eeee)
			check(t, "too large", ScanLengths(b, order, 0, to), to)
		}
		check(t, "zeros", ScanLengths(make([]byte, to+3), order, 0, to), to)
	}
}

func TestFindHeaderAtEveryOffset(t *testing.T) {
	catalog := NewCatalog(testFormat{})
	for at := range 40 {
		b := slices.Concat(junk(at), standard.Header(), junk(9))
		check(t, "a header", catalog.FindHeader(b, 0, len(b)), at)
		check(t, "one at the limit", catalog.FindHeader(b, 0, at/2), at/2)
		b[at+FieldSize]++
		check(t, "a magic number alone", catalog.FindHeader(b, 0, len(b)), len(b))
	}
}

func TestLeadsTo(t *testing.T) {
	catalog := NewCatalog(testFormat{})
	file := slices.Concat(standard.Header(), chain(now, 3))
	second := fileHeaderSize + recordSize
	check(t, "a record", catalog.LeadsTo(file, second, second), true)
	check(t, "the end", catalog.LeadsTo(file, len(file), len(file)), true)
	check(t, "the middle of a record", catalog.LeadsTo(file, second+1, second+9), false)
	copy(file[second:], junk(headerSize))
	check(t, "past a break", catalog.LeadsTo(file, second+1, len(file)), false)
}

func TestBudgetIsEarnedByConsuming(t *testing.T) {
	var b Budget
	check(t, "the allowance", b.Spend(allowance+workPerByte), true)
	check(t, "beyond it", b.Spend(1), false)
	b.Earn(1)
	check(t, "after earning", b.Spend(1), true)
}

func TestStrideThinsOutDenseFalseStarts(t *testing.T) {
	looks := func(s Stride, apart int) (n int) {
		for at := 0; at < 1000*apart; at = s.After(at) + apart - 1 {
			n++
		}
		return n
	}
	check(t, "sparse starts are all tried", looks(Stride{}, 600), 1000)
	check(t, "free starts are all tried", looks(Stride{Free: 1000}, 1), 1000)
	check(t, "dense starts are not", looks(Stride{}, 1) < 200, true)
}

func TestView(t *testing.T) {
	v := view(junk(10))
	check(t, "the end", v.From(4).EndsAt(6), true)
	check(t, "a part has more after it", v.Upto(6).EndsAt(6), false)
	check(t, "the whole does not", v.Upto(10).EndsAt(10), true)
}
