package audit

import (
	"cmp"
	"hash/crc32"

	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/packet/linktype"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// checkFCS checks the frame check sequence of a whole packet, if the file or a radiotap header says that it has one.
func checkFCS(record *variants.Record) packet.Outcome {
	link := record.Interface.LinkType
	if len(record.Data) != int(record.Length) {
		return packet.Unchecked
	}
	if link != linktype.Radiotap {
		return packet.CheckFCS(link, record.Data, statedFCSLength(record))
	}
	frame, hasFCS := packet.FrameWithFCS(record.Data)
	if !hasFCS {
		return packet.Unchecked
	}
	return packet.CheckFCS(linktype.IEEE80211, frame, crc32.Size)
}

// mayStateFCS is a quick test that passes all packets for which statedFCSLength is not zero.
func mayStateFCS(record *variants.Record) bool {
	return record.Interface.FCS|record.Flags&ngblock.FCSFlags != 0 || ngblock.MayHaveOptions(record.Block, len(record.Data))
}

// statedFCSLength returns how many bytes of frame check sequence a packet is said to end with.
// What its own flags say overrules its interface.
func statedFCSLength(record *variants.Record) int {
	flags := record.Flags
	if ngblock.MayHaveOptions(record.Block, len(record.Data)) {
		flags = ngblock.FlagsOf(record.Block, wire.OrderOf(record.Interface.ByteOrder))
	}
	return cmp.Or(ngblock.FCSInFlags(flags), linktype.FCSBytes(record.Interface.FCS))
}
