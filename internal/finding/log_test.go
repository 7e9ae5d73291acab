package finding

import (
	"errors"
	"reflect"
	"testing"
)

func TestSpansCoverTheInputAndJoinWhatIsAlike(t *testing.T) {
	var spans []Span
	var skipped []byte
	log := Log{Salvage: true}
	log.OnSpan = func(s Span) error {
		spans = append(spans, s)
		return nil
	}
	log.OnSkip = func(_ int64, data []byte) error {
		skipped = append(skipped, data...)
		return nil
	}
	log.AccountHeader(24)
	log.AccountPackets(100, 2)
	log.AccountPackets(50, 1)
	log.Note(LengthsSwapped, "")
	log.Aside(func() { log.AccountHeader(6) })
	log.AccountPackets(20, 1)
	log.AccountSkipped(BytesSkipped, []byte("ab"))
	log.AccountSkipped(BytesSkipped, []byte("cd"))
	log.AccountSkipped(TailCutHeader, []byte{0})
	log.AccountSkipped(TailCutHeader, []byte{1})
	log.Finish()
	want := []Span{
		{Kind: Header, Length: 24},
		{Kind: Records, Offset: 24, Length: 150, FirstPacket: 1, Packets: 3},
		{Kind: Header, Offset: 174, Length: 6},
		{Kind: Records, Offset: 180, Length: 20, FirstPacket: 4, Packets: 1, Findings: []string{"lengths-swapped"}},
		{Kind: Skipped, Offset: 200, Length: 4, Findings: []string{"bytes-skipped"}, Content: "text"},
		{Kind: Skipped, Offset: 204, Length: 2, Findings: []string{"tail-cut-header"}},
	}
	if !reflect.DeepEqual(spans, want) || string(skipped) != "abcd\x00\x01" {
		t.Errorf("spans %+v, skipped %q", spans, skipped)
	}
	if totals := log.Totals(); totals != (Totals{Packets: 4, Headers: 30, Records: 170, Skipped: 6}) {
		t.Errorf("totals %+v", totals)
	}
}

func TestSummariesKeepTheFirstOccurrenceAndPutTheOutputLast(t *testing.T) {
	var log Log
	log.Add(DigitsLost, 5, 1)
	log.AccountPackets(2000, 1)
	log.NoteLazily(LengthsSwapped, func() string { return "the first" })
	log.AccountPackets(10, 1)
	log.NoteLazily(LengthsSwapped, func() string { panic("only the first is worded") })
	log.Add(CompressionPadding, 7, 1)
	log.AddBytes(CompressionPadding, 512)
	var got []string
	for _, s := range Export[Severity](&log) {
		got = append(got, s.Message)
	}
	want := []string{
		"passed over 512 bytes of zeros after a compressed stream, at byte 7",
		"put the two lengths of 2 packets in order, the first at byte 2,000: the first",
		"cut digits off the time of 1 packet",
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestThePolicyRefusesTheFirstFindingThatItDoesNotAllow(t *testing.T) {
	for _, c := range []struct {
		log  Log
		want string
	}{
		{Log{}, "at byte 0, a gap"},
		{Log{Salvage: true}, ""},
		{Log{Salvage: true, Strict: true}, `at byte 0, the file needs a repair of the kind "lengths-swapped"`},
	} {
		c.log.Note(HeaderZone, "")
		c.log.Note(LengthsSwapped, "")
		c.log.Note(BytesSkipped, "a gap")
		got := ""
		if refusal, ok := errors.AsType[*Refusal](c.log.Err()); ok {
			got = refusal.Error()
		}
		if got != c.want {
			t.Errorf("salvage %v, strict %v: got %q, want %q", c.log.Salvage, c.log.Strict, got, c.want)
		}
	}
}

func TestTheFirstErrorOfACallbackStays(t *testing.T) {
	full, calls := errors.New("full"), 0
	log := Log{OnSpan: func(Span) error {
		calls++
		return full
	}}
	log.AccountHeader(1)
	log.AccountPackets(1, 1)
	log.Finish()
	if log.Err() != full || calls != 1 {
		t.Errorf("%v after %d calls", log.Err(), calls)
	}
}
