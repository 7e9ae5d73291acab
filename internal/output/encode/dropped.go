package encode

import (
	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// logDroppedBlock logs what pcap loses of a pcapng block that is no packet.
func logDroppedBlock(log *finding.Log, record *variants.Record, order wire.Order) {
	switch ngblock.TypeOf(record.Block, order) {
	case ngblock.Section, ngblock.Interface:
		logDroppedOptions(log, record, order)
	case ngblock.Names:
		log.Add(finding.NamesDropped, record.Offset, 1)
	case ngblock.Statistics:
		log.Add(finding.StatisticsDropped, record.Offset, 1)
	case ngblock.Secrets:
		log.Add(finding.SecretsDropped, record.Offset, 1)
	default:
		log.Add(finding.BlocksDropped, record.Offset, 1)
	}
}

// logDroppedFields logs what pcap loses of a packet that has a block, flags or an interface index.
func logDroppedFields(log *finding.Log, record *variants.Record) {
	switch {
	case record.Marks&variants.Untimed != 0:
		log.Add(finding.TimesMissing, record.Offset, 1)
		holdsMore := ngblock.HoldsMoreThanPacket(record.Block, ngblock.SimpleHeadSize, len(record.Data))
		if record.Marks == variants.Untimed && holdsMore {
			log.Add(finding.SurplusDropped, record.Offset, 1)
		}
	case record.Block == nil:
		log.Add(finding.VariantFieldsDropped, record.Offset, 1)
	case hasOptions(record) || !isEnhanced(record.Block):
		logDroppedOptions(log, record, wire.OrderOf(record.Interface.ByteOrder))
	}
}

// isEnhanced tells an enhanced packet block, in either byte order, from the other blocks of packets.
func isEnhanced(block []byte) bool { return block[0]|block[3] == byte(ngblock.EnhancedPacket) }

// obsoleteDrops returns how many packets were dropped before an obsolete packet block, or zero if that is not known.
func obsoleteDrops(block []byte, order wire.Order) uint16 {
	const dropsAt, notAvailable = 10, 0xffff
	drops := order.Uint16(block[dropsAt:])
	if drops == notAvailable {
		return 0
	}
	return drops
}

// logDroppedOptions logs the options of a block, and the count of drops that an obsolete one has in place of an option.
func logDroppedOptions(log *finding.Log, record *variants.Record, order wire.Order) {
	t := ngblock.TypeOf(record.Block, order)
	if t == ngblock.ObsoletePacket && obsoleteDrops(record.Block, order) != 0 {
		log.Add(finding.DropCountsDropped, record.Offset, 1)
	}
	for option := range ngblock.Options(ngblock.OptionsOf(record.Block, order), order) {
		switch {
		case option.Code == ngblock.Comment:
			log.Add(finding.CommentsDropped, record.Offset, 1)
		case t == ngblock.EnhancedPacket && option.Code == ngblock.PacketDrops && !wire.IsZero(option.Value):
			log.Add(finding.DropCountsDropped, record.Offset, 1)
		case t != ngblock.Interface || !livesOnInPcap(option.Code, record.Interface):
			log.Add(finding.OptionsDropped, record.Offset, 1)
		}
	}
}

// livesOnInPcap reports whether an interface's option goes into pcap's times or file header.
func livesOnInPcap(code ngblock.Code, from *variants.Interface) bool {
	return code == ngblock.IfTimeUnit || code == ngblock.IfOffset || code == ngblock.IfFCSLength && from.FCS != 0
}

// describedInterfaces counts the interfaces that an input describes, of which each pcap file keeps one. They matter
// only if pcapng is among them: the headers of joined pcap files do not claim to be of different interfaces, and
// packets that tell theirs by an IfIndex have a finding of their own.
type describedInterfaces struct {
	count     int
	hasBlocks bool
	// secondAt is where the second one lies in the input.
	secondAt int64
}

func (d *describedInterfaces) add(record *variants.Record) {
	d.count++
	d.hasBlocks = d.hasBlocks || record.Block != nil
	if d.count == 2 {
		d.secondAt = record.Offset
	}
}

func (d *describedInterfaces) logMerged(log *finding.Log, files int) {
	if d.hasBlocks && d.count > files {
		log.Add(finding.InterfacesMerged, d.secondAt, int64(d.count-files))
	}
}
