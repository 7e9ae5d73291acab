package ngblock

import (
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// FCSFlags are the bits of a packet's flags that give the length of its frame check sequence
// ("Enhanced Packet Block Flags Word").
const FCSFlags = 0xf << fcsFlagsShift

const fcsFlagsShift = 5

// FCSInFlags returns in bytes the FCS length that a packet's flags give. Zero means that they give none.
func FCSInFlags(flags uint32) int { return int(flags & FCSFlags >> fcsFlagsShift) }

// FlagsField returns the four bytes of flags in a well-formed packet block, or nil if it has none.
func FlagsField(block []byte, order wire.Order) []byte {
	for option := range Options(OptionsOf(block, order), order) {
		if option.Code == PacketFlags && len(option.Value) == 4 {
			return option.Value
		}
	}
	return nil
}

// FlagsOf returns the flags in a well-formed packet block, or zero if it has none.
func FlagsOf(block []byte, order wire.Order) uint32 {
	field := FlagsField(block, order)
	if field == nil {
		return 0
	}
	return order.Uint32(field)
}

// RecordFlags returns a packet's flags, from its block if that has options.
func RecordFlags(record *variants.Record) uint32 {
	if MayHaveOptions(record.Block, len(record.Data)) {
		return FlagsOf(record.Block, wire.OrderOf(record.Interface.ByteOrder))
	}
	return record.Flags
}

// HoldsMoreThanPacket reports whether a block is larger than its head and some captured bytes make it.
func HoldsMoreThanPacket(block []byte, headSize, captured int) bool {
	return len(block) > headSize+Pad(captured)+TrailerSize
}

// MayHaveOptions is HoldsMoreThanPacket for an enhanced block.
func MayHaveOptions(block []byte, captured int) bool {
	return HoldsMoreThanPacket(block, PacketHeadSize, captured)
}
