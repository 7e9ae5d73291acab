package convert

import (
	"strings"

	"example.com/pcapmend/internal/ngblock"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/repair"
	"example.com/pcapmend/variants"
)

// An omission is a finding of the encoders: something that the output does not hold as the input did.
type omission uint8

const (
	digitsLost omission = iota
	timesMissing
	commentsDropped
	namesDropped
	statisticsDropped
	secretsDropped
	optionsDropped
	blocksDropped
	surplusDropped
	fieldsDropped
	fcsMixed
	linkMapped
	notSwapped
	sectionLength
	sectionLengthStale
	snapLenStale
	omissionCount
)

// In the wording, # stands for the count with its noun.
var omissionTable = [omissionCount]struct {
	kind          string
	severity      repair.Severity
	noun, wording string
}{
	digitsLost:         {"digits-lost", repair.Omitted, "packet", "cut digits off the time of #"},
	timesMissing:       {"times-missing", repair.Note, "packet", "wrote time zero for # that had no time"},
	commentsDropped:    {"comments-dropped", repair.Omitted, "comment", "left out #, which pcap cannot hold"},
	namesDropped:       {"names-dropped", repair.Omitted, "block", "left out # of host names, which pcap cannot hold"},
	statisticsDropped:  {"statistics-dropped", repair.Omitted, "block", "left out # of statistics, which pcap cannot hold"},
	secretsDropped:     {"secrets-dropped", repair.Omitted, "block", "left out # of decryption secrets, which pcap cannot hold"},
	optionsDropped:     {"options-dropped", repair.Omitted, "option", "left out # (interface names, flags and the like), which pcap cannot hold"},
	blocksDropped:      {"blocks-dropped", repair.Omitted, "other block", "left out #, which pcap cannot hold"},
	surplusDropped:     {"surplus-dropped", repair.Omitted, "simple packet block", "left out what lay beyond the snapshot length in #"},
	fieldsDropped:      {"variant-fields-dropped", repair.Note, "packet", "left out the interface index and direction of #, which pcapng would keep"},
	fcsMixed:           {"fcs-mixed", repair.Omitted, "change", "left out the FCS length, after # in it"},
	linkMapped:         {"link-type-made-portable", repair.Note, "", "replaced a system-dependent link type"},
	notSwapped:         {"not-swapped", repair.Omitted, "unknown part", "left # of blocks in the old byte order"},
	sectionLength:      {"section-length", repair.Note, "section", "withdrew the stated length of #, which no longer holds"},
	sectionLengthStale: {"section-length-stale", repair.Omitted, "section", "could not change the length of # in a stream that had begun"},
	snapLenStale:       {"snaplen-stale", repair.Omitted, "packet", "could not raise the snapshot length in a stream that had begun: libpcap will cut #"},
}

type omissions struct {
	tallies [omissionCount]struct{ count, offset int64 }
	order   wire.Order // of the pcapng section being read
}

func (o *omissions) count(what omission, record *variants.Record) {
	t := &o.tallies[what]
	if t.count++; t.count == 1 {
		t.offset = record.Offset
	}
}

// block counts what pcap loses of a record that is no packet.
func (o *omissions) block(record *variants.Record) {
	if record.Block == nil {
		return
	}
	if record.Kind == variants.KindSection {
		o.order, _ = ngblock.SectionOrder(record.Block)
	}
	switch ngblock.TypeOf(record.Block, o.order) {
	case ngblock.Section, ngblock.Interface:
		o.options(record)
	case ngblock.Names:
		o.count(namesDropped, record)
	case ngblock.Statistics:
		o.count(statisticsDropped, record)
	case ngblock.Secrets:
		o.count(secretsDropped, record)
	default:
		o.count(blocksDropped, record)
	}
}

// packet counts what pcap loses of a packet.
func (o *omissions) packet(record *variants.Record) {
	if record.Marks&variants.Untimed != 0 {
		o.count(timesMissing, record)
		if len(record.Block) > ngblock.SimpleHeadSize+ngblock.Pad(len(record.Data))+ngblock.TrailerSize && record.Marks == variants.Untimed {
			o.count(surplusDropped, record)
		}
		return
	}
	if record.Block == nil {
		o.count(fieldsDropped, record)
	} else if len(record.Block) > ngblock.PacketHeadSize+ngblock.Pad(len(record.Data))+ngblock.TrailerSize {
		o.order = wire.OrderOf(record.Interface.ByteOrder)
		o.options(record)
	}
}

func (o *omissions) options(record *variants.Record) {
	for option := range ngblock.Options(ngblock.OptionsOf(record.Block, o.order), o.order) {
		switch code := option.Code; {
		case code == ngblock.Comment:
			o.count(commentsDropped, record)
		case record.Kind == variants.KindInterface && (code == ngblock.IfTimeUnit || code == ngblock.IfOffset || code == ngblock.IfFCSLength):
		default:
			o.count(optionsDropped, record)
		}
	}
}

func (o *omissions) findings() (findings []repair.Finding) {
	for what, t := range o.tallies {
		if about := &omissionTable[what]; t.count > 0 {
			message := strings.Replace(about.wording, "#", text.Count(t.count, about.noun), 1)
			findings = append(findings, repair.Finding{Kind: about.kind, Severity: about.severity, Count: t.count, Offset: t.offset, Message: message})
		}
	}
	return findings
}
