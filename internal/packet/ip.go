package packet

import (
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/wire"
)

const ipv4HeaderSize, ipv6HeaderSize = 20, 40

// Proof is what a packet's checksums say of its bytes.
type Proof uint8

const (
	Broken       Proof = iota // the IPv4 header checksum is wrong
	Unproven                  // there is no checksum to go by
	HeaderProven              // the IPv4 header checksum is right
	Proven                    // the checksum over the whole IP payload is right too
)

// ipSize returns the size that an IP header gives its packet, or 0 if p starts with none.
func ipSize(p []byte) int {
	switch {
	case len(p) >= ipv4HeaderSize && p[0] >= 0x45 && p[0] <= 0x4f:
		size := int(wire.Big.Uint16(p[2:]))
		// Offloading leaves the checksum zero.
		if size >= int(p[0]&15)*4 && (p[10]|p[11] == 0 && p[8] != 0 || headerChecks(p)) {
			return size
		}
	case len(p) >= ipv6HeaderSize && p[0]>>4 == 6:
		return ipv6HeaderSize + int(wire.Big.Uint16(p[4:]))
	}
	return 0
}

func headerChecks(p []byte) bool {
	size := int(p[0]&15) * 4
	return size <= len(p) && sum(p[:size])%0xffff == 0
}

// Verify checks the IP and the TCP, UDP or ICMP checksum. A wrong transport
// checksum proves nothing, as offloading makes those in sound captures.
func Verify(link linktype.Type, data []byte) Proof {
	_, at := locate(link, data)
	if at == noIP || len(data) < at+ipv4HeaderSize {
		return Unproven
	}
	p := data[at:]
	size := ipSize(p)
	switch {
	case p[0]>>4 == 6 && size != 0:
		if size <= len(p) && transportChecks(p[6], p[8:ipv6HeaderSize], p[ipv6HeaderSize:size]) {
			return Proven
		}
		return Unproven
	case p[0]>>4 != 4:
		return Unproven
	case size == 0:
		return Broken
	case size <= len(p) && transportChecks(p[9], p[12:ipv4HeaderSize], p[int(p[0]&15)*4:size]):
		return Proven
	}
	return HeaderProven
}

func transportChecks(protocol byte, addresses, segment []byte) bool {
	const icmp, tcp, udp, icmpv6 = 1, 6, 17, 58
	switch protocol {
	case icmp:
		return !wire.IsZero(segment) && sum(segment)%0xffff == 0
	case tcp, udp, icmpv6:
		return (sum(addresses)+uint64(protocol)+uint64(len(segment))+sum(segment))%0xffff == 0
	}
	return false
}

// sum adds b up in a way that equals the Internet checksum's sum modulo 0xffff.
func sum(b []byte) uint64 {
	var total uint64
	for ; len(b) >= 4; b = b[4:] {
		total += uint64(wire.Big.Uint32(b))
	}
	for i, rest := range b {
		total += uint64(rest) << (24 - 8*i)
	}
	return total
}
