package hcidump_test

import (
	"encoding/binary"
	"testing"

	"example.com/pcapmend/internal/testkit/formattest"
	"example.com/pcapmend/internal/testkit/synth"
)

var le = binary.LittleEndian

// lay wraps each packet as received ACL data.
func lay(packets []synth.Packet) synth.File {
	packets = synth.Map(packets, func(_ int, p synth.Packet) synth.Packet {
		data := append(le.AppendUint16([]byte{2, 0x2a, 0x20}, uint16(len(p.Data))), p.Data...)
		return synth.Packet{Time: p.Time, Length: uint32(len(data)), Data: data}
	})
	file := formattest.Lay(nil, packets, func(p synth.Packet) []byte {
		b := append(le.AppendUint16(nil, uint16(len(p.Data))), 1, 0)
		return append(le.AppendUint32(le.AppendUint32(b, uint32(p.Time/1e9)), uint32(p.Time%1e9/1000)), p.Data...)
	})
	file.Packets = formattest.Prefixed(packets, "\x00\x00\x00\x01")
	return file
}

func TestEditcapReadsTheSame(t *testing.T) {
	file := lay(synth.Traffic(1, 20))
	formattest.SameAsEditcap(t, file.Bytes, 201, file.Packets)
}

func TestACommandAndItsEventAreEnough(t *testing.T) {
	in := "\x04\x00\x00\x00\x00\x00\x00\x50\x01\x00\x00\x00" + "\x01\x03\x0c\x00" +
		"\x07\x00\x01\x00\x00\x00\x00\x50\x09\x00\x00\x00" + "\x04\x0e\x04\x01\x03\x0c\x00"
	formattest.Sound(t, []byte(in), formattest.ReadByEditcap(t, []byte(in)).Packets)
}

func TestCutAtEveryLength(t *testing.T) {
	file := lay(formattest.Small(6))
	formattest.CutAtEveryLength(t, file, file.Starts[3])
}

func TestSalvage(t *testing.T) { formattest.Salvage(t, lay(synth.Traffic(2, 400))) }

func FuzzRead(f *testing.F) { formattest.Fuzz(f, "hcidump", lay(formattest.Small(4)).Bytes) }
