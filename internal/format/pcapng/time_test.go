package pcapng_test

import (
	"bytes"
	"math/bits"
	"strings"
	"testing"

	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
)

// A writer turns a time in nanoseconds into the two words of a packet block.
type writer func(nanos uint64) uint64

func inTicksOf(tick uint64) writer { return func(nanos uint64) uint64 { return nanos / tick } }

func secondsAnd(tick uint64) writer {
	return func(nanos uint64) uint64 { return nanos/1e9<<32 | nanos%1e9/tick }
}

func exchanging(w writer) writer {
	return func(nanos uint64) uint64 { return bits.RotateLeft64(w(nanos), 32) }
}

func since(epoch uint64) writer { return func(nanos uint64) uint64 { return nanos/100 + epoch*1e7 } }

func (w writer) blocks(id uint32, packets []synth.Packet) (b []byte) {
	for _, p := range packets {
		b = append(b, ng.Enhanced(id, w(uint64(p.Time)), p)...)
	}
	return b
}

func unit(digits byte) []byte { return ng.Option(9, string([]byte{digits})) }

func offsetOf(seconds uint64) []byte {
	return ng.Option(14, string(ng.Order.AppendUint64(nil, seconds)))
}

// spaced returns the traffic with a first time and a step, in nanoseconds.
func spaced(first, step int64) []synth.Packet {
	return synth.Map(traffic, func(i int, p synth.Packet) synth.Packet {
		p.Time = first + int64(i)*step
		return p
	})
}

func TestTimingIsGuessed(t *testing.T) {
	fine, slow := spaced(17e17+123_456_789, 7_000_001), spaced(17e17+2e8, 1e9+1000)
	for _, c := range []struct {
		name    string
		options []byte
		write   writer
		packets []synth.Packet
	}{
		{"nanoseconds with no unit", nil, inTicksOf(1), fine},
		{"one packet", nil, inTicksOf(1), fine[:1]},
		{"100 nanoseconds with no unit", comment, inTicksOf(100), traffic},
		{"microseconds as seconds", unit(0), inTicksOf(1000), traffic},
		{"milliseconds as seconds", unit(0), inTicksOf(1e6), spaced(17e17, 1e6)},
		{"a unit that libpcap refuses", unit(0x46), inTicksOf(1000), traffic},
		{"a unit from an offset", offsetOf(1e9), func(n uint64) uint64 { return n - 1e18 }, fine},
		{"an absurd offset", offsetOf(17e17), inTicksOf(1000), traffic},
		{"from 1601", unit(7), since(11644473600), traffic},
		{"from the year 1", unit(7), since(62135596800), traffic},
		{"fixed point", nil, func(n uint64) uint64 { return n/1e9<<32 | n%1e9<<32/1e9 }, spaced(17e17, 125e6)},
		{"seconds and microseconds", nil, secondsAnd(1000), traffic},
		{"seconds and microseconds, a second apart", nil, secondsAnd(1000), slow},
		{"seconds and nanoseconds", nil, secondsAnd(1), fine},
		{"seconds and nanoseconds as nanoseconds", unit(9), secondsAnd(1), fine},
		{"exchanged", nil, exchanging(inTicksOf(1000)), traffic},
		{"exchanged, with a high word like seconds", nil, exchanging(inTicksOf(1000)), spaced(17e17+1000e9, 1e6)},
		{"exchanged, one packet", nil, exchanging(inTicksOf(1000)), spaced(17e17+3000e9, 0)[:1]},
		{"exchanged milliseconds", unit(3), exchanging(inTicksOf(1e6)), spaced(17e17, 1e6)},
		{"exchanged nanoseconds with no unit", nil, exchanging(inTicksOf(1)), fine},
		{"exchanged nanoseconds that could be dates", unit(9), exchanging(inTicksOf(1)), spaced(17e17, 1001)},
		{"microseconds and seconds", nil, exchanging(secondsAnd(1000)), traffic},
	} {
		t.Run(c.name, func(t *testing.T) {
			got := read(t, join(header(ethernet, 0, c.options), c.write.blocks(0, c.packets)), salvage)
			got.wantFindings(t, "time-unit-guessed")
			got.wantPackets(t, c.packets)

			again := read(t, got.blocks, repair.Options{Strict: true})
			again.wantFindings(t, "")
			again.wantPackets(t, c.packets)
		})
	}
}

func TestOddTimesAreSound(t *testing.T) {
	const year = 365 * 24 * 3600e9
	sound := func(name string, options []byte, write writer, packets []synth.Packet) rule {
		in := join(header(ethernet, 0, options), write.blocks(0, packets))
		return rule{name: name, in: in, want: in}
	}
	halfPast := func(n uint64) uint64 { return n/1e9<<32 | 1<<31 }
	checkRules(t,
		sound("zero", nil, inTicksOf(1000), spaced(0, 0)),
		sound("from power-on", nil, inTicksOf(1000), spaced(5e9, 1e6)),
		sound("three weeks from power-on", unit(9), inTicksOf(1), spaced(17e14, 1e6)),
		sound("jumping by years", nil, inTicksOf(1000), spaced(year, 2*year)),
		sound("in the 2030s, in fixed point", unit(0x80+32), secondsAnd(1), spaced(19e17, 1e6)),
		sound("the year 2200", nil, inTicksOf(1000), spaced(230*year, 1e6)),
		sound("whole seconds apart in fixed point", unit(0x80+32), halfPast, spaced(17e17, 1e9)),
		sound("two packets whose low words happen to be close", nil, inTicksOf(1000), spaced(395812e3, 1000<<33)[:2]),
	)
}

func TestImplausibleTimes(t *testing.T) {
	inNanos := join(header(ethernet, 0), inTicksOf(1).blocks(0, traffic))
	negative := join(header(ethernet, 0), writer(func(n uint64) uint64 { return -(n % 1e9) }).blocks(0, traffic))
	asStated := salvage
	asStated.Hints.Variant = "pcapng"
	for name, c := range map[string]struct {
		in      []byte
		options repair.Options
	}{
		"without salvage":        {inNanos, repair.Options{}},
		"taken as stated":        {inNanos, asStated},
		"negative":               {negative, salvage},
		"long before 1970":       {join(header(ethernet, 0, offsetOf(1<<63)), ng.Enhanced(0, 5, one)), salvage},
		"one corrupt time":       {join(before, ng.Enhanced(0, 17e17, one), after), salvage},
		"most, after real dates": {join(before, inTicksOf(1).blocks(0, traffic)), salvage},
		"the first corrupt":      {join(ng.Header(), ng.Enhanced(0, 17e17, one), after), salvage},
		"late, another epoch":    {late(unit(7), since(11644473600).blocks(1, traffic)), salvage},
		"late, in fractions":     {late(unit(0x80+10), inTicksOf(1).blocks(1, traffic)), salvage},
	} {
		t.Run(name, func(t *testing.T) {
			got := read(t, c.in, c.options)
			got.wantFindings(t, "times-implausible")
			if !bytes.Equal(got.blocks, c.in) {
				t.Error("the blocks have changed")
			}
		})
	}
}

// late returns a file whose second interface has its packets far beyond the view from its description.
func late(options, packets []byte) []byte {
	return join(ng.Header(), description(ethernet, 262144, options), ng.Block(0xbad, make([]byte, 1<<20)), packets)
}

func TestTimingIsGuessedLate(t *testing.T) {
	got := read(t, late(nil, secondsAnd(1000).blocks(1, traffic)), salvage)
	got.wantFindings(t, "time-unit-guessed")
	got.wantPackets(t, traffic)

	got = read(t, late(nil, inTicksOf(1).blocks(1, synth.Refine(traffic))), salvage)
	got.wantFindings(t, "digits-lost time-unit-guessed")
	got.wantPackets(t, traffic)
}

func TestEachInterfaceHasItsOwnTiming(t *testing.T) {
	write := exchanging(inTicksOf(1000))
	statistics := func(w writer) []byte {
		ticks := w(17e17)
		words := ng.Words(uint32(ticks>>32), uint32(ticks))
		return ng.Block(5, ng.Words(1), words, ng.Option(2, string(words)), ng.Option(3, string(words)),
			ng.Option(4, "12345678"))
	}
	untimed := ng.Enhanced(1, 0, one)
	start := join(ng.Header(), ng.Interface(), block, untimed, untimed)
	checkRules(t, rule{
		name: "with statistics and packets that have no time", findings: "time-unit-guessed",
		in:   join(start, write.blocks(1, traffic[:3]), block, statistics(write)),
		want: join(start, blocks(1, traffic[:3]), block, statistics(inTicksOf(1000))),
	})
}

func TestTheGuessIsNamed(t *testing.T) {
	timevals := exchanging(secondsAnd(1000)).blocks(0, traffic)
	fileTimes := join(header(ethernet, 0, unit(7)), since(11644473600).blocks(0, traffic))
	for want, in := range map[string][]byte{
		"as seconds and microseconds with the two words exchanged;": join(ng.Header(), timevals),
		"as 10^-7 seconds from second -11644473600;":                fileTimes,
	} {
		err := read(t, in, repair.Options{Salvage: true, Strict: true}).err
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v, want %q", err, want)
		}
	}
}

func TestOneCorruptTimeDoesNotStopAGuess(t *testing.T) {
	in := join(ng.Header(), ng.Enhanced(0, 1<<64-1, one), inTicksOf(1).blocks(0, traffic))
	read(t, in, salvage).wantFindings(t, "time-unit-guessed times-implausible")
}
