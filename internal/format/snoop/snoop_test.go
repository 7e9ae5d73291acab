package snoop

import (
	"encoding/binary"
	"testing"
)

// file returns a file header, and the start of a record of 60 bytes with some padding.
func file(version, medium, padding uint32) []byte {
	b := []byte("snoop\x00\x00\x00")
	for _, word := range []uint32{version, medium, 60, 60, 24 + 60 + padding, 0, 0, 0} {
		b = binary.BigEndian.AppendUint32(b, word)
	}
	return b
}

func TestVersions(t *testing.T) {
	for version, want := range map[uint32]bool{1: false, 2: true, 5: true, 6: false, 0x10002: false} {
		b := file(version, 4, 0)
		if !HasMagic(b) || HasMagic(b[:15]) || IsKnownVersion(Version(b)) != want {
			t.Errorf("version %d: want %v", version, want)
		}
	}
}

func TestMediumOf(t *testing.T) {
	for want, b := range map[string][]byte{
		"FDDI (8)":         file(2, 8, 16),
		"Frame Relay (10)": file(2, 10, 15),
		"Ethernet (10)":    file(2, 10, 16),
		"X.25 (13)":        file(2, 13, 16)[:FileHeaderSize],
		"number 99":        file(2, 99, 0),
	} {
		if got := MediumOf(b).String(); got != want {
			t.Errorf("%s, want %s", got, want)
		}
	}
	if MediumOf(file(2, 8, 0)).LinkField() != 10 || MediumOf(file(2, 5, 0)).LinkField() <= 0xffff {
		t.Error("FDDI is link type 10, and HDLC has none")
	}
}
