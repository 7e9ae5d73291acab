package repair_test

import (
	"bytes"
	"fmt"
	"slices"
	"testing"

	"example.com/pcapmend/internal/testkit/readtest"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
	"example.com/pcapmend/variants"
)

// These tests are of sound bytes that look like damage, and of damage that looks sound.

// wantUntouchedBack is for damage that also leaves records which cannot be told from the file's own.
func wantUntouchedBack(t *testing.T, c synth.Case) {
	t.Helper()
	score := c.Score(readtest.Salvage(t, c.Bytes).Packets)
	if score.Back != len(c.Untouched) {
		t.Errorf("%+v of %d", score, len(c.Untouched))
	}
}

// carrying gives each packet the words that a function returns, as a bus or a device would.
func carrying(packets []synth.Packet, order synth.Order, words func(i int) []uint32) []synth.Packet {
	return synth.Map(packets, func(i int, p synth.Packet) synth.Packet {
		p.Data = synth.Standard(order).Words(words(i)...)
		p.Length = uint32(len(p.Data))
		return p
	})
}

func TestPacketsThatLookLikeHeaders(t *testing.T) {
	r := synth.Rand(1)
	for name, words := range map[string]func(int) []uint32{
		"all alike": func(i int) []uint32 { return []uint32{0x10118, 0, 0, 12, 0x710, 8, uint32(i), 0} },
		"small numbers": func(int) (words []uint32) {
			for range 8 + r.IntN(40) {
				words = append(words, []uint32{0, 0, 1, 2, 4, 16, 24}[r.IntN(7)])
			}
			return words
		},
	} {
		for _, order := range orders {
			for _, link := range []uint32{147, 220} { // USB's packets may be huge, so most numbers pass for a length
				f := synth.Standard(order).WithLink(link)
				file := f.Lay(carrying(synth.Traffic(1, 300), order, words))
				for seed := range uint64(10) {
					t.Run(fmt.Sprint(name, "/", order, "/", link, "/", seed), func(t *testing.T) {
						r := synth.Rand(seed)
						early := synth.Overwritten(r, file.Starts[1]+r.IntN(12), 200)
						late := synth.Overwritten(r, file.Starts[150]+r.IntN(12), 512)
						c := file.Apply(early, late)
						readtest.Salvage(t, c.Bytes).WantSalvaged(t, c)
					})
				}
			}
		}
	}
}

func TestStaleBlocksOfALaterCaptureCostNoPacket(t *testing.T) {
	packets := synth.NewSource(1, synth.Small).Take(300)
	file, stale := standard.Lay(packets), standard.Lay(synth.Later(packets, 1e16))
	block := func(at int) synth.Edit { // it starts as a record does, so it cannot be told from a jump of the clock
		old := stale.Bytes[stale.Starts[at] : stale.Starts[at+9]+5]
		return synth.Edit{Start: file.Starts[at], End: file.Starts[at+9] + 30, With: old}
	}
	c := file.Apply(block(100), block(125), block(150))
	wantUntouchedBack(t, c)
}

func TestAClockThatIsSetBackIsNoStaleBlock(t *testing.T) {
	packets := synth.NewSource(1, synth.Small).Take(60)
	for i := range packets {
		packets[i].Time += int64(i) * 1e9
	}
	packets[59].Time += 60e9
	for name, after := range map[string][]synth.Packet{
		"and catches up":    packets,
		"and soon jumps on": slices.Concat(synth.Later(packets[:5], -7200e9), synth.Later(packets, 1e17)),
	} {
		file := standard.Lay(slices.Concat(synth.NewSource(2, synth.Large).Take(1), packets, after))
		for _, at := range []int{61, 65} {
			if at == 61 && name != "and catches up" {
				continue // after a gap, a few old records are just what a stale block looks like
			}
			t.Run(fmt.Sprint(name, "/", at), func(t *testing.T) {
				c := file.Apply(synth.Zeroed(nil, file.Starts[at], 100))
				readtest.Salvage(t, c.Bytes).WantSalvaged(t, c)
			})
		}
	}
}

func TestANestedCaptureInAFileThatIsDamagedAtOnce(t *testing.T) {
	inner := standard.WithLink(101).Lay(synth.Later(synth.Relink(synth.NewSource(1, synth.Small).Take(300), ""), 55e9))
	for _, order := range orders {
		file := synth.Standard(order).Lay(synth.NewSource(2, synth.Mixed).Carry(inner.Bytes))
		for seed := range uint64(5) {
			t.Run(fmt.Sprint(order, "/", seed), func(t *testing.T) {
				var edits []synth.Edit
				for i, r := 0, synth.Rand(seed); i < len(file.Packets)-2; i += 1 + i/6 {
					edits = append(edits, synth.Lost(r, file.Starts[i]+600, 300))
				}
				c := file.Apply(edits...)
				readtest.Salvage(t, c.Bytes).WantSalvaged(t, c)
			})
		}
	}
}

func TestALengthThatEndsOnALaterRecordCoversNone(t *testing.T) {
	file := standard.Lay(synth.Traffic(1, 200))
	at := file.Starts
	reach := uint32(at[90] - at[50] - 16)
	for name, lengths := range map[string][]uint32{
		"both": {reach, reach}, "captured": {reach, 60}, "original": {1 << 30, reach},
	} {
		t.Run(name, func(t *testing.T) {
			misstated := synth.Edit{Start: at[50] + 8, End: at[50] + 16, With: standard.Words(lengths...)}
			c := file.Apply(synth.Zeroed(nil, at[9], 16), misstated, synth.Zeroed(nil, at[70], 16))
			wantUntouchedBack(t, c)
		})
	}
	c := file.Apply(synth.Edit{Start: at[50], End: at[50] + 64, With: bytes.Repeat(standard.Words(reach), 16)})
	readtest.Salvage(t, c.Bytes).WantSalvaged(t, c)
}

func TestSpoiledFractionsAreNoNanoseconds(t *testing.T) {
	file, r := standard.Lay(synth.Traffic(1, 100)), synth.Rand(1)
	var edits []synth.Edit
	for _, at := range file.Starts[60:80] {
		edits = append(edits, synth.Edit{Start: at + 4, End: at + 8, With: standard.Words(1e7 + r.Uint32N(9e8))})
	}
	c := file.Apply(edits...)
	wantUntouchedBack(t, c)
}

func TestAWideTimeThatIsOverwrittenEndsNoRepair(t *testing.T) {
	file := synth.Variant("timeval64", synth.Little).Lay(synth.Traffic(1, 50))
	for _, i := range []int{0, 20} {
		c := file.Apply(synth.Overwritten(synth.Rand(1), file.Starts[i], 16))
		readtest.Salvage(t, c.Bytes).WantSalvaged(t, c)
	}
}

// A length below 256 reads the same in the other byte order, three bytes off.
func TestShortRecordsInTheOtherByteOrder(t *testing.T) {
	packets := synth.NewSource(1, synth.Small).Take(240)
	for i, order := range orders {
		own, other := synth.Standard(order), synth.Standard(orders[1-i])
		afterRecords := append(own.Lay(packets[:120]).Bytes, other.Lay(packets[120:]).Bytes[24:]...)
		readtest.Salvage(t, afterRecords).WantPackets(t, packets)
		afterHeader := append(own.Header(), other.Lay(synth.Opaque(packets)).Bytes[24:]...)
		readtest.Salvage(t, afterHeader).WantPackets(t, synth.Opaque(packets))
	}
}

func TestACountingClockPassesThroughEveryLength(t *testing.T) {
	packets := synth.Map(make([]synth.Packet, 60), func(i int, _ synth.Packet) synth.Packet {
		return synth.Packet{Time: int64(i) * 1000, Length: 16, Data: synth.Noise(synth.Rand(uint64(i)), 16)}
	})
	file := standard.Lay(packets)
	options := repair.Options{Salvage: true}
	options.Hints.LinkType = new(variants.LinkType(147))
	readtest.Read(t, file.Bytes[file.Starts[0]:], options).WantPackets(t, packets)
}
