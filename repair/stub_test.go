package repair_test

import (
	"fmt"
	"slices"
	"testing"

	"example.com/pcapmend/internal/testkit/readtest"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
)

// wantTail fails unless the last packets are the given ones, and at most some others come before them.
func wantTail(t *testing.T, result readtest.Result, want []synth.Packet, mostBefore int) {
	t.Helper()
	before := len(result.Packets) - len(want)
	if before < 0 || before > mostBefore {
		t.Fatalf("%d packets, want %d and at most %d more; %v", len(result.Packets), len(want), mostBefore, result.Findings)
	}
	result.Packets = result.Packets[before:]
	result.WantPackets(t, want)
}

func TestASoundFileAfterAStubOfAnyLength(t *testing.T) {
	packets := synth.NewSource(1, synth.Small).Take(14)
	first, second := packets[:2], packets[2:]
	stubs := []synth.Format{standard, ng, synth.Variant("nanosecond", synth.Big), synth.Variant("snoop", synth.Big)}
	for _, stubFormat := range stubs {
		for _, f := range []synth.Format{standard, ng} {
			stub, file := stubFormat.Lay(first).Bytes, f.Lay(second).Bytes
			for size := 1; size <= len(stub); size++ {
				t.Run(fmt.Sprint(size, " bytes of ", stubFormat.Name, ", then ", f.Name), func(t *testing.T) {
					options := repair.Options{Salvage: true, NoSearch: true}
					result := readtest.Read(t, slices.Concat(stub[:size], file), options)
					wantTail(t, result, second, len(first))
					for _, kind := range []string{repair.KindRecordRestored, repair.KindLineEndsUndone} {
						if slices.Contains(result.Kinds(), kind) {
							t.Errorf("text damage is found: %v", result.Findings)
						}
					}
				})
			}
		}
	}
}

func TestAFileAfterStubsIsDetectedOnItsOwn(t *testing.T) {
	packets := synth.Traffic(1, 12)
	whole := standard.Lay(packets[:2]).Bytes
	for name, before := range map[string][]byte{
		"junk":                   synth.Noise(synth.Rand(1), 100),
		"two stubs":              slices.Concat(whole[:50], whole[:13]),
		"a file and half a head": slices.Concat(whole, whole[:13]),
	} {
		t.Run(name, func(t *testing.T) {
			eachVariant(t, func(t *testing.T, f synth.Format) {
				wantTail(t, readtest.Salvage(t, slices.Concat(before, f.Lay(packets[2:]).Bytes)), packets[2:], 2)
			})
		})
	}
}

// Where the cut packet lacks just as much as the next file's first records take, the chain closes over the join.
func TestAJoinInsideAPacketShowsInItsChecksum(t *testing.T) {
	cut := standard.Lay(synth.NewSource(1, synth.Large).Take(2)).Bytes
	packets := synth.Later(synth.NewSource(2, synth.Small).Take(20), 1e9)
	next := standard.Lay(packets)
	for _, lacking := range next.Starts[:3] {
		result := readtest.Salvage(t, slices.Concat(cut[:len(cut)-lacking], next.Bytes))
		result.WantFinding(t, repair.KindFilesJoined)
		wantTail(t, result, packets, 2)
	}
}

func TestACaptureAtTheEndOfASoundPacketIsNoJoin(t *testing.T) {
	inner := standard.Lay(synth.NewSource(2, synth.Small).Take(3))
	for _, size := range inner.Starts {
		for _, after := range []int{0, 20} {
			source := synth.NewSource(1, synth.Small)
			packets := slices.Concat(source.Carry(inner.Bytes[:size]), source.Take(after))
			result := readtest.Salvage(t, standard.Lay(packets).Bytes)
			result.WantPackets(t, packets)
			if len(result.Findings) > 0 {
				t.Errorf("%d bytes of a capture and %d more packets give %v", size, after, result.Findings)
			}
		}
	}
}

func TestAFileCutInsideAHeaderNeedsNoSalvageBeforeAnother(t *testing.T) {
	packets := synth.Traffic(1, 12)
	for stubFormat, headerSize := range map[*synth.Format]int{&standard: 16, &ng: 28} {
		stub := stubFormat.Lay(packets[:2])
		ends := map[int]int{} // the packets that each stub holds
		for size := 1; size < headerSize; size++ {
			ends[stub.Starts[0]+size], ends[stub.Starts[1]+size] = 0, 1
		}
		if stubFormat == &ng {
			for size := 1; size < 8; size++ { // inside the type and length of the interface description
				ends[len(ng.Section())+size] = 0
			}
		}
		for end, held := range ends {
			for _, f := range []synth.Format{standard, ng} {
				t.Run(fmt.Sprint(end, " bytes of ", stubFormat.Name, ", then ", f.Name), func(t *testing.T) {
					result := readtest.Read(t, slices.Concat(stub.Bytes[:end], f.Lay(packets[2:]).Bytes), repair.Options{})
					result.WantPackets(t, slices.Concat(packets[:held], packets[2:]))
					result.WantFinding(t, repair.KindTailCutHeader)
				})
			}
		}
	}
}

func TestALineEndBetweenJoinedFilesLosesNothing(t *testing.T) {
	packets := synth.Traffic(1, 12)
	for _, f := range []synth.Format{standard, ng} {
		in := slices.Concat(f.Lay(packets[:6]).Bytes, []byte("\r\n"), f.Lay(packets[6:]).Bytes)
		result := readtest.Read(t, in, repair.Options{})
		result.WantPackets(t, packets)
		result.WantFinding(t, repair.KindTrailingLineEnd)
	}
}
