package winevent

import (
	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/format/chain"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/packet/link"
	"example.com/pcapmend/variants"
)

// linkOf returns the link type of a frame. Windows states the medium of the adapter, but its filters turn frames into
// Ethernet or bare IP on their way, so the content decides where it can.
func linkOf(stated variants.LinkType, data []byte, length uint32) variants.LinkType {
	fitAs := func(t variants.LinkType) packet.Fit { return packet.Examine(t, data, length) }
	if stated == linktype.IEEE80211 {
		if link.IsInTheClear(data) || isNullData(data) {
			return stated
		}
		// The start of many an Ethernet address passes for the header of any other 802.11 frame.
		if fitAs(linktype.Ethernet) >= packet.Linked || fitAs(stated) == packet.Foreign {
			return linktype.Ethernet
		}
		return stated
	}
	switch {
	case fitAs(stated) != packet.Foreign:
		return stated
	case fitAs(linktype.Ethernet) >= packet.Linked:
		return linktype.Ethernet
	case link.IsInTheClear(data):
		return linktype.IEEE80211
	case fitAs(linktype.Raw) == packet.Measured:
		return linktype.Raw
	}
	return stated
}

// ClearProtectedBit mends an 802.11 frame that Windows has decrypted, but left marked as protected.
// Wireshark would take its first bytes for those of a cipher.
func ClearProtectedBit(p *chain.Packet, log *finding.Log) {
	const protected = 0x40 // in the second byte (IEEE 802.11, 9.2.4.1)
	if len(p.Data) > 1 && p.Data[1]&protected != 0 && link.IsInTheClear(p.Data) {
		p.Data[1] &^= protected
		log.Add(finding.ProtectedBitCleared, p.Offset, 1)
	}
}

// isNullData recognises an 802.11 data frame that has no body, with and without QoS.
func isNullData(frame []byte) bool {
	const null, nullSize, qosNull, qosNullSize = 0x48, 24, 0xc8, 26
	return len(frame) == nullSize && frame[0] == null || len(frame) == qosNullSize && frame[0] == qosNull
}
