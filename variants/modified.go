package variants

import (
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/wire"
)

// modified is written by Alexey Kuznetsov's patched libpcap, from version
// ss991029 on. It keeps what Linux says of each packet.
var modified = Dialect{
	Name: "modified", Title: "modified pcap", Magic: MagicModified, RecordHeaderSize: 24,
	Links: cookedEthernet, Adjust: readLinuxFields,
}

// In cooked mode that libpcap made up an Ethernet header after the kernel had cut the packet.
var cookedEthernet = map[LinkType]Link{linktype.Ethernet: {Type: linktype.Ethernet, Uncounted: 14}}

// The direction and the reception type in pcapng's flags word.
const (
	inbound     = 1
	outbound    = 2
	unicast     = 1 << 2
	multicast   = 2 << 2
	broadcast   = 3 << 2
	promiscuous = 4 << 2
)

// flagsByPacketType turns Linux's packet types into pcapng's flags.
var flagsByPacketType = [...]uint32{
	0: inbound | unicast,
	1: inbound | broadcast,
	2: inbound | multicast,
	3: inbound | promiscuous,
	4: outbound,
}

func readLinuxFields(packet *Record, header []byte, file *FileHeader) {
	const ifIndexAt, packetTypeAt = 16, 22
	packet.IfIndex = wire.OrderOf(file.ByteOrder).Uint32(header[ifIndexAt:])
	packetType := int(header[packetTypeAt])
	// Writers that know neither leave both zero, which is no claim that the packet came in.
	isStated := packetType != 0 || packet.IfIndex != 0
	if isStated && packetType < len(flagsByPacketType) {
		packet.Flags = flagsByPacketType[packetType]
	}
}
