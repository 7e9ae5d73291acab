package arkime_test

import (
	"encoding/binary"
	"errors"
	"slices"
	"testing"

	"example.com/pcapmend/internal/testkit/formattest"
	"example.com/pcapmend/internal/testkit/readtest"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
	"example.com/pcapmend/variants"
)

// lay counts the times from a minute before the first packet, as Arkime does.
func lay(order binary.AppendByteOrder, link uint32, packets []synth.Packet) synth.File {
	start := packets[0].Time/1e9 - 60
	header := order.AppendUint16(order.AppendUint16(order.AppendUint32(nil, 0xa1b2c3d5), 2), 4)
	for _, field := range []uint32{uint32(start), 0, 16384, link} {
		header = order.AppendUint32(header, field)
	}
	return formattest.Lay(header, packets, func(p synth.Packet) []byte {
		time := uint32(p.Time/1e9-start)<<20 | uint32(p.Time%1e9/1000)
		return append(order.AppendUint32(order.AppendUint16(nil, uint16(len(p.Data))), time), p.Data...)
	})
}

func TestBothByteOrdersAndAnyLinkType(t *testing.T) {
	const private = 147
	packets := synth.Traffic(1, 200)
	packets[199].Time += 3500e9 // which takes all 12 bits
	for link, want := range map[variants.LinkType][]synth.Packet{
		1: packets, 101: synth.Relink(packets, ""), private: synth.Relink(packets, "own header"),
	} {
		for _, order := range []binary.AppendByteOrder{binary.LittleEndian, binary.BigEndian} {
			source := formattest.Sound(t, lay(order, uint32(link), want).Bytes, want).Source
			if source.Variant != "arkime" || !slices.Equal(source.LinkTypes, []variants.LinkType{link}) {
				t.Errorf("%v, link type %d: read as %+v", order, link, source)
			}
		}
	}
}

func TestFramesOfAnUnknownEtherTypeAreSound(t *testing.T) {
	packets := synth.NewSource(1, synth.Large).Take(40)
	for i := 10; i < 40; i++ {
		packets[i].Data = append(packets[i].Data, make([]byte, i%3*3000)...)
		packets[i].Length = uint32(len(packets[i].Data))
		packets[i].Data[12] = 0x99
	}
	formattest.Sound(t, lay(binary.LittleEndian, 1, packets).Bytes, packets)
}

func TestJoinedFilesEachHaveTheirOwnStart(t *testing.T) {
	packets := synth.Traffic(1, 40)
	for i := 20; i < 40; i++ {
		packets[i].Time += 9000e9
	}
	in := slices.Concat(lay(binary.LittleEndian, 1, packets[:20]).Bytes, lay(binary.LittleEndian, 1, packets[20:]).Bytes)
	readtest.Read(t, in, repair.Options{}).WantPackets(t, packets)
}

func TestTheMagicNumberAloneIsNoCapture(t *testing.T) {
	in := append([]byte("\xd5\xc3\xb2\xa1"), synth.Noise(synth.Rand(1), 500)...)
	if _, err := readtest.Try(t, in, repair.Options{Salvage: true}); !errors.Is(err, repair.ErrNotCapture) {
		t.Error(err)
	}
}

func TestCutAtEveryLength(t *testing.T) {
	formattest.CutAtEveryLength(t, lay(binary.LittleEndian, 1, formattest.Small(4)), 24)
}

func TestSalvage(t *testing.T) {
	formattest.Salvage(t, lay(binary.LittleEndian, 1, synth.Traffic(2, 200)))
}

func FuzzRead(f *testing.F) {
	formattest.Fuzz(f, "arkime", lay(binary.LittleEndian, 1, formattest.Small(4)).Bytes)
}
