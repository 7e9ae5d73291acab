package link

// This file has the data frames of IEEE 802.11 (clause 9.3.2).

import (
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/wire"
)

// The layout of a data frame.
const (
	address1At   = 4
	address2At   = 10
	address3At   = 16
	sequenceAt   = 22
	address4At   = 24
	wirelessSize = 24
	qosSize      = 2
	htSize       = 4
)

// Bits of its frame control, read as a little-endian number.
const (
	versionAndType  = 0x000f
	managementFrame = 0x0000
	controlFrame    = 0x0004
	dataFrame       = 0x0008
	hasNoBody       = 0x0040
	hasQoS          = 0x0080
	toDS            = 0x0100
	fromDS          = 0x0200
	moreFragments   = 0x0400
	isProtected     = 0x4000
	hasHTControl    = 0x8000
)

// bareWireless reads a frame that may end in an FCS though nothing says so.
func (f *Frame) bareWireless() Reason {
	f.seekFCS()
	return f.wireless(false)
}

// wireless reads a frame with no FCS. Some drivers pad its header to a multiple of four bytes.
func (f *Frame) wireless(isPadded bool) Reason {
	const fragmentNumber = 0x0f
	const isAggregate, hasMeshControl = 0x0080, 0x0100 // in the QoS control
	if len(f.Payload) < 2 {
		return CutShort
	}
	control := wire.Little.Uint16(f.Payload)
	isData := control&versionAndType == dataFrame
	// The header of a management frame needs no padding. Whether a control frame has any differs from driver to driver.
	if !isPadded || control&versionAndType == managementFrame {
		f.FCS.covered = f.Payload
	}
	if !isData || control&hasNoBody != 0 {
		return NoData
	}
	qosAt, size := wirelessHeaderSize(control)
	if isPadded && padded(size) <= len(f.Payload) {
		f.FCS.covered = f.Payload
		f.FCS.padAt, f.FCS.padEnd = uint8(size), uint8(padded(size))
	}
	if isPadded {
		size = padded(size)
	}
	header, ok := f.take(size)
	switch {
	case !ok && control&isProtected != 0:
		return Encrypted
	case !ok:
		return CutShort
	}
	var qos uint16
	if control&hasQoS != 0 {
		qos = wire.Little.Uint16(header[qosAt:])
	}
	f.mayBeMesh = qos&hasMeshControl != 0 && control&fromDS != 0
	switch {
	case control&isProtected != 0 && !f.findClearText(qos&isAggregate != 0):
		return Encrypted
	case control&moreFragments != 0 || header[sequenceAt]&fragmentNumber != 0:
		return WirelessFragment
	case qos&isAggregate != 0 && !hasSNAP(f.Payload): // some drivers take an aggregate apart and leave its bit set
		return f.subframe()
	}
	f.setWirelessAddresses(header, control)
	return f.wirelessBody()
}

func wirelessHeaderSize(control uint16) (qosAt, size int) {
	qosAt = wirelessSize
	if control&toDS != 0 && control&fromDS != 0 {
		qosAt += addressSize
	}
	switch {
	case control&hasQoS == 0:
		return qosAt, qosAt
	case control&hasHTControl != 0:
		return qosAt, qosAt + qosSize + htSize
	}
	return qosAt, qosAt + qosSize
}

// setWirelessAddresses picks the two ends from among the addresses of stations and access points.
func (f *Frame) setWirelessAddresses(header []byte, control uint16) {
	destinationAt, sourceAt := address1At, address2At
	switch control & (toDS | fromDS) {
	case toDS:
		destinationAt = address3At
	case fromDS:
		sourceAt = address3At
	case toDS | fromDS:
		destinationAt, sourceAt = address3At, address4At
	}
	f.Destination = Address(header[destinationAt:])
	f.Source = Address(header[sourceAt:])
}

// findClearText reports whether a protected frame was decrypted before it was captured, and passes over the cipher's
// header if the driver has left that in. Cipher text has SNAP's six bytes once in 2^47 frames.
func (f *Frame) findClearText(isAggregate bool) bool {
	const wepSize, keyAt, hasExtendedIV, extendedSize = 4, 3, 0x20, 8
	if f.isClear(f.Payload, isAggregate) {
		return true
	}
	size := wepSize
	if len(f.Payload) > keyAt && f.Payload[keyAt]&hasExtendedIV != 0 {
		size = extendedSize
	}
	if !f.isClear(from(f.Payload, size), isAggregate) {
		return false
	}
	f.skip(size)
	f.hadCipherHeader = true
	return true
}

// IsInTheClear reports whether bytes are an 802.11 data frame with SNAP right after its header, whatever its Protected
// bit says. The frame's end need not be among them.
func IsInTheClear(frame []byte) bool {
	var f Frame
	f.ReadStart(linktype.IEEE80211, frame)
	return f.Reason == None && f.Type != TypeLLC && !f.hadCipherHeader
}

func (f *Frame) isClear(body []byte, isAggregate bool) bool {
	if isAggregate && !hasSNAP(body) {
		body = from(body, EthernetSize)
	}
	return hasSNAP(body[f.meshControlSize(body):])
}

// An aggregate is the state of an A-MSDU, whose subframes each have an 802.3 header.
type aggregate struct {
	// rest is what follows the subframe at hand. It starts at restAt, and has restLength bytes on the wire.
	rest       []byte
	restAt     int
	restLength int64
	isOpen     bool
}

// IsSubframe reports whether the payload is one of several that a packet may hold.
func (f *Frame) IsSubframe() bool { return f.aggregate.isOpen }

// Next moves on to the next subframe of an 802.11 aggregate, and reports whether there is one.
func (f *Frame) Next() bool {
	if f.aggregate.restLength < EthernetSize {
		return false
	}
	f.Payload = f.aggregate.rest
	f.At = f.aggregate.restAt
	f.Length = f.aggregate.restLength
	f.Reason = f.subframe()
	return true
}

func (f *Frame) subframe() Reason {
	f.aggregate.isOpen = true
	f.aggregate.restLength = 0
	if f.Length < EthernetSize {
		return NoData
	}
	if len(f.Payload) < EthernetSize {
		return CutShort
	}
	size := EthernetSize + int(wire.Big.Uint16(f.Payload[2*addressSize:]))
	if next := padded(size); next <= len(f.Payload) {
		f.aggregate.rest = f.Payload[next:]
		f.aggregate.restAt = f.At + next
		f.aggregate.restLength = f.Length - int64(next)
	}
	f.limit(int64(size))
	f.setAddresses(f.Payload)
	f.skip(EthernetSize)
	return f.wirelessBody()
}

// A mesh control field starts with how many addresses follow its fixed part. They name the ends outside the mesh.
const meshFixedSize, meshWithSource, meshWithBoth = 6, 1, 2

// meshControlSize returns the size of the mesh control field that a body starts with, or 0. The bit that announces one
// has other meanings outside a mesh, so SNAP must follow it.
func (f *Frame) meshControlSize(body []byte) int {
	if !f.mayBeMesh || len(body) == 0 || body[0] > meshWithBoth {
		return 0
	}
	size := meshFixedSize + int(body[0])*addressSize
	if !hasSNAP(from(body, size)) {
		return 0
	}
	return size
}

// wirelessBody reads LLC, perhaps behind a mesh control field.
func (f *Frame) wirelessBody() Reason {
	if size := f.meshControlSize(f.Payload); size > 0 {
		switch f.Payload[0] {
		case meshWithSource:
			f.Source = Address(f.Payload[meshFixedSize:])
		case meshWithBoth:
			f.setAddresses(f.Payload[meshFixedSize:])
		}
		f.skip(size)
	}
	return f.llc()
}
