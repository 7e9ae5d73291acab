package repair_test

import (
	"bytes"
	"errors"
	"math/bits"
	"slices"
	"strings"
	"testing"

	"example.com/pcapmend/internal/testkit/readtest"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
)

func TestPacketsThatProveThemselvesOutliveTheirLengths(t *testing.T) {
	packets := synth.Relink(synth.Traffic(1, 20), "")
	f := standard.WithLink(101)
	for name, wrong := range map[string]func(uint32) uint32{
		"too long":  func(n uint32) uint32 { return n + 14 },
		"too short": func(n uint32) uint32 { return n - 4 },
		"zero":      func(uint32) uint32 { return 0 },
		"reversed":  bits.ReverseBytes32,
	} {
		file := f.Lay(packets)
		for i, p := range packets {
			copy(file.Bytes[file.Starts[i]+8:], f.Words(wrong(p.Length), wrong(p.Length)))
		}
		for which, header := range map[string][]byte{
			"a sound header": f.Header(), "none": nil, "junk": synth.Noise(synth.Rand(1), 24),
			"a wrong header": synth.Standard(synth.Big).WithLink(0).Header(),
		} {
			t.Run(name+" after "+which, func(t *testing.T) {
				result := readtest.Salvage(t, slices.Concat(header, file.Bytes[file.Starts[0]:]))
				result.WantPackets(t, packets)
				result.WantFinding(t, repair.KindLengthMended)
				wantLink(t, result, 101)
			})
		}
	}
}

// In the other byte order these lengths chain, and these seconds are a date too.
func TestReversedLengthsAfterJunkKeepTheirTimes(t *testing.T) {
	packets := synth.Map(synth.Traffic(1, 200), func(i int, p synth.Packet) synth.Packet {
		p.Time = 0x636aae66*1e9 + 905_639_000 + int64(i)*37_000
		return p
	})
	file := standard.Lay(packets)
	for i, p := range packets {
		reversed := bits.ReverseBytes32(p.Length)
		copy(file.Bytes[file.Starts[i]+8:], standard.Words(reversed, reversed))
	}
	copy(file.Bytes, strings.Repeat("\x87\x0d\x44\x21\x00\x00\x00\x00", 3)) // no fraction here is too large
	readtest.Salvage(t, file.Bytes).WantPackets(t, packets)
}

func TestAnUnknownContainerOfIPPacketsIsNoPcap(t *testing.T) {
	for name, header := range map[string]func(seconds, micros, size uint32) []byte{
		"the time last":    func(s, us, n uint32) []byte { return standard.Words(6, n, s, us) },
		"milliseconds":     func(s, us, n uint32) []byte { return standard.Words(s, us/1000, n<<16|n, 3) },
		"the size between": func(s, us, n uint32) []byte { return standard.Words(s, n+16, us, 1) },
		"a mark first":     func(s, us, n uint32) []byte { return standard.Words(0x5a4b3c2d, 1, s, us, n+24, 0) },
	} {
		t.Run(name, func(t *testing.T) {
			var in []byte
			for i, p := range synth.Traffic(1, 40) {
				in = slices.Concat(in, header(1_700_000_000+uint32(i), 20_011*uint32(i), p.Length), p.Data)
			}
			result, err := readtest.Try(t, in, repair.Options{Salvage: true})
			if !errors.Is(err, repair.ErrNotCapture) {
				t.Errorf("%d packets and error %v", len(result.Packets), err)
			}
		})
	}
}

// Two carriage returns in each Ethernet header make it as long as a Linux cooked one, and each length two too short.
func TestTextDamageInEveryPacketIsNoWrongLength(t *testing.T) {
	const ethernet = "\x00\x00\x00\x00\x00\x12\x00\x11\x43\x4a\xd7\n\x08\x00"
	packets := synth.Relink(synth.NewSource(1, synth.Small).Take(60), ethernet)
	in := bytes.ReplaceAll(standard.Lay(packets).Bytes, []byte("\n"), []byte("\r\r\n"))
	result := readtest.Salvage(t, in)
	result.WantPackets(t, packets)
	result.WantFinding(t, repair.KindLineEndsUndone)
}

func TestAShortLinkHeaderInADamagedFileIsNoWrongLength(t *testing.T) {
	for _, link := range []uint32{104, 147} {
		file := standard.WithLink(link).Lay(synth.Relink(synth.Traffic(1, 60), "\x0f\x00\x08\x00"))
		c := file.Scatter(synth.Rand(1), synth.Lost, 5, 100)
		readtest.Salvage(t, c.Bytes).WantSalvaged(t, c)
	}
}

func TestATableThatChainsOnlyWhenMendedIsNoCapture(t *testing.T) {
	cooked := "\x00\x00\x00\x01\x00\x06ABCDEF\x00\x00\x08\x06"
	entry := cooked + strings.Repeat("\x00", 16)
	f := synth.Standard(synth.Big)
	var table []byte
	for i := range uint32(60) { // as snoop records, each has a wrong size and a fraction of eight seconds
		table = slices.Concat(table, f.Words(32, 32, 14, 1<<24, 100+i, 1<<23), []byte(entry))
	}
	result, err := readtest.Try(t, table, repair.Options{Salvage: true})
	if !errors.Is(err, repair.ErrNotCapture) {
		t.Errorf("%d packets and error %v", len(result.Packets), err)
	}
}

func TestASpoiledRecordSizeIsCalledThat(t *testing.T) {
	file := synth.Variant("snoop", synth.Big).Lay(synth.Traffic(1, 20))
	result := readtest.Salvage(t, poke(file.Bytes, file.Starts[9]+8, 0))
	if message := result.WantFinding(t, repair.KindLengthMended).Message; !strings.Contains(message, "another size") {
		t.Error(message)
	}
}
