package packet

import (
	"example.com/pcapmend/internal/packet/linktype"
	"example.com/pcapmend/internal/wire"
)

// CheckInnermost is Check, but looks into a tunnel that has no checksum of its own over what it carries.
// It knows IP in IP, GRE with ERSPAN, VXLAN and GTP-U.
func CheckInnermost(link linktype.Type, data []byte) Checksums {
	const deepest = 3
	c := Check(link, data)
	for range deepest {
		if c.Transport != Unchecked || c.Header == Wrong {
			break
		}
		link, data = carried(link, data)
		inner := Check(link, data)
		if inner.Header == Unchecked && inner.Transport == Unchecked {
			break
		}
		c = inner
	}
	return c
}

// carried returns the packet inside a tunnel's packet, or no bytes.
func carried(link linktype.Type, data []byte) (linktype.Type, []byte) {
	const protocolIPv4, protocolIPv6, protocolGRE = 4, 41, 47
	_, at := locate(link, data)
	if at == noIP {
		return link, nil
	}
	protocol, payload := ipPayload(data[at:])
	switch protocol {
	case protocolIPv4, protocolIPv6:
		return linktype.Raw, payload
	case protocolGRE:
		return insideGRE(payload)
	case protocolUDP:
		return insideUDP(payload)
	}
	return link, nil
}

// ipPayload returns what was captured of the payload of an IP packet, or no bytes for a fragment.
func ipPayload(p []byte) (protocol byte, payload []byte) {
	size := ipSize(p)
	p = p[:min(len(p), size)]
	switch {
	case size == 0:
		return 0, nil
	case ipVersion(p) == 6:
		return afterIPv6Options(p)
	case isFragment(p):
		return 0, nil
	}
	return p[ipv4ProtocolAt], from(p, ipv4HeaderLength(p))
}

// afterIPv6Options passes over the extension headers that leave the transport checksum as it is. A routing header
// changes the address that it covers, and a fragment holds only a part.
func afterIPv6Options(p []byte) (protocol byte, payload []byte) {
	const hopByHop, destinationOptions, unit = 0, 60, 8
	protocol = p[ipv6ProtocolAt]
	payload = p[ipv6HeaderSize:]
	for (protocol == hopByHop || protocol == destinationOptions) && len(payload) >= unit {
		protocol = payload[0]
		payload = from(payload, unit*(1+int(payload[1])))
	}
	return protocol, payload
}

// insideGRE follows RFC 2890, and Cisco's draft for ERSPAN types I and II.
func insideGRE(p []byte) (linktype.Type, []byte) {
	const (
		headerSize, fieldSize, erspanSize = 4, 4, 8
		hasChecksum, hasKey, hasSequence  = 0x80, 0x20, 0x10
		typeBridged, typeERSPAN           = 0x6558, 0x88be
	)
	if len(p) < headerSize {
		return linktype.Raw, nil
	}
	size := headerSize
	for _, flag := range []byte{hasChecksum, hasKey, hasSequence} {
		if p[0]&flag != 0 {
			size += fieldSize
		}
	}
	switch wire.Big.Uint16(p[2:]) {
	case typeIPv4, typeIPv6:
		return linktype.Raw, from(p, size)
	case typeBridged:
		return linktype.Ethernet, from(p, size)
	case typeERSPAN:
		if p[0]&hasSequence != 0 { // type II, which has a header of its own
			size += erspanSize
		}
		return linktype.Ethernet, from(p, size)
	}
	return linktype.Raw, nil
}

func insideUDP(p []byte) (linktype.Type, []byte) {
	const headerSize, portAt, vxlanPort, vxlanSize, gtpUserPort = 8, 2, 4789, 8, 2152
	if len(p) < headerSize {
		return linktype.Raw, nil
	}
	switch wire.Big.Uint16(p[portAt:]) {
	case vxlanPort:
		return linktype.Ethernet, from(p, headerSize+vxlanSize)
	case gtpUserPort:
		return linktype.Raw, insideGTP(p[headerSize:])
	}
	return linktype.Raw, nil
}

// insideGTP follows 3GPP TS 29.281. Each extension header starts with its size and ends with the next one's type.
func insideGTP(p []byte) []byte {
	const shortHeader, longHeader, unit = 8, 12, 4
	const userData, hasExtension, hasLongHeader = 0xff, 0x04, 0x07
	switch {
	case len(p) < longHeader || p[1] != userData:
		return nil
	case p[0]&hasLongHeader == 0:
		return p[shortHeader:]
	}
	end := longHeader
	for p[0]&hasExtension != 0 && end < len(p) && p[end-1] != 0 && p[end] != 0 {
		end += unit * int(p[end])
	}
	return from(p, end)
}

// from returns the bytes from an offset on, which are none if it is past the end.
func from(p []byte, at int) []byte { return p[min(at, len(p)):] }
