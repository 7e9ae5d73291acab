package packet

import (
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/packet/link"
	"example.com/pcapmend/internal/wire"
)

// CheckAll checks a packet's FCS, and the checksums of the innermost IP packet that has any. Unlike Check it takes the
// link type on trust, and looks through MPLS and into a tunnel that has no checksum of its own over what it carries:
// IP or Ethernet in IP, GRE with ERSPAN, VXLAN and GTP-U.
func CheckAll(p *link.Packet) (fcs Outcome, innermost Checksums) {
	const deepest = 3
	var frame link.Frame
	frame.Read(p)
	if frame.FCS.Size > 0 {
		if !frame.FCS.HasFailed { // a frame that the capturing device found wrong is as it was received
			fcs = CheckFCS(&frame.FCS)
		}
		frame.KeepFCS(p.Data) // what a host sends has none yet, whatever the file states
	}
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
		if c.Transport != Unchecked || c.Header == Wrong || !enterTunnel(&frame) {
			break
		}
	}
	return fcs, innermost
}

// CheckInnermost is CheckAll for the IP checksums of some captured bytes.
func CheckInnermost(t linktype.Type, data []byte) Checksums {
	_, innermost := CheckAll(&link.Packet{Link: t, Data: data, Length: uint32(len(data))})
	return innermost
}

// lacksOnlyItsChecksum tells an IPv4 header whose checksum a host has left zero from one in which a run of zeros has
// fallen. Windows does so even in what it receives, when it joins segments.
func lacksOnlyItsChecksum(p []byte) bool {
	return isOffloaded(p) && p[ipv4ProtocolAt] != 0 && p[ipv4AddressesAt] != 0
}

// enterTunnel puts what a frame's IP packet carries in place of the frame, if it is a tunnel's.
func enterTunnel(frame *link.Frame) bool {
	const protocolGRE = 47
	p := frame.Payload
	size := ipSize(p)
	if size == 0 {
		return false
	}
	var upper upperLayer
	upper.find(p[:min(len(p), size)])
	uncaptured := max(0, size-len(p))
	*frame = link.Frame{}
	if upper.protocol == protocolGRE {
		frame.ReadGRE(upper.data, uint32(len(upper.data)+uncaptured))
		return true
	}
	inner, data := carried(upper.protocol, upper.data)
	frame.Read(&link.Packet{Link: inner, Data: data, Length: uint32(len(data) + uncaptured)})
	return len(data) > 0
}

// carried returns the packet in the payload of an IP packet, or no bytes.
func carried(protocol byte, payload []byte) (linktype.Type, []byte) {
	const protocolIPv4, protocolIPv6, protocolMPLS, protocolEthernet = 4, 41, 137, 143
	switch protocol {
	case protocolIPv4, protocolIPv6:
		return linktype.Raw, payload
	case protocolEthernet:
		return linktype.Ethernet, payload
	case protocolMPLS:
		return linktype.MPLS, payload
	case protocolUDP:
		return insideUDP(payload)
	}
	return linktype.Raw, nil
}

func insideUDP(p []byte) (linktype.Type, []byte) {
	const portAt, vxlanPort, vxlanSize, gtpUserPort, mplsPort = 2, 4789, 8, 2152, 6635
	if len(p) < udpHeaderSize {
		return linktype.Raw, nil
	}
	payload := p[udpHeaderSize:]
	switch wire.Big.Uint16(p[portAt:]) {
	case vxlanPort:
		return linktype.Ethernet, from(payload, vxlanSize)
	case gtpUserPort:
		return linktype.Raw, from(payload, gtpSize(payload))
	case mplsPort:
		return linktype.MPLS, payload
	}
	return linktype.Raw, nil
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
