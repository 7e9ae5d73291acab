package link

// This file says whether bytes look like a link header at all. Read takes the link type on trust and makes the best of
// any bytes, but salvage and link guessing must tell packets from junk. So they go only by the link types below, whose
// headers give them away, and by stricter rules.

import (
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/wire"
)

// Fit is how well bytes suit a link type.
type Fit uint8

// The fits.
const (
	Unknown Fit = iota // the link type has no telling header, or too little was captured
	Foreign            // no such link header
	Linked             // the link header is in order
)

// NoIP stands for the offset of an IP header where there is none.
const NoIP = -1

// Locate checks the link header that b starts with, and finds the IP header behind it. The packet's end need not be
// known. Raw IP, PPP and Cisco HDLC have too little to check: they are Unknown, and it is for their IP header to tell.
func Locate(t linktype.Type, b []byte) (fit Fit, ipAt int) {
	var f Frame
	f.ReadStart(t, b)
	f.SkipTags()
	switch t {
	case linktype.Raw, linktype.IPv4, linktype.IPv6:
		return Unknown, 0
	case linktype.PPP, linktype.CiscoHDLC:
		return Unknown, f.ipAt()
	case linktype.Ethernet:
		fit = f.fitOfType()
	case linktype.Null, linktype.Loop:
		fit = fitOfLoopback(b)
	case linktype.SLL:
		fit = f.fitOfCooked(&sllLayout, b)
	case linktype.SLL2:
		fit = f.fitOfCooked(&sll2Layout, b)
	case linktype.Radiotap, linktype.PPI:
		fit = fitOfRadio(t, b)
	case linktype.IEEE80211:
		fit = fitOfWireless(b)
	case linktype.FDDI:
		fit = fitOfRing(from(b, fddiSize))
	case linktype.TokenRing:
		fit = fitOfRing(from(b, tokenRingSize))
	}
	if fit != Linked {
		return fit, NoIP
	}
	return Linked, f.ipAt()
}

// ipAt leaves out the subframe of an aggregate, whose size is not that of its packet.
func (f *Frame) ipAt() int {
	f.Unwrap()
	if !f.IsIP() || f.IsSubframe() {
		return NoIP
	}
	return f.At
}

// fitOfType wants a common EtherType, or an 802.3 length and LLC.
func (f *Frame) fitOfType() Fit {
	switch {
	case f.Reason != None:
		return Unknown
	case isCommonType(f.Type), f.Type >= llcSize && f.Type <= LongestPayload && isLikeLLC(f.Payload):
		return Linked
	}
	return Foreign
}

func fitOfLoopback(b []byte) Fit {
	if len(b) < familySize {
		return Unknown
	}
	switch smallNumber(b) {
	case familyIPv4, familyIPXOrWindowsIPv6, familyLinuxIPv6, familyNetBSDIPv6, familyFreeBSDIPv6, familyDarwinIPv6:
		return Linked
	}
	return Foreign
}

func (f *Frame) fitOfCooked(l *cookedLayout, b []byte) Fit {
	const lastPacketType, longestAddress = 7, 32
	switch {
	case len(b) < l.size:
		return Unknown
	case b[l.zerosAt[0]]|b[l.zerosAt[1]] != 0 || b[l.packetTypeAt] > lastPacketType || b[l.addressSizeAt] > longestAddress:
		return Foreign
	case isCommonHardware(wire.Big.Uint16(b[l.hardwareAt:])), f.fitOfType() == Linked:
		return Linked
	}
	return Unknown
}

func isCommonHardware(hardware uint16) bool {
	const firstTunnel, lastMonitor = 768, 826
	switch hardware {
	case hardwareEthernet, hardwareCAN, hardwarePPP, hardwareNone:
		return true
	}
	return hardware >= firstTunnel && hardware <= lastMonitor
}

func fitOfRing(payload []byte) Fit {
	if len(payload) < snapSize || !hasPrefix(payload, llcSNAP) {
		return Unknown
	}
	return Linked
}

func fitOfRadio(t linktype.Type, b []byte) Fit {
	const longest = 512
	if len(b) < radioHeadSize {
		return Unknown
	}
	size := radioHeaderSize(b)
	if b[0] != 0 || size == 0 || size > longest {
		return Foreign
	}
	// PPI names the link type inside where radiotap has its flags of present fields.
	isPPI := wire.Little.Uint32(b[radioFieldAt:]) == uint32(linktype.IEEE80211)
	if isPPI != (t == linktype.PPI) {
		return Unknown
	}
	return fitOfWireless(from(b, size))
}

// fitOfWireless checks an 802.11 header: its version, and for control frames their small size.
func fitOfWireless(frame []byte) Fit {
	const shortest, longestControl, subtypeShift, firstControlSubtype = 10, 160, 4, 4
	if len(frame) < shortest {
		return Unknown
	}
	control := wire.Little.Uint16(frame)
	kind, isDirect := control&versionAndType, control&(toDS|fromDS) == 0
	switch {
	case wire.IsZero(frame[address1At:shortest]):
		return Foreign
	case kind == controlFrame && frame[0]>>subtypeShift >= firstControlSubtype && isDirect && len(frame) <= longestControl,
		kind == managementFrame && isDirect && len(frame) >= wirelessSize,
		kind == dataFrame && len(frame) >= wirelessSize:
		return Linked
	}
	return Foreign
}

// WirelessAt returns where the 802.11 frame starts in a packet, if it is bare or behind a radiotap or PPI header.
func WirelessAt(t linktype.Type, b []byte) (int, bool) {
	switch t {
	case linktype.IEEE80211:
		return 0, true
	case linktype.Radiotap, linktype.PPI:
		size := radioHeaderSize(b)
		return size, size > 0 && size < len(b) && b[0] == 0
	}
	return 0, false
}

// IsWirelessBroadcast recognises a beacon or a probe request to everyone.
func IsWirelessBroadcast(t linktype.Type, b []byte) bool {
	const beacon, probeRequest, everyone = "\x80", "\x40", "\xff\xff\xff\xff\xff\xff"
	at, ok := WirelessAt(t, b)
	frame := from(b, at)
	return ok && (hasPrefix(frame, beacon) || hasPrefix(frame, probeRequest)) && hasPrefix(from(frame, address1At), everyone)
}
