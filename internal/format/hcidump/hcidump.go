// Package hcidump reads the Bluetooth logs that BlueZ's hcidump wrote before it took up btsnoop.
// They have no file header.
package hcidump

import (
	"encoding/binary"

	"example.com/pcapmend/internal/format/chain"
	"example.com/pcapmend/internal/format/hci"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/variants"
)

// Format is hcidump.
var Format = &chain.Format{Variant: "hcidump", Describe: describe}

const headerSize = 12

var le = binary.LittleEndian

func describe([]byte) (chain.File, error) {
	return chain.File{
		Title: "hcidump", ByteOrder: variants.LittleEndian, Resolution: variants.Micro, Link: hci.Link,
		Read: read, HeaderSize: headerSize + 1, Stretches: chain.From(0),
	}, nil
}

func read(r *chain.Record, b []byte) bool {
	const microsPerSecond, vendor = 1_000_000, 0xff
	size, received, micros, packetType := int(le.Uint16(b)), b[2], le.Uint32(b[8:]), b[headerSize]
	isKnownType := packetType >= hci.Command && packetType <= hci.ISO || packetType == vendor
	if size == 0 || received > 1 || micros >= microsPerSecond || !isKnownType {
		return false
	}
	*r = chain.Record{
		Size: headerSize + size, DataAt: headerSize, Captured: size, NoLength: true, Link: hci.Link,
		Time: int64(le.Uint32(b[4:]))*resync.Second + chain.Micros(int64(micros)),
	}
	if hci.StatedSize(packetType, b[headerSize+1:]) == size-1 {
		r.Bits = resync.BitsMeasured
	}
	r.Prepend(0, 0, 0, received)
	return true
}
