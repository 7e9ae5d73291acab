package packet

import (
	"encoding/binary"
	"math/bits"

	"example.com/pcapmend/internal/packet/link"
	"example.com/pcapmend/variants"
)

// A Typical describes what most packets are: a whole TCP or UDP packet in IPv4 with no options, in an Ethernet frame
// with at most one tag, with both checksums right. The zero value stands for any other record.
type Typical struct {
	// Sender and Protocol are those that Check gives.
	Sender   uint32
	Protocol Checksum
}

// IsFound reports whether the packet is a typical one.
func (r Typical) IsFound() bool { return r.Protocol != 0 }

// A packet is summed in three parts, as a loop over its last words would be mispredicted nearly every time.
// The head and the tail have fixed sizes, and cover a small packet. Whole blocks cover what lies between them.
const headSize, tailSize = 24, 40

// tailMasks holds, for each number of bytes, the words that keep so many at the end of a tail.
var tailMasks = func() (masks [64][8]uint64) {
	for kept := range tailSize + 1 {
		for at := tailSize - kept; at < tailSize; at++ {
			masks[kept][at/8] |= 0xff << (at % 8 * 8)
		}
	}
	return masks
}()

// typicalProtocols holds the checksum of each IP protocol that can be typical.
var typicalProtocols = [256]Checksum{protocolTCP: TCP, protocolUDP: UDP}

// FindTypical is the fast path of Check. It describes each of some records in the same place of found.
// It goes by their bytes alone, since those of another link type do not pass by chance.
//
// It is one long loop because a call for each packet would cost about as much as the sum.
func FindTypical(records []variants.Record, found []Typical) {
	const (
		etherTypeAt  = 12
		tag, tagSize = "\x81\x00", 4
		smallest     = ipv4HeaderSize + 8 // with the header of UDP
		// plainIPv4 is the EtherType, and then the version and the header length, read as little-endian.
		plainIPv4, plainIPv4Mask = 0x45_0008, 0xff_ffff
	)
	le := binary.LittleEndian
	found = found[:len(records)]
	clear(found)
	for i := range records {
		frame := records[i].Data
		if len(frame) >= link.EthernetSize && string(frame[etherTypeAt:link.EthernetSize]) == tag {
			frame = frame[tagSize:]
		}
		if len(frame) < link.EthernetSize+smallest || le.Uint32(frame[etherTypeAt:])&plainIPv4Mask != plainIPv4 {
			continue
		}
		head := (*[headSize]byte)(frame[link.EthernetSize:])
		size := int(binary.BigEndian.Uint16(head[ipv4LengthAt:]))
		end := link.EthernetSize + size
		if size < smallest || size > link.LongestPayload || end > len(frame) {
			continue
		}
		// One sum over the IP header and the segment tests both, as a right header adds nothing. A fragment fails it.
		rest := size - headSize
		pseudoHeader := uint64(int(head[ipv4ProtocolAt])+size-ipv4HeaderSize) << 8
		var between sum
		if rest > tailSize {
			whole := (rest - tailSize + blockSize - 1) &^ (blockSize - 1)
			between = sumBlocks(frame[link.EthernetSize+headSize:][:whole])
			rest -= whole
		}

		// The tail ends where the packet does, and the mask takes out what it shares with the parts before it.
		// All words are masked first, as an AND between two additions would destroy the processor's carry flag.
		tail := (*[tailSize]byte)(frame[end-tailSize : end])
		mask := &tailMasks[uint(rest)%uint(len(tailMasks))]
		word0 := le.Uint64(tail[0:]) & mask[0]
		word1 := le.Uint64(tail[8:]) & mask[1]
		word2 := le.Uint64(tail[16:]) & mask[2]
		word3 := le.Uint64(tail[24:]) & mask[3]
		word4 := le.Uint64(tail[32:]) & mask[4]
		total, carry := bits.Add64(word0, word1, 0)
		total, carry = bits.Add64(total, word2, carry)
		total, carry = bits.Add64(total, word3, carry)
		total, carry = bits.Add64(total, word4, carry)
		total, _ = bits.Add64(total, 0, carry)
		// If it starts at an odd offset, the two bytes of its sum are exchanged. Turning by an even number changes nothing.
		tailSum := bits.RotateLeft64(total, 8*rest)

		addresses := le.Uint64(head[ipv4AddressesAt:])
		total, carry = bits.Add64(le.Uint64(head[0:]), le.Uint64(head[8:]), 0)
		total, carry = bits.Add64(total, le.Uint64(head[16:]), carry)
		total, carry = bits.Add64(total, addresses, carry)
		total, carry = bits.Add64(total, pseudoHeader, carry)
		total, carry = bits.Add64(total, uint64(between), carry)
		total, carry = bits.Add64(total, tailSum, carry)
		total, _ = bits.Add64(total, 0, carry)
		if sum(total).isRight() {
			found[i] = Typical{Sender: uint32(addresses), Protocol: typicalProtocols[head[ipv4ProtocolAt]]}
		}
	}
}
