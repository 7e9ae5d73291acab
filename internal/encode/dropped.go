package encode

import (
	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/ngblock"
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
		if record.Marks == variants.Untimed && holdsMoreThanData(record, ngblock.SimpleHeadSize) {
			log.Add(finding.SurplusDropped, record.Offset, 1)
		}
	case record.Block == nil:
		log.Add(finding.VariantFieldsDropped, record.Offset, 1)
	case holdsMoreThanData(record, ngblock.PacketHeadSize):
		logDroppedOptions(log, record, wire.OrderOf(record.Interface.ByteOrder))
	}
}

func holdsMoreThanData(record *variants.Record, headSize int) bool {
	return len(record.Block) > headSize+ngblock.Pad(len(record.Data))+ngblock.TrailerSize
}

func logDroppedOptions(log *finding.Log, record *variants.Record, order wire.Order) {
	for option := range ngblock.Options(ngblock.OptionsOf(record.Block, order), order) {
		switch {
		case option.Code == ngblock.Comment:
			log.Add(finding.CommentsDropped, record.Offset, 1)
		case record.Kind != variants.KindInterface || !livesOnInPcap(option.Code):
			log.Add(finding.OptionsDropped, record.Offset, 1)
		}
	}
}

// livesOnInPcap reports whether an interface's option goes into pcap's times or file header.
func livesOnInPcap(code ngblock.Code) bool {
	return code == ngblock.IfTimeUnit || code == ngblock.IfOffset || code == ngblock.IfFCSLength
}
