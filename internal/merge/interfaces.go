package merge

import (
	"fmt"
	"slices"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format/ngblock"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/output/encode"
	"example.com/pcapmend/internal/report"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/internal/transform/ethernet"
	"example.com/pcapmend/internal/wire"
	"example.com/pcapmend/variants"
)

// mostDescriptionBytes bounds the memory for interface blocks.
const mostDescriptionBytes = 8 << 20

// An interfaceKey is equal for interfaces that are described alike. The byte order is no part of it, and neither is
// the snapshot length, which libpcap wants to be the same for all.
type interfaceKey struct {
	link  variants.LinkType
	fcs   uint32
	clock ngblock.Clock
	// options holds the other options, in little-endian order.
	options string
	// repeat counts the alike interfaces before it in its section.
	repeat int
}

func keyOf(from *variants.Interface, block []byte) interfaceKey {
	if order, _ := ngblock.WellFormed(block); order != wire.Little {
		block = slices.Clone(block)
		ngblock.Swap(block, order)
	}
	options := ngblock.AppendOptionsExcept(nil, ngblock.OptionsOf(block, wire.Little), wire.Little,
		ngblock.IfTimeUnit, ngblock.IfOffset, ngblock.IfFCSLength)
	clock := ngblock.Describe(block, wire.Little).Clock
	return interfaceKey{link: from.LinkType, fcs: from.FCS, clock: clock, options: string(options)}
}

// A mergedInterface is an interface of the output.
type mergedInterface struct {
	public variants.Interface
	id     uint32
	// block is its first description, or one that was made for it. HadBlock says that an input had one.
	block    []byte
	hadBlock bool
	// firstUser is the first input that has a packet of it, or "".
	firstUser string
	// hadSeveralSnapLens says that those of its inputs differ.
	hadSeveralSnapLens bool
}

// wider returns the greater of two snapshot lengths, where zero means no limit.
func wider(a, b uint32) uint32 {
	if a == 0 || b == 0 {
		return 0
	}
	return max(a, b)
}

// An interfaceSet holds the interfaces of the output, in the order in which they were first met.
type interfaceSet struct {
	list  []*mergedInterface
	byKey map[interfaceKey]*mergedInterface
	// undescribed spares building a block each time that the packets change between interfaces that have none.
	undescribed map[undescribedKey]*mergedInterface
	blockBytes  int
	// changes counts those to the descriptions, and used the interfaces that have packets.
	changes, used int
}

type undescribedKey struct {
	link         variants.LinkType
	fcs, ifIndex uint32
	resolution   variants.Resolution
}

// add returns the interface that a description belongs to, which may be new.
func (s *interfaceSet) add(
	key interfaceKey, from *variants.Interface, block []byte, order variants.ByteOrder,
) (*mergedInterface, error) {
	if merged := s.byKey[key]; merged != nil {
		s.widen(merged, from.SnapLen)
		return merged, nil
	}
	s.blockBytes += len(block)
	if len(s.list) == ngblock.MaxInterfaces || s.blockBytes > mostDescriptionBytes {
		return nil, fmt.Errorf("the inputs have more different interfaces than the limit of %s, or %s of descriptions",
			text.Number(ngblock.MaxInterfaces), text.Size(mostDescriptionBytes))
	}
	merged := &mergedInterface{public: *from, id: uint32(len(s.list)), block: slices.Clone(block)}
	merged.public.ByteOrder = order
	if !key.clock.Unit.FitsMicroseconds() {
		merged.public.Resolution = variants.Nano // ERF in pcap has finer times than its header says
	}
	if s.byKey == nil {
		s.byKey = map[interfaceKey]*mergedInterface{}
	}
	s.byKey[key] = merged
	s.list = append(s.list, merged)
	s.changes++
	return merged, nil
}

// addUndescribed is add for the interface of a packet that did not come from pcapng.
func (s *interfaceSet) addUndescribed(
	from *variants.Interface, ifIndex uint32, order variants.ByteOrder,
) (*mergedInterface, error) {
	key := undescribedKey{link: from.LinkType, fcs: from.FCS, ifIndex: ifIndex, resolution: from.Resolution}
	if merged := s.undescribed[key]; merged != nil {
		return merged, nil
	}
	inOrder := *from
	inOrder.ByteOrder = order
	block := encode.InterfaceBlock(&inOrder, ifIndex)
	merged, err := s.add(keyOf(from, block), from, block, order)
	if s.undescribed == nil {
		s.undescribed = map[undescribedKey]*mergedInterface{}
	}
	s.undescribed[key] = merged
	return merged, err
}

// widen takes note of the snapshot length that an input states for an interface.
func (s *interfaceSet) widen(i *mergedInterface, snapLen uint32) {
	i.hadSeveralSnapLens = i.hadSeveralSnapLens || snapLen != i.public.SnapLen
	if widest := wider(i.public.SnapLen, snapLen); widest != i.public.SnapLen {
		i.public.SnapLen = widest
		s.changes++
	}
}

func (s *interfaceSet) noteBlock(i *mergedInterface) {
	if !i.hadBlock {
		i.hadBlock = true
		s.changes++
	}
}

func (s *interfaceSet) noteUse(i *mergedInterface, path string) {
	if i.firstUser == "" {
		i.firstUser = path
		s.used++
	}
}

func (s *interfaceSet) withPackets() []*mergedInterface {
	return slices.DeleteFunc(slices.Clone(s.list), func(i *mergedInterface) bool { return i.firstUser == "" })
}

func (s *interfaceSet) hadBlocks() bool {
	return slices.ContainsFunc(s.list, func(i *mergedInterface) bool { return i.hadBlock })
}

// shareOneHeader reports whether one pcap header is true of all packets.
func (s *interfaceSet) shareOneHeader() bool {
	used := s.withPackets()
	return !slices.ContainsFunc(used, func(i *mergedInterface) bool {
		return i.public.LinkType != used[0].public.LinkType || i.public.FCS != used[0].public.FCS
	})
}

// checkLinkTypes finds packets that the output cannot take, before anything is written, and names their input.
// It leaves a system-dependent link type to the encoder, which finds out what that stands for.
func (s *interfaceSet) checkLinkTypes(format encode.Format, target convert.Target) error {
	used := slices.DeleteFunc(s.withPackets(), func(i *mergedInterface) bool {
		return linktype.SystemDependent(i.public.LinkType)
	})
	for _, i := range used {
		first, link := used[0], i.public.LinkType
		switch {
		case target.ToEthernet && link != linktype.Ethernet && !ethernet.Converts(link):
			return &InputError{Path: i.firstUser, Err: fmt.Errorf("packets of %v have %w", link, convert.ErrNoEthernetForm)}
		case format == encode.Pcap && !target.ToEthernet && !target.Split && link != first.public.LinkType:
			return fmt.Errorf("%s has packets of %v and %s of %v, but %w", report.InputName(first.firstUser),
				first.public.LinkType, report.InputName(i.firstUser), link, convert.ErrLinkTypes)
		}
	}
	return nil
}

// unify gives the interfaces of each link type in the output the greatest snapshot length of any, and for pcap also
// the finest resolution. A stream could not change its header for a later packet.
func (s *interfaceSet) unify(format encode.Format, target convert.Target, log *finding.Log) {
	interfaces := s.list
	if format == encode.Pcap {
		interfaces = s.withPackets()
	}
	byLink := map[variants.LinkType][]*mergedInterface{}
	for _, i := range interfaces {
		link := i.public.LinkType
		if target.ToEthernet {
			link = linktype.Ethernet
		}
		byLink[link] = append(byLink[link], i)
	}
	for _, group := range byLink {
		if format == encode.Pcap {
			shareResolution(group)
		}
		if format == encode.Pcap || len(byLink) == 1 { // libpcap stops at a second link type in any case
			s.shareSnapLen(group)
		}
	}
	for _, i := range interfaces {
		if i.hadSeveralSnapLens && format == encode.Pcapng && target.SnapLen == 0 {
			log.Add(finding.SnapLenShared, 0, 1)
		}
	}
}

func (s *interfaceSet) shareSnapLen(group []*mergedInterface) {
	widest := group[0].public.SnapLen
	for _, i := range group {
		widest = wider(widest, i.public.SnapLen)
	}
	for _, i := range group {
		s.widen(i, widest)
	}
}

func shareResolution(group []*mergedInterface) {
	if slices.ContainsFunc(group, func(i *mergedInterface) bool { return i.public.Resolution == variants.Nano }) {
		for _, i := range group {
			i.public.Resolution = variants.Nano
		}
	}
}
