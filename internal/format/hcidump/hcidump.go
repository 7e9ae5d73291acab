// Package hcidump reads the Bluetooth logs that BlueZ's hcidump wrote before it took up btsnoop.
// They have no file header.
package hcidump

import (
	"encoding/binary"

	"example.com/pcapmend/internal/format/chain"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/variants"
)

// Format is hcidump.
var Format = &chain.Format{Variant: "hcidump", Describe: describe}

const (
	headerSize                   = 12
	h4Link     variants.LinkType = 201
)

// The types of packet, which is what each starts with (Bluetooth Core Specification, volume 4, part A).
const (
	command, acl, sco, event, iso = 1, 2, 3, 4, 5
	vendor                        = 0xff
)

var le = binary.LittleEndian

func describe([]byte) (chain.File, error) {
	return chain.File{
		Title: "hcidump", ByteOrder: variants.LittleEndian, Resolution: variants.Micro, Link: h4Link,
		Read: read, HeaderSize: headerSize + 1, Stretches: chain.From(0),
	}, nil
}

func read(r *chain.Record, b []byte) bool {
	const microsPerSecond = 1_000_000
	size, received, micros, packetType := int(le.Uint16(b)), b[2], le.Uint32(b[8:]), b[headerSize]
	isKnownType := packetType >= command && packetType <= iso || packetType == vendor
	if size == 0 || received > 1 || micros >= microsPerSecond || !isKnownType {
		return false
	}
	*r = chain.Record{
		Size: headerSize + size, DataAt: headerSize, Captured: size, NoLength: true, Link: h4Link,
		Time: int64(le.Uint32(b[4:]))*resync.Second + chain.Micros(int64(micros)),
	}
	if statedSize(b[headerSize:]) == size {
		r.Bits = resync.BitsMeasured
	}
	r.Prepend(0, 0, 0, received)
	return true
}

// statedSize returns the size that a packet's own header gives it, or zero.
func statedSize(p []byte) int {
	switch {
	case p[0] == event && len(p) >= 3:
		return 3 + int(p[2])
	case (p[0] == command || p[0] == sco) && len(p) >= 4:
		return 4 + int(p[3])
	case (p[0] == acl || p[0] == iso) && len(p) >= 5:
		return 5 + int(le.Uint16(p[3:]))
	}
	return 0
}
