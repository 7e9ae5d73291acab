package link

// This file has Ethernet, with what switches and its physical layer add.

import (
	"bytes"
	"hash/crc32"

	"example.com/pcapmend/internal/wire"
)

// EthernetSize is that of an Ethernet header with no VLAN tag.
const EthernetSize = 2*addressSize + typeSize

// setAddresses reads a destination and then a source.
func (f *Frame) setAddresses(b []byte) {
	f.Destination = Address(b)
	f.Source = Address(b[addressSize:])
}

// wholeEthernet reads a frame to which the packet's FCS belongs.
func (f *Frame) wholeEthernet() Reason {
	f.FCS.covered = f.Payload
	return f.ethernet()
}

func (f *Frame) ethernet() Reason { return f.ethernetAround(0) }

// ethernetAround reads an Ethernet header that has some bytes of a switch between its addresses and its type.
func (f *Frame) ethernetAround(size int) Reason {
	header, ok := f.take(EthernetSize + size)
	if !ok {
		return CutShort
	}
	f.setAddresses(header)
	return f.is(wire.Big.Uint16(header[2*addressSize+size:]))
}

// A switch's tag tells its CPU the port. Marvell's EDSA puts an EtherType and two spare bytes before it.
const switchTagSize, edsaPrefixSize = 4, 4

// marvellTag restores the VLAN tag that the switch has turned into its own.
func (f *Frame) marvellTag(prefixSize int) Reason {
	const wasTagged, cfiInSwitchTag, cfiInVLANTag = 1 << 29, 1 << 16, 1 << 12
	frame := f.Payload
	reason := f.ethernetAround(prefixSize + switchTagSize)
	if reason != None {
		return reason
	}
	tag := wire.Big.Uint32(frame[2*addressSize+prefixSize:])
	if tag&wasTagged == 0 {
		return None
	}
	control := uint16(tag) &^ cfiInVLANTag
	if tag&cfiInSwitchTag != 0 {
		control |= cfiInVLANTag
	}
	wire.Big.PutUint32(f.Tag[:], typeVLAN<<16|uint32(control))
	return None
}

// mPacket reads a preamble, a delimiter and a frame or a piece of one, as in IEEE 802.3, clause 99.3.
func (f *Frame) mPacket() Reason {
	const preamble = "\x55"
	// firstPieceMark is by which the CRC of a piece differs from an FCS.
	const firstPieceMark = 0x0000ffff
	header, ok := f.take(len(f.Payload) - len(bytes.TrimLeft(f.Payload, preamble)) + 1)
	if !ok {
		return CutShort
	}
	switch header[len(header)-1] {
	case 0xd5, 0xe6, 0x4c, 0x7f, 0xb3: // an express frame, or the start of one that may be preempted
		f.takeFCS(crc32.Size)
	case 0x61, 0x52, 0x9e, 0x2a: // a continuation
		return Fragment
	default: // such as the two that verify a link
		return NoData
	}
	if f.FCS.isCaptured && f.FCS.stated^firstPieceMark == crc32.ChecksumIEEE(f.Payload) {
		return Fragment
	}
	return f.wholeEthernet()
}
