package ngblock

import (
	"cmp"

	"example.com/pcapmend/internal/packet/linktype"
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

// StatedFCSOfEach sets lengths to how many bytes of frame check sequence each of some packets is said to end with.
// What a packet's own flags say overrules its interface.
func StatedFCSOfEach(batch []variants.Record, lengths []uint8) {
	clear(lengths)
	for i := range batch {
		record := &batch[i]
		if record.Kind == variants.KindPacket && mayStateFCS(record) {
			lengths[i] = uint8(cmp.Or(FCSInFlags(RecordFlags(record)), linktype.FCSBytes(record.Interface.FCS)))
		}
	}
}

// mayStateFCS is a quick test that most packets fail.
func mayStateFCS(record *variants.Record) bool {
	return record.Interface.FCS|record.Flags&FCSFlags != 0 || MayHaveOptions(record.Block, len(record.Data))
}
