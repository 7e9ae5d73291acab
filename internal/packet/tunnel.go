package packet

import (
	"example.com/pcapmend/internal/packet/link"
	"example.com/pcapmend/internal/packet/linktype"
	"example.com/pcapmend/internal/wire"
)

// CheckAll checks a packet's FCS, and the checksums of the innermost IP packet that has any. Unlike Check it takes the
// link type on trust, and looks through MPLS and into a tunnel that has no checksum of its own over what it carries:
// IP or Ethernet in IP, GRE with ERSPAN, VXLAN and GTP-U.
func CheckAll(p link.Packet) (fcs Outcome, innermost Checksums) {
	const deepest = 3
	frame := link.Read(p)
	fcs = checkFCS(&frame.FCS)
	frame.KeepFCS(p.Data) // what a host sends has none yet, whatever the file states
	for range 1 + deepest {
		frame.UnwrapMPLS()
		if !frame.IsIP() {
			break
		}
		c := checkIP(frame.Payload)
		if c.Header == Zero && lacksOnlyItsChecksum(frame.Payload) {
			c.Header = Offloaded
		}
		if c.Header != Unchecked || c.Transport != Unchecked {
			innermost = c
		}
		if c.Transport != Unchecked || c.Header == Wrong {
			break
		}
		frame = carried(frame.Payload)
	}
	return fcs, innermost
}

// CheckInnermost is CheckAll for the IP checksums of some captured bytes.
func CheckInnermost(t linktype.Type, data []byte) Checksums {
	_, innermost := CheckAll(link.Packet{Link: t, Data: data, Length: uint32(len(data))})
	return innermost
}

// lacksOnlyItsChecksum tells an IPv4 header whose checksum a host has left zero from one in which a run of zeros has
// fallen. Windows does so even in what it receives, when it joins segments.
func lacksOnlyItsChecksum(p []byte) bool {
	return isOffloaded(p) && p[ipv4ProtocolAt] != 0 && p[ipv4AddressesAt] != 0
}

// noFrame is what a packet carries that is no tunnel's.
var noFrame = link.Frame{Reason: link.OtherProtocol}

// carried returns the frame inside a tunnel's IP packet.
func carried(p []byte) link.Frame {
	const protocolIPv4, protocolIPv6, protocolGRE, protocolMPLS, protocolEthernet = 4, 41, 47, 137, 143
	size := ipSize(p)
	if size == 0 {
		return noFrame
	}
	var upper upperLayer
	upper.find(p[:min(len(p), size)])
	inside := tunnel{data: upper.data, uncaptured: max(0, size-len(p))}
	switch upper.protocol {
	case protocolIPv4, protocolIPv6:
		return inside.read(linktype.Raw, 0)
	case protocolEthernet:
		return inside.read(linktype.Ethernet, 0)
	case protocolMPLS:
		return inside.read(linktype.MPLS, 0)
	case protocolGRE:
		return link.ReadGRE(inside.data, uint32(len(inside.data)+inside.uncaptured))
	case protocolUDP:
		return inside.readUDP()
	}
	return noFrame
}

// A tunnel is what was captured of the payload of an IP packet, and how many more bytes it had.
type tunnel struct {
	data       []byte
	uncaptured int
}

func (t tunnel) read(inner linktype.Type, at int) link.Frame {
	data := from(t.data, at)
	return link.Read(link.Packet{Link: inner, Data: data, Length: uint32(len(data) + t.uncaptured)})
}

func (t tunnel) readUDP() link.Frame {
	const portAt, vxlanPort, vxlanSize, gtpUserPort, mplsPort = 2, 4789, 8, 2152, 6635
	if len(t.data) < udpHeaderSize {
		return noFrame
	}
	switch wire.Big.Uint16(t.data[portAt:]) {
	case vxlanPort:
		return t.read(linktype.Ethernet, udpHeaderSize+vxlanSize)
	case gtpUserPort:
		return t.read(linktype.Raw, udpHeaderSize+gtpSize(t.data[udpHeaderSize:]))
	case mplsPort:
		return t.read(linktype.MPLS, udpHeaderSize)
	}
	return noFrame
}

// gtpSize returns how much of a message of GTP-U is no user's packet (3GPP TS 29.281).
// Each extension header starts with its size and ends with the next one's type.
func gtpSize(p []byte) int {
	const shortHeader, longHeader, unit = 8, 12, 4
	const userData, hasExtension, hasLongHeader = 0xff, 0x04, 0x07
	switch {
	case len(p) < longHeader || p[1] != userData:
		return len(p)
	case p[0]&hasLongHeader == 0:
		return shortHeader
	}
	end := longHeader
	for p[0]&hasExtension != 0 && end < len(p) && p[end-1] != 0 && p[end] != 0 {
		end += unit * int(p[end])
	}
	return end
}

// from returns the bytes from an offset on, which are none if it is past the end.
func from(p []byte, at int) []byte { return p[min(at, len(p)):] }
