package linktype

// This file has what libpcap 1.10 and Wireshark 4.0 demand of a link type's packets, as found by trying.

// LibpcapMaxPacket returns the largest captured length that libpcap accepts for t in pcap, and in pcapng that
// states no snapshot length. For USB it is below MaxPacket.
func LibpcapMaxPacket(t Type) uint32 {
	switch t {
	case USBPcap:
		return 1 << 20
	case DBus, EBHSCR:
		return MaxPacket(t)
	}
	return UsualMaxPacket
}

// LibpcapRenumbers reports whether libpcap knows t by another number. It compares its own number for a file's
// first interface with the stated one of the next, and so takes two such interfaces for two link types.
func LibpcapRenumbers(t Type) bool {
	const slipBSDOS, pppBSDOS = 102, 103
	return t == ATMRFC1483 || t == Raw || t == slipBSDOS || t == pppBSDOS || t == ATMCLIP
}

// pseudoHeaders holds the sizes of the headers that Wireshark reads as a part of the file, not of the packet.
var pseudoHeaders = map[Type]uint32{
	SunATM: 4,
	139:    4,  // MTP2_WITH_PHDR
	144:    16, // LINUX_IRDA
	177:    16, // LINUX_LAPD
	196:    5,  // SITA
	ERF:    erfHeaderSize,
	201:    4, // BLUETOOTH_HCI_H4_WITH_PHDR
	204:    1, // PPP_WITH_DIR
	209:    5, // I2C_LINUX
	245:    2, // NFC_LLCP
	254:    4, // BLUETOOTH_LINUX_MONITOR
}

// WiresharkMinPacket returns the captured length below which Wireshark stops reading a file.
func WiresharkMinPacket(t Type) uint32 { return pseudoHeaders[t] }
