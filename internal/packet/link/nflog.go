package link

// This file has NFLOG, a list of netlink attributes (linux/netfilter/nfnetlink_log.h).

import (
	"iter"

	"example.com/pcapmend/internal/wire"
)

const nflogSize, attributeHeadSize = 4, 4

// The attributes of NFLOG.
const (
	nflogPacketHeader   = 1
	nflogAddress        = 8
	nflogPayload        = 9
	nflogHardwareHeader = 16
	nflogVLAN           = 20
	nflogBridgeHeader   = 21
)

// An attribute has a value of some size at some offset. If it is the last, its value may be cut.
type attribute struct {
	kind     uint16
	at, size int
}

func (a attribute) value(list []byte) []byte { return list[a.at:min(a.at+a.size, len(list))] }

func attributes(list []byte, order wire.Order) iter.Seq[attribute] {
	const kindMask = 0x3fff // the rest are flags
	return func(yield func(attribute) bool) {
		for at := 0; at+attributeHeadSize <= len(list); {
			size := int(order.Uint16(list[at:]))
			a := attribute{kind: order.Uint16(list[at+2:]) & kindMask, at: at + attributeHeadSize, size: size - attributeHeadSize}
			if a.size < 0 || !yield(a) {
				return
			}
			at += padded(size)
		}
	}
}

func (f *Frame) nflog() Reason {
	const inet, arp, inet6 = 2, 3, 10 // netfilter's families
	header, ok := f.take(nflogSize)
	if !ok {
		return CutShort
	}
	var protocol uint16
	var payload attribute
	for a := range attributes(f.Payload, f.order) {
		value := a.value(f.Payload)
		switch {
		case a.kind == nflogPayload:
			payload = a
		case a.kind == nflogPacketHeader && len(value) >= typeSize:
			protocol = wire.Big.Uint16(value)
		case a.kind == nflogVLAN:
			f.readNFLogTag(value)
		default:
			f.readNFLogAddresses(a.kind, value)
		}
	}
	f.skip(payload.at)
	f.limit(int64(payload.size))
	switch {
	case f.Length == 0:
		return NoData
	case header[0] == inet:
		return f.is(TypeIPv4)
	case header[0] == inet6:
		return f.is(TypeIPv6)
	case header[0] == arp:
		return f.is(TypeARP)
	}
	return f.typed(protocol)
}

func (f *Frame) readNFLogAddresses(kind uint16, value []byte) {
	const addressAt = 4 // after its size and padding
	isHeader := kind == nflogHardwareHeader || kind == nflogBridgeHeader
	switch {
	case kind == nflogAddress && len(value) >= addressAt+addressSize && wire.Big.Uint16(value) == addressSize:
		f.Source = Address(value[addressAt:])
	case isHeader && len(value) == EthernetSize+tagSize:
		copy(f.Tag[:], value[2*addressSize:])
		f.setAddresses(value)
	case isHeader && len(value) == EthernetSize: // a header of another size is not Ethernet's
		f.setAddresses(value)
	}
}

func (f *Frame) readNFLogTag(list []byte) {
	const protocol, control = 1, 2
	for a := range attributes(list, f.order) {
		switch a.kind {
		case protocol:
			copy(f.Tag[:typeSize], a.value(list))
		case control:
			copy(f.Tag[typeSize:], a.value(list))
		}
	}
}
