package repair_test

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"example.com/pcapmend/internal/testkit/readtest"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
)

// raced returns a file whose records from some index on are written in an order such as "ABab", in which a capital is
// the header of a record and a small letter its body.
func raced(f synth.Format, file synth.File, from int, order string) []byte {
	headerSize := len(f.AppendRecord(nil, synth.Packet{}))
	if f.Name == "pcapng" {
		headerSize -= 4 // the trailer comes with the body
	}
	out := slices.Clone(file.Bytes)
	at := file.Starts[from]
	for _, letter := range strings.ToLower(order) {
		i := from + int(letter-'a')
		record := file.Bytes[file.Starts[i]:file.Starts[i+1]]
		part := record[:headerSize]
		if order[0] >= 'a' {
			part = record[headerSize:]
		}
		at += copy(out[at:], part)
		order = order[1:]
	}
	return out
}

func TestRacedHeadersAndBodiesArePaired(t *testing.T) {
	packets := synth.Map(synth.Traffic(1, 30), func(i int, p synth.Packet) synth.Packet {
		other := synth.NewSource(uint64(i), func(*rand.Rand) int { return 100 + 37*i }).Take(1)[0]
		other.Time = p.Time
		return other
	})
	for order, parted := range map[string]int64{"ABab": 2, "ABba": 1, "ABaCbc": 3, "ABCbca": 3, "ABbCcDda": 1} {
		t.Run(order, func(t *testing.T) {
			eachVariant(t, func(t *testing.T, f synth.Format) {
				file := f.Lay(packets)
				for _, from := range []int{0, 12, len(packets) - len(order)/2} {
					result := readtest.Read(t, raced(f, file, from, order), repair.Options{})
					result.WantPackets(t, packets)
					found := result.WantFinding(t, repair.KindRecordsInterleaved)
					if found.Count != parted || found.Offset != int64(file.Starts[from]) {
						t.Errorf("%+v, want %d from byte %d", found, parted, file.Starts[from])
					}
				}
			})
		})
	}
}

func TestBodiesThatNothingTellsApartComeInTheOrderOfTheirHeaders(t *testing.T) {
	packets := synth.Opaque(synth.Traffic(1, 40))
	f := standard.WithLink(147)
	file := f.Lay(packets)
	for from := 0; from < len(packets); from += 2 { // no record is in one piece
		file.Bytes = raced(f, file, from, "ABab")
	}
	readtest.Salvage(t, file.Bytes).WantPackets(t, packets)
}

func TestARaceThatTheInputEndsIn(t *testing.T) {
	packets := synth.Traffic(1, 20)
	in := raced(standard, standard.Lay(packets), 18, "ABab")
	packets[19].Data = packets[19].Data[:len(packets[19].Data)-9]
	readtest.Salvage(t, in[:len(in)-9]).WantPackets(t, packets)
}

func TestAHeaderWhoseBodyIsNotFoundMakesNoPacket(t *testing.T) {
	file := standard.Lay(synth.Traffic(1, 20))
	c := file.Apply(synth.Edit{Start: file.Starts[9] + 16, End: file.Starts[10]})
	readtest.Salvage(t, c.Bytes).WantPackets(t, c.Untouched)
}

// In these races the first header's length leads to another header, as if its record were in one piece.
func TestARaceInWhichALengthReachesAHeader(t *testing.T) {
	f := standard.WithLink(147)
	for order, sizes := range map[string][]int{"ABCabc": {16, 16, 16}, "ABCDabcd": {32, 40, 50, 60}, "ABbCac": {76, 60, 90}} {
		t.Run(order, func(t *testing.T) {
			packets := synth.Map(synth.Traffic(1, 40), func(i int, p synth.Packet) synth.Packet {
				p.Data = synth.Noise(synth.Rand(uint64(i)), sizes[i%len(sizes)])
				p.Length = uint32(len(p.Data))
				return p
			})
			readtest.Salvage(t, raced(f, f.Lay(packets), 12, order)).WantPackets(t, packets)
		})
	}
}
