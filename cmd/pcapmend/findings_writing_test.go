package main

import (
	"slices"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/testkit/synth"
)

// The inputs and flags that produce the findings of writing.

const (
	toPcap      = "repair --format pcap"
	toPcapng    = "repair --format pcapng"
	toBigEndian = "repair --format pcapng --byte-order big"
)

// Types of pcapng blocks.
const (
	simpleBlock, statisticsBlock, secretsBlock = 3, 5, 10
	namesBlock, customBlock, noCopyBlock       = 4, 0xbad, 0x40000bad
	sysdigEventBlock, localBlock               = 0x204, 0x80000001
)

// leftOutCases hold what pcap cannot.
func leftOutCases() findingCases {
	const comment, flags, dropCount, ipv4Name, tlsKeys, fcsOf4Bytes = 1, 2, 4, 1, 0x544c534b, 4 << 5
	p := traffic[30]
	names := ng.Block(namesBlock, ng.Option(ipv4Name, "\xc0\x00\x02\x01host\x00"), ng.Words(0))
	secrets := ng.Block(secretsBlock, ng.Words(tlsKeys, 4), []byte("keys"))
	surplus := slices.Concat(withSnapLen(ng, 40).Header(), ng.Block(simpleBlock, ng.Words(p.Length+100), p.Data))
	modified := synth.Variant("modified", synth.Little)
	modified.RecordExtra = append(modified.Words(2), 8, 0, 4, 0) // interface 2, IPv4, outgoing
	nano := synth.Variant("nanosecond", synth.Little).Lay(synth.Refine(traffic)).Bytes
	return findingCases{
		finding.DigitsLost:           {in: nano, command: "repair --resolution micro"},
		finding.TimesClamped:         {in: withBlock(ng.Enhanced(0, 47e14, p)), command: toPcap},
		finding.TimesMissing:         {in: withBlock(ng.Block(simpleBlock, ng.Words(p.Length), p.Data)), command: toPcap},
		finding.CommentsDropped:      {in: withOptions(ng.Option(comment, "note")), command: toPcap},
		finding.NamesDropped:         {in: withBlock(names), command: toPcap},
		finding.StatisticsDropped:    {in: withBlock(ng.Block(statisticsBlock, ng.Words(0, 0, 0))), command: toPcap},
		finding.SecretsDropped:       {in: withBlock(secrets), command: toPcap},
		finding.OptionsDropped:       {in: withOptions(ng.Option(flags, string(ng.Words(1)))), command: toPcap},
		finding.BlocksDropped:        {in: withBlock(ng.Block(customBlock, ng.Words(32473))), command: toPcap},
		finding.SurplusDropped:       {in: surplus},
		finding.DropCountsDropped:    {in: withOptions(ng.Option(dropCount, string(ng.Words(7, 0)))), command: toPcap},
		finding.VariantFieldsDropped: {in: modified.Lay(traffic).Bytes},
		finding.InterfacesMerged:     {in: withBlock(ng.Interface()), command: toPcap},
		finding.FCSMixed:             {in: withOptions(ng.Option(flags, string(ng.Words(fcsOf4Bytes)))), command: toPcap},
	}
}

// withStatedLength returns pcapng whose section header states its length, and whose last block is cut.
func withStatedLength(packets []synth.Packet) []byte {
	const sectionLengthAt = 16
	file := ng.Lay(packets).Bytes
	return poked(file, sectionLengthAt, uint32(len(file)-len(ng.Section())), 0)[:len(file)-20]
}

// erfWithAnotherTime returns a packet of link type ERF, whose ERF header has another time than its record.
func erfWithAnotherTime() []synth.Packet {
	record := erf()[:18+len(traffic[0].Data)]
	return []synth.Packet{{Time: 1e18, Length: uint32(len(record)), Data: record}}
}

func rewritingCases() findingCases {
	// So much is more than is held back, and so the header has gone down the pipe.
	long := synth.NewSource(1, synth.Large).Take(4000)
	lateLargePacket := append(synth.Slice(long, 1400), long[len(long)-1])
	const versionAt, version12, linkTypeERF = 12, 0x0002_0001, 197
	twoSnapLens := withBlock(withSnapLen(ng, 2000).Interface())
	lateSystemType := slices.Concat(ng.Section(), ng.WithLink(11).Interface())
	return findingCases{
		finding.LinkTypeMadePortable: {in: lateSystemType, command: "convert"},
		finding.NotSwapped:           {in: withBlock(ng.Block(localBlock, ng.Words(1))), command: toBigEndian},
		finding.NoCopyDropped:        {in: withBlock(ng.Block(noCopyBlock, ng.Words(32473))), command: toBigEndian},
		finding.VersionReplaced:      {in: poked(soundNG.Bytes, versionAt, version12), command: toBigEndian},
		finding.SectionLength:        {in: withStatedLength(traffic)},
		finding.SectionLengthStale:   {in: withStatedLength(long)},
		finding.ReaderRefuses:        {in: twoSnapLens},
		finding.SnapLenShared:        {in: twoSnapLens, command: toBigEndian},
		finding.SnapLenStale:         {in: withSnapLen(standard, 1400).Lay(lateLargePacket).Bytes},
		finding.ByteOrderKept:        {in: withBlock(ng.Block(sysdigEventBlock, make([]byte, 40))), command: toBigEndian},
		finding.ERFTimesTaken:        {in: standard.WithLink(linkTypeERF).Lay(erfWithAnotherTime()).Bytes, command: toPcapng},
		finding.ERFTimesReplaced:     {in: ng.WithLink(linkTypeERF).Lay(erfWithAnotherTime()).Bytes, command: toPcap},
	}
}

func stageCases() findingCases {
	notIP := synth.Packet{Time: traffic[59].Time, Length: 4, Data: []byte("zero")}
	raw := standard.WithLink(101).Lay(append(slices.Clone(rawIP), notIP)).Bytes
	twice := slices.Concat(soundNG.Bytes, soundNG.Bytes)
	return findingCases{
		finding.LinkHeadersReplaced: {in: raw, command: "repair --to-ethernet"},
		finding.FramesOmitted:       {in: raw, command: "repair --to-ethernet"},
		finding.SnapLenGiven:        {in: sound.Bytes, command: "repair --snaplen 100"},
		finding.PacketsSliced:       {in: sound.Bytes, command: "repair --snaplen 100"},
		finding.PacketsSorted:       {in: twice, command: "repair --sort"},
		finding.SectionsMerged:      {in: twice, command: "repair --sort"},
	}
}
