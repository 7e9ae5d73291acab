package repair_test

import (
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
