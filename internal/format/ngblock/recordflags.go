package ngblock

import (
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// RecordFlags returns a packet's flags, from its block if that has options.
func RecordFlags(record *variants.Record) uint32 {
	if MayHaveOptions(record.Block, len(record.Data)) {
		return FlagsOf(record.Block, wire.OrderOf(record.Interface.ByteOrder))
	}
	return record.Flags
}
