package erf_test

import (
	"bytes"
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

var be = binary.BigEndian

const hdlc, ethernet, atmCell, aal5, multichannel, provenance, padding = 1, 2, 3, 4, 5, 27, 48

// record lays out a packet behind some more headers, and pads it to eight bytes unless it is sliced.
func record(kind, port byte, headers string, p synth.Packet) []byte {
	b := binary.LittleEndian.AppendUint64(nil, uint64(p.Time/1e9)<<32|uint64(p.Time%1e9)<<32/1e9)
	b = be.AppendUint16(append(b, kind, 4|port, 0, 0, 0, 0), uint16(p.Length))
	b = append(append(b, headers...), p.Data...)
	if len(p.Data) == int(p.Length) {
		b = append(b, make([]byte, -len(b)&7)...)
	}
	be.PutUint16(b[10:], uint16(len(b)))
	return b
}

func lay(packets []synth.Packet) synth.File {
	return formattest.Lay(nil, packets, func(p synth.Packet) []byte { return record(ethernet, 0, "\x00\x00", p) })
}

func TestTsharkReadsEveryTypeTheSame(t *testing.T) {
	packets := synth.Refine(formattest.Small(1))
	const extensions = "\x90\x00\x00\x00\x00\x00\x00\x00\x10\x00\x00\x00\x00\x00\x00\x00"
	in := record(ethernet|0x80, 0, extensions+"\x00\x00", packets[0])
	for _, kind := range []byte{2, 11, 16, 20} {
		in = append(in, record(kind, 0, "\x00\x00", packets[0])...)
	}
	for _, kind := range []byte{1, 10, 15, 19} {
		in = append(in, record(kind, 0, "", synth.Relink(packets, formattest.CiscoHDLC)[0])...)
		in = append(in, record(kind, 0, "", synth.Relink(packets, formattest.PPP)[0])...)
	}
	in = append(in, record(22, 0, "", synth.Relink(packets, "")[0])...)
	in = append(in, record(aal5, 0, "", synth.Relink(packets, "\x00\xa0\x06\x70"+formattest.LLC)[0])...)
	ipv6 := append([]byte{0x60, 0, 0, 0, 0, 0, 59, 64}, bytes.Repeat([]byte{0x20}, 32)...)
	in = append(in, record(23, 0, "", synth.Packet{Time: packets[0].Time, Length: 40, Data: ipv6})...)
	formattest.SameInTshark(t, in, 16, "ip || ipv6", "ip.src", "ipv6.src", "chdlc.protocol", "ppp.protocol", "atm.vpi", "atm.vci")
}

func TestEachPortIsAnInterfaceAndOtherRecordsAreOmitted(t *testing.T) {
	packets := synth.Slice(synth.Refine(synth.Traffic(1, 8)), 96)
	var in []byte
	for i, p := range packets {
		in = append(in, record(provenance, 0, "", p)...)
		in = append(in, record(ethernet, byte(i%4), "\x00\x00", p)...)
		in = append(in, record(padding, 0, "", synth.Packet{})...)
	}
	if omitted := formattest.Sound(t, in, packets).WantFinding(t, repair.KindRecordsOmitted); omitted.Count != 16 {
		t.Errorf("%+v", omitted)
	}
	for i, p := range formattest.Records(t, in, repair.Options{}) {
		if p.IfIndex != uint32(i%4) {
			t.Errorf("packet %d is on interface %d", i+1, p.IfIndex)
		}
	}
}

func TestWholeRecordsAreKeptOnlyWhereThereIsNoLinkType(t *testing.T) {
	for _, kind := range []byte{multichannel, hdlc} {
		file := formattest.Lay(nil, formattest.Small(5),
			func(p synth.Packet) []byte { return record(kind, 0, "\x01\x00\x00\x00", p) })
		result := formattest.Sound(t, file.Bytes, synth.Map(file.Packets, func(i int, p synth.Packet) synth.Packet {
			whole := file.Bytes[file.Starts[i]:file.Starts[i+1]]
			return synth.Packet{Time: p.Time, Length: uint32(len(whole)), Data: whole}
		}))
		if !slices.Equal(result.Source.LinkTypes, []variants.LinkType{197}) {
			t.Errorf("link types %d", result.Source.LinkTypes)
		}
		theirs := formattest.ReadByEditcap(t, file.Bytes)
		if theirs.Link != 197 || !bytes.HasPrefix(result.Packets[0].Data[16:], theirs.Packets[0].Data[16:]) {
			t.Errorf("editcap writes link type %d and %x", theirs.Link, theirs.Packets[0].Data)
		}
	}
}

func TestRowsOfATableAreNoChain(t *testing.T) {
	row := append([]byte{1, 2, 3, 4, 0, 0, 0, 0x60, 2, 4, 0, 80, 0, 0, 0, 60}, make([]byte, 64)...)
	_, err := readtest.Try(t, bytes.Repeat(row, 100), repair.Options{Salvage: true})
	if !errors.Is(err, repair.ErrNotCapture) {
		t.Error(err)
	}
}

func TestADamagedStartIsSalvaged(t *testing.T) {
	c := lay(synth.Traffic(3, 100)).Apply(synth.Overwritten(synth.Rand(1), 0, 512))
	readtest.Salvage(t, c.Bytes).WantSalvaged(t, c)
}

func TestCutAtEveryLength(t *testing.T) {
	file := lay(formattest.Small(5))
	formattest.CutAtEveryLength(t, file, file.Starts[2])
}

func TestSalvage(t *testing.T) { formattest.Salvage(t, lay(synth.Refine(synth.Traffic(2, 400)))) }

func FuzzRead(f *testing.F) {
	p := formattest.Small(1)
	formattest.Fuzz(f, "erf", lay(formattest.Small(3)).Bytes, slices.Concat(
		record(atmCell|0x80, 1, "\x00\x00\x00\x00\x00\x00\x00\x00", p[0]), record(provenance, 0, "", p[0]),
		record(hdlc, 2, "", synth.Relink(p, formattest.PPP)[0]), record(padding, 0, "", synth.Packet{}),
	))
}
