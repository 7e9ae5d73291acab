package packetlogger_test

import (
	"bytes"
	"encoding/binary"
	"slices"
	"strconv"
	"testing"

	"example.com/pcapmend/heuristics"
	"example.com/pcapmend/internal/testkit/formattest"
	"example.com/pcapmend/internal/testkit/readtest"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
	"example.com/pcapmend/variants"
)

var (
	be     = binary.BigEndian
	orders = []binary.AppendByteOrder{be, binary.LittleEndian}
)

const start, receivedACL, note = 1_700_000_000e9, 3, 0xfc

func record(order binary.AppendByteOrder, time int64, kind byte, body string) []byte {
	b := order.AppendUint32(order.AppendUint32(nil, uint32(9+len(body))), uint32(time/1e9))
	return append(append(order.AppendUint32(b, uint32(time%1e9/1000)), kind), body...)
}

// lay wraps each packet as received ACL data, after some other records.
func lay(order binary.AppendByteOrder, before []byte, packets []synth.Packet) synth.File {
	packets = synth.Map(packets, func(_ int, p synth.Packet) synth.Packet {
		data := append(binary.LittleEndian.AppendUint16([]byte{0x2a, 0x20}, uint16(len(p.Data))), p.Data...)
		return synth.Packet{Time: p.Time, Length: uint32(len(data)), Data: data}
	})
	file := formattest.Lay(before, packets, func(p synth.Packet) []byte {
		return record(order, p.Time, receivedACL, string(p.Data))
	})
	file.Packets = formattest.Prefixed(packets, "\x00\x00\x00\x01\x02")
	return file
}

func TestTsharkReadsEveryTypeTheSame(t *testing.T) {
	const acl, sco = "\x2a\x20\x05\x00\x01\x00\x04\x00\x0b", "\x2b\x00\x02ab"
	for _, order := range orders {
		in := slices.Concat(
			record(order, start, 0, "\x03\x0c\x00"), record(order, start+1e3, 1, "\x0e\x04\x01\x03\x0c\x00"),
			record(order, start+2e3, 2, acl), record(order, start+3e3, 3, acl),
			record(order, start+4e3, 8, sco), record(order, start+5e3, 9, sco))
		formattest.SameInTshark(t, in, 6, "bthci_cmd || bthci_evt || bthci_acl || bthci_sco",
			"bthci_cmd.opcode", "bthci_evt.code", "bthci_acl.length", "bthci_sco.length", "_ws.col.Source")
	}
}

func TestIsochronousDataAsBTstackWritesIt(t *testing.T) {
	const iso = "\x2c\x00\x02\x00ab"
	formattest.Sound(t, append(record(be, start, 12, iso), record(be, start+1e3, 13, iso)...), []synth.Packet{
		{Time: start, Length: 11, Data: []byte("\x00\x00\x00\x00\x05" + iso)},
		{Time: start + 1e3, Length: 11, Data: []byte("\x00\x00\x00\x01\x05" + iso)},
	})
}

// Apple's own logs start with notes that are days old, and have types that nothing documents.
func TestNotesAndUnknownTypesAreCounted(t *testing.T) {
	packets := synth.Traffic(1, 3)
	const count = 100
	for _, order := range orders {
		var notes []byte
		for i := range int64(count - 2) {
			notes = append(notes, record(order, packets[0].Time-(count-i)/10*86400e9, note, "Product: a telephone")...)
		}
		notes = slices.Concat(notes, record(order, packets[0].Time, 0xfd, "\x01\x00"), record(order, packets[0].Time, 0x21, "\x07"))
		file := lay(order, notes, packets)
		if got := formattest.Sound(t, file.Bytes, file.Packets).WantFinding(t, repair.KindRecordsOmitted).Count; got != count {
			t.Errorf("%d records omitted, want %d", got, count)
		}
	}
}

func TestAClockThatCountsFromPowerOn(t *testing.T) {
	packets := synth.Map(formattest.Small(5), func(i int, p synth.Packet) synth.Packet {
		p.Time = int64(i/2) * 1e6
		return p
	})
	file := lay(be, nil, packets)
	formattest.Sound(t, file.Bytes, file.Packets)
}

func TestADamagedStart(t *testing.T) {
	for _, order := range orders {
		file := lay(order, nil, formattest.InUnits(formattest.Small(60), 1e9)) // so that the times prove nothing
		result := readtest.Salvage(t, file.Bytes[file.Starts[1]-20:])
		result.WantPackets(t, file.Packets[1:])
		if isBig := result.Source.ByteOrder == variants.BigEndian; isBig != (order == be) {
			t.Errorf("%v is called %s", order, result.Source.ByteOrder)
		}
	}
}

func TestNothingElseIsTakenForIt(t *testing.T) {
	packets := formattest.Small(80)
	samples := map[string][]byte{"noise": synth.Noise(synth.Rand(1), 1<<16), "zeros": make([]byte, 1<<12)}
	samples["a table of numbers"] = bytes.Repeat(record(be, 0, 0, "\x00\x00\x00"), 50)
	for _, order := range orders {
		for _, kind := range []byte{0, 3, 0x40} {
			var log []byte
			for _, p := range packets {
				log = append(log, record(order, p.Time, kind, string(p.Data))...)
			}
			samples["another log of records with a length and a time, "+order.String()+string('0'+kind)] = log
		}
	}
	little, big := synth.Standard(synth.Little).Lay(packets).Bytes, synth.Standard(synth.Big).Lay(packets).Bytes
	for cut := 1; cut < 120; cut++ {
		samples["a piece of pcap, "+strconv.Itoa(cut)] = little[cut:]
		samples["a piece of big-endian pcap, "+strconv.Itoa(cut)] = big[cut:]
	}
	for name, in := range samples {
		if reading, _ := heuristics.Detect(in, true, heuristics.Hints{}); reading.Variant == "packetlogger" {
			t.Errorf("%s is taken for a log", name)
		}
	}
}

func TestNoPieceOfItIsTakenForAnotherFormat(t *testing.T) {
	for _, order := range orders {
		in := lay(order, nil, formattest.Small(60)).Bytes
		for cut := range 150 {
			if reading, _ := heuristics.Detect(in[cut:], true, heuristics.Hints{}); reading.Variant != "packetlogger" {
				t.Errorf("%v from byte %d on is taken for %q", order, cut, reading.Variant)
			}
		}
	}
}

func TestCutAtEveryLength(t *testing.T) {
	file := lay(be, nil, formattest.Small(5))
	formattest.CutAtEveryLength(t, file, file.Starts[3])
}

func TestSalvage(t *testing.T) {
	formattest.Salvage(t, lay(binary.LittleEndian, nil, synth.Traffic(2, 400)))
}

func FuzzRead(f *testing.F) {
	formattest.Fuzz(f, "packetlogger", lay(be, record(be, start, note, "a note"), formattest.Small(4)).Bytes)
}
