// Package hci has what the Bluetooth logs share: the packets that pass between a host and its controller.
package hci

import (
	"encoding/binary"

	"example.com/pcapmend/variants"
)

// Link is LINKTYPE_BLUETOOTH_HCI_H4_WITH_PHDR. A packet starts with four bytes for its direction, and then its type.
const Link variants.LinkType = 201

// The directions, as the last of those four bytes has them.
const Sent, Received = 0, 1

// The types of packet (Bluetooth Core Specification, volume 4, part A).
const Command, ACL, SCO, Event, ISO = 1, 2, 3, 4, 5

// StatedSize returns the size that the header of a packet gives it, or -1. Both leave out the type.
func StatedSize(packetType byte, p []byte) int {
	const isoLengthMask = 1<<14 - 1
	switch {
	case packetType == Event && len(p) >= 2:
		return 2 + int(p[1])
	case (packetType == Command || packetType == SCO) && len(p) >= 3:
		return 3 + int(p[2])
	case packetType == ACL && len(p) >= 4:
		return 4 + int(binary.LittleEndian.Uint16(p[2:]))
	case packetType == ISO && len(p) >= 4:
		return 4 + int(binary.LittleEndian.Uint16(p[2:])&isoLengthMask)
	}
	return -1
}
