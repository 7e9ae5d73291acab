// Package linktype knows the names, size limits and host-order fields of link types.
//
// The exported variants.LinkType is an alias of Type, so moving this package changes the released API.
package linktype

import (
	"fmt"
	"strconv"
	"strings"
)

// Type is a number from the LINKTYPE_ registry.
type Type uint16

// The link types that pcapmend treats in some way of their own.
const (
	Null              Type = 0
	Ethernet          Type = 1
	TokenRing         Type = 6
	PPP               Type = 9
	FDDI              Type = 10
	PPPInHDLC         Type = 50
	PPPoE             Type = 51
	ATMRFC1483        Type = 100
	Raw               Type = 101
	CiscoHDLC         Type = 104
	IEEE80211         Type = 105
	ATMCLIP           Type = 106
	Loop              Type = 108
	Enc               Type = 109
	NetBSDHDLC        Type = 112
	SLL               Type = 113
	PFLog             Type = 117
	Prism             Type = 119
	SunATM            Type = 123
	Radiotap          Type = 127
	User2             Type = 149
	AVS               Type = 163
	PPPFromPPPD       Type = 166
	JuniperPPPoE      Type = 167
	JuniperEthernet   Type = 178
	JuniperPPP        Type = 179
	JuniperCiscoHDLC  Type = 181
	USBFreeBSD        Type = 186
	USBLinux          Type = 189
	PPI               Type = 192
	ERF               Type = 197
	PPPWithDirection  Type = 204
	MPLS              Type = 219
	USBLinuxMmap      Type = 220
	IPv4              Type = 228
	IPv6              Type = 229
	DBus              Type = 231
	NFLog             Type = 239
	USBPcap           Type = 249
	PKTAP             Type = 258
	USBDarwin         Type = 266
	MPacket           Type = 274
	SLL2              Type = 276
	EBHSCR            Type = 279
	Broadcom          Type = 281
	BroadcomPrepended Type = 282
	DSA               Type = 284
	EDSA              Type = 285
)

// The parts of a pcap header's link type field above the type itself.
const (
	FCSValid     = 0x04000000
	FCSMask      = 0xf0000000 | FCSValid
	ReservedMask = 0x0bff0000
)

// pcap counts the FCS in 16-bit words, in the top four bits of its link type field.
const fcsWordSize, fcsLengthShift = 2, 28

// FCSBytes returns the FCS length that a link type field states, or zero if it states none.
func FCSBytes(field uint32) int {
	if field&FCSValid == 0 {
		return 0
	}
	return int(field>>fcsLengthShift) * fcsWordSize
}

// FCSField returns the bits that state an FCS length. An odd length cannot be stated, and gives zero.
func FCSField(bytes int) uint32 {
	if bytes%fcsWordSize != 0 {
		return 0
	}
	return uint32(bytes/fcsWordSize)<<fcsLengthShift | FCSValid
}

// Packet size limits, as libpcap and Wireshark apply them.
const (
	UsualMaxPacket   = 262144
	LargestMaxPacket = 128 << 20
)

// aliases are the names that tcpdump prints and people type.
var aliases = map[string]Type{
	"EN10MB": Ethernet, "ETHER": Ethernet, "RAW_IP": Raw, "RAWIP": Raw, "SLL": SLL, "SLL2": SLL2,
	"RADIOTAP": Radiotap, "IEEE802_11_RADIO": Radiotap, "802_11": IEEE80211, "LOOPBACK": Null,
}

var titles = map[Type]string{Ethernet: "Ethernet", Raw: "raw IP", Radiotap: "radiotap", IEEE80211: "802.11"}

// String returns the name by which people know the link type.
func (t Type) String() string {
	if title, ok := titles[t]; ok {
		return title
	}
	if name, ok := names[t]; ok {
		return name
	}
	return "link type " + strconv.Itoa(int(t))
}

// Slug returns a name for t that is fit for a file name.
func Slug(t Type) string {
	if name, ok := names[t]; ok {
		return strings.ToLower(name)
	}
	return "link" + strconv.Itoa(int(t))
}

// Parse reads a number or a name in any letter case, with or without LINKTYPE_ or DLT_.
func Parse(s string) (Type, error) {
	name := strings.ToUpper(strings.TrimSpace(s))
	number, err := strconv.ParseUint(strings.TrimPrefix(name, "LINK TYPE "), 10, 16) // as String gives it
	if err == nil {
		return Type(number), nil
	}
	name = strings.NewReplacer("-", "_", " ", "_", ".", "_").Replace(name)
	name = strings.TrimPrefix(strings.TrimPrefix(name, "LINKTYPE_"), "DLT_")
	if t, ok := aliases[name]; ok {
		return t, nil
	}
	for t, known := range names {
		if known == name {
			return t, nil
		}
	}
	return 0, fmt.Errorf("unknown link type %q: give a number up to 65535 "+
		"or a name such as ethernet, raw, null, sll or radiotap", s)
}

// Registered reports whether the registry names t.
func Registered(t Type) bool { return names[t] != "" }

// Numbers that systems gave out on their own, before there was a registry.
const (
	oldATMRFC1483 Type = 11
	OldRaw        Type = 12
	OldRawOpenBSD Type = 14
	oldATMCLIP    Type = 19
)

// SystemDependent reports whether t meant different things on different systems.
func SystemDependent(t Type) bool { return t >= oldATMRFC1483 && t <= oldATMCLIP }

// Portable returns the registered number for a system-dependent one, or t where there is no telling.
func Portable(t Type, packetsAreIP bool) Type {
	switch {
	case t == oldATMRFC1483:
		return ATMRFC1483
	case t == oldATMCLIP:
		return ATMCLIP
	case (t == OldRaw || t == OldRawOpenBSD) && packetsAreIP:
		return Raw
	}
	return t
}

// MaxPacket returns the largest captured length that readers accept for t.
func MaxPacket(t Type) uint32 {
	switch t {
	case EBHSCR:
		return 8 << 20
	case DBus, USBFreeBSD, USBLinux, USBLinuxMmap, USBPcap, USBDarwin:
		return LargestMaxPacket
	}
	return UsualMaxPacket
}
