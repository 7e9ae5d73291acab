package format

import (
	"cmp"

	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/variants"
)

// StatedFCSOfEach sets lengths to how many bytes of frame check sequence each of some packets is said to end with.
// What a packet's own flags say overrules its interface.
func StatedFCSOfEach(batch []variants.Record, lengths []uint8) {
	clear(lengths)
	for i := range batch {
		record := &batch[i]
		if record.Kind == variants.KindPacket && mayStateFCS(record) {
			lengths[i] = uint8(cmp.Or(ngblock.FCSInFlags(ngblock.RecordFlags(record)), linktype.FCSBytes(record.Interface.FCS)))
		}
	}
}

// mayStateFCS is a quick test that most packets fail.
func mayStateFCS(record *variants.Record) bool {
	return record.Interface.FCS|record.Flags&ngblock.FCSFlags != 0 || ngblock.MayHaveOptions(record.Block, len(record.Data))
}
