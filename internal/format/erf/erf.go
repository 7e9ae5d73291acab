// Package erf reads Endace's Extensible Record Format, which has no file header.
package erf

import (
	"encoding/binary"

	"example.com/pcapmend/internal/format/chain"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/variants"
)

// Format is ERF.
var Format = &chain.Format{
	Variant: "erf", Describe: describe,
	MixesLinks: true, Extensions: []string{".erf"},
}

const (
	headerSize, extensionSize, mostExtensions = 16, 8, 16
	// hasExtension is set in the type, and in the first byte of an extension header, if one more follows.
	hasExtension = 0x80
	// mostSpare is how much a short header and alignment add to a record. Cards can also pad all to one size.
	mostSpare = 16
	portMask  = 0x03
	// errorMask has the flags for an error on the wire and for one in the card.
	errorMask = 0x30

	pppHDLCLink variants.LinkType = 50
)

// A recordType says what a record holds. Some come again "coloured": with a mark in place of the count of losses.
type recordType uint8

const (
	hdlc, hdlcColoured, hdlcDSM, hdlcHashed                 recordType = 1, 10, 15, 19
	ethernet, ethernetColoured, ethernetDSM, ethernetHashed recordType = 2, 11, 16, 20
	atmCell, aal5                                           recordType = 3, 4
	ipCounter, flowCounter                                  recordType = 13, 14
	ipv4, ipv6                                              recordType = 22, 23
	provenance, lastPacketType, padding                     recordType = 27, 29, 48
)

var be = binary.BigEndian

func describe([]byte) (chain.File, error) {
	return chain.File{
		Title: "Endace ERF", ByteOrder: variants.LittleEndian, Resolution: variants.Nano, Link: linktype.Ethernet,
		Read: read, HeaderSize: headerSize, Stretches: chain.From(0),
	}, nil
}

func read(r *chain.Record, b []byte) bool {
	kind, flags, size := recordType(b[8]&^hasExtension), b[9], int(be.Uint16(b[10:]))
	if kind == 0 || kind > lastPacketType && kind != padding || size < headerSize {
		return false
	}
	r.Size = size
	r.DataAt = headerSize
	r.Length = uint32(be.Uint16(b[14:]))
	r.Time, _ = linktype.ERFTime(b) // b holds a header
	r.IfIndex = uint32(flags & portMask)
	for more := b[8]&hasExtension != 0; more; r.DataAt += extensionSize {
		switch {
		case r.DataAt+extensionSize > min(size, headerSize+mostExtensions*extensionSize):
			return false
		case r.DataAt >= len(b):
			r.DataAt = size
			return true
		}
		more = b[r.DataAt]&hasExtension != 0
		r.Note = "extension headers"
	}
	hasLosses := kind <= aal5 && be.Uint16(b[12:]) != 0
	if hasLosses || flags&errorMask != 0 {
		r.Note = "a count of lost packets, or a flag for an error"
	}
	if !setContent(r, kind, b[min(r.DataAt, len(b)):min(size, len(b))]) {
		r.DataAt = size // none of the packet is there
		return true
	}
	if r.Link != linktype.ERF { // what lies beyond the length on the wire is padding
		r.Captured = min(int(r.Length), size-r.DataAt)
	}
	if r.Role == chain.Ordinary && size-r.DataAt-r.Captured > mostSpare { // half of all junk has such "equal" lengths
		r.Bits += resync.BitsLooseLengths - resync.BitsUsualLengths
	}
	return true
}

// setContent says what the body of a record holds. It fails if the input ends too soon to tell.
func setContent(r *chain.Record, kind recordType, body []byte) bool {
	const ethernetPadding, hdlcHeaderSize, cellHeaderSize = 2, 2, 4
	isCut := r.DataAt+len(body) < r.Size
	switch kind {
	case ethernet, ethernetColoured, ethernetDSM, ethernetHashed:
		r.Link = linktype.Ethernet
		r.DataAt += ethernetPadding
	case hdlc, hdlcColoured, hdlcDSM, hdlcHashed:
		setHDLC(r, body)
		return len(body) >= hdlcHeaderSize || !isCut
	case atmCell, aal5:
		if len(body) < cellHeaderSize || r.Length < cellHeaderSize {
			keepWhole(r)
			return !isCut
		}
		cell := be.Uint32(body)
		r.SetATM(uint8(cell>>20), uint16(cell>>4), body[cellHeaderSize:])
		r.Trim(cellHeaderSize, 0)
	case ipv4:
		r.Link = linktype.IPv4
	case ipv6:
		r.Link = linktype.IPv6
	case provenance:
		omit(r, "provenance metadata")
	case ipCounter, flowCounter:
		omit(r, "counters")
	case padding:
		omit(r, "padding")
		r.Untimed = true
	default:
		keepWhole(r)
	}
	return true
}

func setHDLC(r *chain.Record, body []byte) {
	switch string(body[:min(len(body), 2)]) {
	case "\x0f\x00", "\x8f\x00":
		r.Link = linktype.CiscoHDLC
		r.Bits = resync.BitsUsualLengths
	case "\xff\x03":
		r.Link = pppHDLCLink
		r.Bits = resync.BitsUsualLengths
	default:
		keepWhole(r)
	}
}

// keepWhole makes the whole record the packet, as the link type for ERF itself has it.
func keepWhole(r *chain.Record) {
	r.Link = linktype.ERF
	r.Bits = weighPadding(r)
	r.DataAt = 0
	r.Captured = r.Size
	r.NoLength = true
	r.Note = ""
}

func omit(r *chain.Record, what string) {
	r.Role = chain.Omitted
	r.Note = what
	r.Bits = weighPadding(r)
}

// weighPadding weighs a length on the wire that just fills the record.
func weighPadding(r *chain.Record) resync.Bits {
	spare := r.Size - r.DataAt - int(r.Length)
	if r.Length > 0 && spare >= 0 && spare <= mostSpare {
		return resync.BitsMeasured
	}
	return 0
}
