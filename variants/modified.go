package variants

import "example.com/pcapmend/internal/linktype"

// modified is written by Alexey Kuznetsov's patched libpcap, from version
// ss991029 on. It keeps what Linux says of each packet.
var modified = Dialect{
	Name: "modified", Title: "modified pcap", Magic: MagicModified, RecordHeaderSize: 24,
	Links: cookedEthernet, Adjust: readLinuxFields,
}

// In cooked mode that libpcap made up an Ethernet header after the kernel had cut the packet.
var cookedEthernet = map[LinkType]Link{linktype.Ethernet: {Type: linktype.Ethernet, Uncounted: 14}}

// flagsByPacketType turns Linux's packet types into pcapng's direction and reception type.
var flagsByPacketType = [...]uint32{
	0: 1 | 1<<2, // to this host
	1: 1 | 3<<2, // broadcast
	2: 1 | 2<<2, // multicast
	3: 1 | 4<<2, // to another host
	4: 2,        // outgoing
}

func readLinuxFields(packet *Record, header []byte, file *FileHeader) {
	packet.IfIndex = file.order().Uint32(header[16:])
	// Writers that know neither leave both zero, which is no claim that the packet came in.
	if packetType := int(header[22]); packetType < len(flagsByPacketType) && (packetType != 0 || packet.IfIndex != 0) {
		packet.Flags = flagsByPacketType[packetType]
	}
}
