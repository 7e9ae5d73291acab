package encode

import (
	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// statedFCS returns the FCS bits of a link type field, or zero unless they are marked as valid.
func statedFCS(field uint32) uint32 {
	if field&linktype.FCSValid == 0 {
		return 0
	}
	return field
}

// appendFCSLength appends in bits what pcap's FCS field states. A length of zero says that there is no FCS, where
// Wireshark would otherwise guess.
func appendFCSLength(options []byte, order wire.Order, field uint32) []byte {
	const bitsPerByte = 8
	if statedFCS(field) == 0 {
		return options
	}
	return ngblock.AppendOption(options, order, ngblock.IfFCSLength, []byte{byte(bitsPerByte * linktype.FCSBytes(field))})
}

// fcsOfPacket returns pcap's FCS field for a packet. A length in its flags overrules that of its interface.
func fcsOfPacket(record *variants.Record, order wire.Order) uint32 {
	flags := record.Flags
	if flags == 0 && hasOptions(record) {
		flags = ngblock.FlagsOf(record.Block, order)
	}
	if size := ngblock.FCSInFlags(flags); size != 0 {
		return linktype.FCSField(size)
	}
	return record.Interface.FCS
}

// hasOptions reports whether a packet's block may hold more than an enhanced block needs for its data.
func hasOptions(record *variants.Record) bool {
	return ngblock.MayHaveOptions(record.Block, len(record.Data))
}
