package audit

import (
	"hash/crc32"

	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/ngblock"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// A packet's flags hold the length of its FCS in four bits.
const flagsShift, flagsMask = 5, 0xf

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
	return record.Interface.FCS|record.Flags>>flagsShift&flagsMask != 0 || hasOptions(record)
}

func hasOptions(record *variants.Record) bool {
	return len(record.Block) > ngblock.PacketHeadSize+ngblock.Pad(len(record.Data))+ngblock.TrailerSize
}

// statedFCSLength returns how many bytes of frame check sequence a packet is said to end with.
// What its own flags say overrules its interface.
func statedFCSLength(record *variants.Record) int {
	const fieldShift, wordSize = 28, 2
	flags := record.Flags
	if hasOptions(record) {
		flags = flagsOption(record)
	}
	switch {
	case flags>>flagsShift&flagsMask != 0:
		return int(flags >> flagsShift & flagsMask)
	case record.Interface.FCS&linktype.FCSValid != 0:
		return int(record.Interface.FCS>>fieldShift) * wordSize
	}
	return 0
}

func flagsOption(record *variants.Record) uint32 {
	order := wire.OrderOf(record.Interface.ByteOrder)
	for option := range ngblock.Options(ngblock.OptionsOf(record.Block, order), order) {
		if option.Code == ngblock.PacketFlags && len(option.Value) == 4 {
			return order.Uint32(option.Value)
		}
	}
	return 0
}
