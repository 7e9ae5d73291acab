package link

// This file has Linux's cooked headers, SLL and SLL2. Their one address is the sender's.
//
// The kernel takes a VLAN tag out of the frame, and libpcap puts it back at a fixed offset. Some versions used the wrong
// one: Ethernet's in SLL, and SLL's in SLL2. The tag then lies in the address field, and all after it is four bytes
// late. An address or its stale padding can look like a tag too, so the payload must show which reading is right.

import (
	"slices"

	"example.com/pcapmend/internal/wire"
)

// A cookedLayout places the fields of one version. Of a 16-bit field that is small it names the low byte.
type cookedLayout struct {
	size, protocolAt, hardwareAt, packetTypeAt, addressSizeAt, addressAt int
	// zerosAt are bytes that are always zero.
	zerosAt        [2]int
	misplacedTagAt int
}

const sllSize, sll2Size = 16, 20

var (
	sllLayout = cookedLayout{
		size: sllSize, protocolAt: 14, hardwareAt: 2, packetTypeAt: 1, addressSizeAt: 5, addressAt: 6,
		zerosAt: [2]int{0, 4}, misplacedTagAt: 12,
	}
	sll2Layout = cookedLayout{
		size: sll2Size, protocolAt: 0, hardwareAt: 8, packetTypeAt: 10, addressSizeAt: 11, addressAt: 12,
		zerosAt: [2]int{2, 3}, misplacedTagAt: 14,
	}
)

// Linux's protocols below the EtherTypes, besides TypeNovell (linux/if_ether.h).
const protocolWholeFrame, protocolLLC = 3, 4

// Linux's kinds of hardware (linux/if_arp.h).
const (
	hardwareEthernet   = 1
	hardwareCAN        = 280
	hardwarePPP        = 512
	hardwareFrameRelay = 770
	hardwareGRE        = 778
	hardwareRadiotap   = 803
	hardwareGREInIPv6  = 823
	hardwareNetlink    = 824
	hardwareNone       = 0xfffe
)

func (f *Frame) cooked(l *cookedLayout) Reason {
	if len(f.Payload) < l.size {
		return CutShort
	}
	var buffer [sll2Size]byte
	header := buffer[:l.size]
	copy(header, f.Payload)
	if isTag(wire.Big.Uint16(header[l.misplacedTagAt:])) {
		f.takeMisplacedTag(l, header)
	}
	f.skip(l.size)
	if header[l.addressSizeAt] == addressSize {
		f.Source = Address(header[l.addressAt:])
	}
	protocol := wire.Big.Uint16(header[l.protocolAt:])
	switch wire.Big.Uint16(header[l.hardwareAt:]) {
	case hardwareRadiotap:
		return f.radiotap()
	case hardwareNetlink, hardwareFrameRelay, hardwareCAN:
		return OtherProtocol
	case hardwareGRE, hardwareGREInIPv6:
		return f.grePayload(protocol, ipVersion(f.Payload) == erspanIIVersion)
	}
	return f.cookedPayload(protocol)
}

func (f *Frame) cookedPayload(protocol uint16) Reason {
	// After a tag in its right place comes Linux's number for the protocol, which need not be what Ethernet has there.
	if isTag(protocol) && len(f.Payload) >= tagSize && !f.IsTagMoved {
		wire.Big.PutUint32(f.Tag[:], uint32(protocol)<<16|uint32(wire.Big.Uint16(f.Payload)))
		protocol = wire.Big.Uint16(f.Payload[typeSize:])
		f.skip(tagSize)
	}
	switch {
	case f.startsWithBareTag(protocol):
		f.IsTagMoved = true
		return f.is(typeVLAN)
	case protocol == protocolWholeFrame:
		return f.ethernet()
	case protocol == protocolLLC:
		return f.llc()
	case protocol == TypeNovell:
		f.Type = TypeNovell
		f.NeedsLength = true
		return None
	case protocol <= LongestPayload && f.startsAs(protocol, 0): // what a host sends may have its 802.3 length there
		f.limit(int64(protocol))
		return f.llc()
	}
	return f.typed(protocol)
}

// startsWithBareTag recognises the inner of two tags. The kernel names the protocol after it in the header, and leaves
// the rest of the tag in the payload. The tag's own EtherType is lost, and is nearly always the usual one.
func (f *Frame) startsWithBareTag(protocol uint16) bool {
	return len(f.Payload) >= tagSize && wire.Big.Uint16(f.Payload[typeSize:]) == protocol &&
		f.startsAs(protocol, tagSize) && !f.startsAs(protocol, 0)
}

// startsAs reports whether the payload, from an offset on, is plainly IP, ARP or LLC, as a protocol field says.
func (f *Frame) startsAs(protocol uint16, at int) bool {
	const arpForIPv4, arpProtocolAt = "\x08\x00\x06\x04", 2
	switch protocol {
	case TypeIPv4, TypeIPv6:
		return f.holdsIP(at)
	case TypeARP:
		return hasPrefix(from(f.Payload, at+arpProtocolAt), arpForIPv4)
	}
	isLLC := protocol >= protocolLLC && protocol <= LongestPayload && int64(protocol) <= f.Length-int64(at)
	return isLLC && isLikeLLC(from(f.Payload, at))
}

// takeMisplacedTag takes what looks like a tag out of a copy of the header, if the packet makes more sense without it.
func (f *Frame) takeMisplacedTag(l *cookedLayout, header []byte) {
	if len(f.Payload) < l.size+tagSize {
		return
	}
	var buffer [sll2Size + tagSize]byte
	mended := buffer[:copy(buffer[:], f.Payload[:l.size+tagSize])]
	mended = slices.Delete(mended, l.misplacedTagAt, l.misplacedTagAt+tagSize)
	if f.weighCooked(l, mended, l.size+tagSize) > f.weighCooked(l, header, l.size) {
		f.Tag = [tagSize]byte(f.Payload[l.misplacedTagAt:])
		f.IsTagMoved = true
		f.skip(tagSize)
		copy(header, mended)
	}
}

// weighCooked says how much sense a header makes, with its payload at some offset. Best is a payload that starts as its
// protocol must. Next is a common protocol, the more so if the address is padded with zeros.
func (f *Frame) weighCooked(l *cookedLayout, header []byte, payloadAt int) int {
	const none, common, commonAndClean, borneOut = 0, 1, 2, 3
	const addressFieldSize = 8
	inner := Frame{
		Type:    wire.Big.Uint16(header[l.protocolAt:]),
		Payload: f.Payload[payloadAt:], Length: f.Length - int64(payloadAt),
	}
	inner.SkipTags()
	innermost := inner
	innermost.UnwrapMPLS()
	switch {
	case inner.startsAs(inner.Type, 0), innermost.IsIP() && innermost.holdsIP(0):
		return borneOut
	case !isCommonType(inner.Type):
		return none
	case wire.IsZero(header[l.addressAt:][addressSize:addressFieldSize]):
		return commonAndClean
	}
	return common
}
