package link

// This file has GRE, which is a link of its own to Linux and a tunnel to the checksums.

import (
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/wire"
)

// ReadGRE is Read for a packet that starts with a GRE header (RFC 2890), and has some length on the wire.
func (f *Frame) ReadGRE(data []byte, length uint32) {
	f.Payload = data
	f.Length = int64(length)
	f.Reason = f.gre()
}

func (f *Frame) gre() Reason {
	const headerSize, fieldSize = 4, 4
	const hasChecksum, hasRouting, hasKey, hasSequence, hasAcknowledgement = 0x8000, 0x4000, 0x2000, 0x1000, 0x0080
	header, ok := f.take(headerSize)
	if !ok {
		return CutShort
	}
	flags := wire.Big.Uint16(header)
	if flags&hasRouting != 0 {
		return OtherProtocol
	}
	for _, flag := range [...]uint16{hasChecksum, hasKey, hasSequence, hasAcknowledgement} { // the last is PPTP's
		if flags&flag == 0 {
			continue
		}
		if _, ok := f.take(fieldSize); !ok {
			return CutShort
		}
	}
	return f.grePayload(wire.Big.Uint16(header[2:]), flags&hasSequence != 0)
}

// erspanIIVersion is in the first four bits of that type's header.
const erspanIIVersion = 1

// grePayload reads what a protocol type of GRE names. Most are EtherTypes. ERSPAN's types I and II share one.
func (f *Frame) grePayload(protocol uint16, isERSPANII bool) Reason {
	const osi, discovery, nhrp, erspanIII, ppp, wccp, erspan = 0x00fe, 0x2000, 0x2001, 0x22eb, 0x880b, 0x883e, 0x88be
	const erspanIISize, wccpRedirectSize = 8, 4
	switch {
	case protocol == erspan && isERSPANII:
		return f.after(erspanIISize, linktype.Ethernet)
	case protocol == erspan, protocol == typeBridged:
		return f.ethernet()
	case protocol == erspanIII:
		return f.erspanIII()
	case protocol == ppp:
		return f.ppp()
	case protocol == osi:
		return f.behindLLC(llcOSI)
	case protocol == discovery:
		return f.behindLLC(llcCDP)
	case protocol == nhrp:
		return f.behindLLC(llcNHRP)
	case protocol == wccp && ipVersion(f.Payload) == 4: // version 1 has no header
		return f.rawIP()
	case protocol == wccp:
		return f.after(wccpRedirectSize, linktype.Raw)
	}
	return f.typed(protocol)
}

// erspanIII follows draft-foschiano-erspan-03, section 4.3.
func (f *Frame) erspanIII() Reason {
	const size, flagsAt, hasSubheader, subheaderSize = 12, 10, 1, 8
	const frameTypeShift, frameTypeMask, ethernetFrame, ipPacket = 10, 0x1f, 0, 2
	header, ok := f.take(size)
	if !ok {
		return CutShort
	}
	flags := wire.Big.Uint16(header[flagsAt:])
	rest := int(flags&hasSubheader) * subheaderSize
	switch flags >> frameTypeShift & frameTypeMask {
	case ethernetFrame:
		return f.after(rest, linktype.Ethernet)
	case ipPacket:
		return f.after(rest, linktype.Raw)
	}
	return OtherProtocol
}
