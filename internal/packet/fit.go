// Package packet looks just far enough into captured bytes to say whether they agree with the record that holds them.
//
// Package link finds the IP header. Examine and OwnSize hold its length against the record's, and Verify and Check its
// checksums against the bytes. Those serve salvage, so they believe only a link header that junk is unlikely to have.
// CheckAll serves the audit of sound records, and looks as deep as it can.
package packet

import (
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/packet/link"
)

// Fit is how well captured bytes suit a link type and a length.
type Fit = link.Fit

// The fits, from least to most telling.
const (
	Unknown  = link.Unknown // the link type is not understood, or too little was captured
	Foreign  = link.Foreign // no such link header
	Linked   = link.Linked  // the link header is in order
	Measured = Linked + 1   // and a header gives the packet's length on the wire
)

// frameSlack covers what may follow a network packet: FCS, VLAN tags, vendor trailers.
const frameSlack = 8

// shortestFrame is Ethernet's minimum with two VLAN tags and the FCS; shorter packets are padded to it.
const shortestFrame = 72

// Examine says how well data suits the link type and the packet's length on the wire.
func Examine(t linktype.Type, data []byte, length uint32) Fit {
	fit, at := locate(t, data)
	if at == link.NoIP {
		return fit
	}
	size := ipSize(data[at:])
	if size == 0 {
		return fit
	}
	spare := int64(length) - int64(at+size)
	if spare >= 0 && (spare <= frameSlack || length <= shortestFrame) {
		return Measured
	}
	return Linked
}

// Misfit returns by how many bytes a length on the wire differs from what the packet's IP header says.
func Misfit(t linktype.Type, data []byte, length uint32) (bytes int64, known bool) {
	_, at := locate(t, data)
	if at == link.NoIP || ipSize(data[at:]) == 0 {
		return 0, false
	}
	difference := int64(length) - int64(at+ipSize(data[at:]))
	return max(difference, -difference), true
}

// locate is link.Locate, but lets the IP header speak for a link header that is too short to tell.
func locate(t linktype.Type, p []byte) (fit Fit, ipAt int) {
	fit, at := link.Locate(t, p)
	switch {
	case fit != Unknown || at == link.NoIP:
		return fit, at
	case ipSize(p[at:]) != 0:
		return Linked, at
	case at == 0 && len(p) >= ipv4HeaderSize: // raw IP can be nothing else
		return Foreign, link.NoIP
	}
	return Unknown, link.NoIP
}
