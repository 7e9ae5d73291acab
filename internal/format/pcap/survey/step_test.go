package survey

import (
	"testing"

	"example.com/pcapmend/internal/format/pcap/layout"
	"example.com/pcapmend/internal/resync"
)

func TestTheWeightOfAStep(t *testing.T) {
	const minute, lengths, unset = resync.BitsMinute, resync.BitsUsualLengths, resync.BitsUnsetClock
	const refused, far = -1, date / 2
	whole, cut := record(date, 5, 60, 60), record(date, 5, 60, 90)
	padded := join(plain.Words(date, 5, 60, 44), filler(60))
	for name, c := range map[string]struct {
		in   []byte
		want resync.Bits
	}{
		"to the end":                      {whole, resync.Certain},
		"to a file header":                {join(whole, plain.Header()), resync.Certain},
		"past the end":                    {whole[:50], refused},
		"to a near time, cut":             {join(whole, plain.Words(date)), resync.Certain},
		"to a far time, cut":              {join(whole, plain.Words(far)), bitsWellFormed},
		"to a scrap":                      {join(whole, []byte{1}), bitsWellFormed},
		"to zeros":                        {join(whole, make([]byte, 16)), 0},
		"to a fill pattern":               {join(whole, plain.Words(date, 9, 9, 9)), 0},
		"to a header read late":           {join(whole, plain.Words(5, 60, 60, 2)), refused},
		"to a near date":                  {join(whole, whole), minute + lengths},
		"with a telling fraction":         {join(whole, record(date, 5000, 70, 70)), minute + lengths + resync.BitsFraction},
		"with nanoseconds":                {join(whole, record(date, 5e6, 70, 70)), minute + lengths},
		"to a far date":                   {join(whole, record(far, 5000, 70, 70)), lengths},
		"between times that are no dates": {join(record(1<<25, 5, 60, 60), record(1<<25, 5, 60, 60)), unset + lengths},
		"to an empty packet":              {join(whole, record(date, 5, 0, 0)), minute},
		"to a cut at the same length":     {join(cut, record(far, 5, 60, 200)), lengths},
		"to the same surplus":             {join(padded, plain.Words(far, 5, 90, 74)), lengths},
		"to the same captured length":     {join(padded, plain.Words(far, 5, 60, 7)), lengths},
		"to the same length, swapped":     {join(whole, plain.Words(far, 5, 200, 60)), lengths},
		"swapped itself":                  {join(record(date, 5, 90, 60), whole), minute + lengths - bitsSwap},
		"to an unlike strict header":      {join(whole, record(far, 5, 7, 1<<30)), bitsWellFormed},
		"to an unlike odd header":         {join(whole, plain.Words(far, 5, 9, 7)), refused},
		"to a near odd header":            {join(record(5, 5, 60, 60), plain.Words(5, 5, 9, 7)), unset},
		"to an unlike overflow":           {join(whole, record(far, 2e9, 7, 9)), refused},
		"to a near overflow":              {join(whole, record(date, 2e9, 7, 9)), minute},
		"to an absurd length":             {join(whole, plain.Words(date, 5, 1<<30, 1<<30)), refused},
	} {
		_, bits, ok := walkerOf(c.in).step(0)
		if !ok {
			bits = refused
		}
		if bits != c.want {
			t.Errorf("%s: %d, want %d", name, bits, c.want)
		}
	}
}

func TestIsMisaligned(t *testing.T) {
	// The second record lost four bytes, so its end is one field into the third, whose packet starts with a number.
	third := join(plain.Words(date, 5000, 60, 60, 1000), filler(56))
	s := take(join(sound(1), sound(1)[:recordSize-4], third, sound(3), junk))
	for _, sample := range s.Samples {
		if sample.Header.Seconds != date {
			t.Errorf("took %+v", sample)
		}
	}
	w := walkerOf(join(junk, third))
	if !w.isMisaligned(w.headerAt(len(junk)), Sample{At: len(junk) + 4, Header: w.headerAt(len(junk) + 4)}) {
		t.Error("a header read one field late passes")
	}
}

func TestEqualLengthsShowTheRealHeader(t *testing.T) {
	w := walkerOf(plain.Words(date/2, 5000, 60, 60, 200))
	if !w.isMisaligned(layout.Header{Seconds: date}, Sample{At: 4, Header: w.headerAt(4)}) {
		t.Error("a header read one field late passes where no time is near")
	}
}

func TestWhatIsNotMisaligned(t *testing.T) {
	// Each header has another one field before it.
	for name, c := range map[string]struct {
		before uint32
		words  []uint32
	}{
		"equal lengths":          {date, []uint32{date, 5000, 60, 60, 60}},
		"a near time of its own": {date, []uint32{date, date, 60, 60, 90}},
		"no likelier header":     {date / 2, []uint32{date, 5000, 90, 60, 200}},
	} {
		w := walkerOf(plain.Words(c.words...))
		before := layout.Header{Seconds: uint64(c.before)}
		if w.isMisaligned(before, Sample{At: 4, Header: w.headerAt(4)}) {
			t.Errorf("%s: it is taken for misaligned", name)
		}
	}
}

func TestALoneRecordWithAnImpossibleTimeProvesNothing(t *testing.T) {
	w := walkerOf(sound(1))
	h := w.headerAt(0)
	h.Seconds = 4_700_000_000 // in 2118
	if bits, _ := w.weighStep(0, h); bits != resync.Certain {
		t.Errorf("with a possible time it weighs %d", bits)
	}
	h.Seconds = date << 32
	if bits, ok := w.weighStep(0, h); ok {
		t.Errorf("it weighs %d", bits)
	}
	w = walkerOf(sound(2))
	if bits, _ := w.weighStep(recordSize, h); bits != resync.Certain {
		t.Errorf("after another record it weighs %d", bits)
	}
}
