package packet

import (
	"encoding/binary"
	"math/bits"
)

// A sum is the Internet checksum's one's complement sum, kept in 64 bits. It reads its bytes in little-endian order,
// which gives the same sum with its two bytes exchanged (RFC 1071, section 2).
type sum uint64

// add returns the sum with b added. All but the last of the pieces that are added must have an even length.
func (s sum) add(b []byte) sum {
	total, carry := uint64(s), uint64(0)
	for ; len(b) >= 64; b = b[64:] {
		total, carry = bits.Add64(total, binary.LittleEndian.Uint64(b), 0)
		total, carry = bits.Add64(total, binary.LittleEndian.Uint64(b[8:]), carry)
		total, carry = bits.Add64(total, binary.LittleEndian.Uint64(b[16:]), carry)
		total, carry = bits.Add64(total, binary.LittleEndian.Uint64(b[24:]), carry)
		total, carry = bits.Add64(total, binary.LittleEndian.Uint64(b[32:]), carry)
		total, carry = bits.Add64(total, binary.LittleEndian.Uint64(b[40:]), carry)
		total, carry = bits.Add64(total, binary.LittleEndian.Uint64(b[48:]), carry)
		total, carry = bits.Add64(total, binary.LittleEndian.Uint64(b[56:]), carry)
		total = uint64(sum(total).addWord(carry))
	}
	s = sum(total)
	for ; len(b) >= 8; b = b[8:] {
		s = s.addWord(binary.LittleEndian.Uint64(b))
	}
	var rest uint64
	if len(b) >= 4 {
		rest = uint64(binary.LittleEndian.Uint32(b))
		b = b[4:]
	}
	if len(b) >= 2 {
		rest += uint64(binary.LittleEndian.Uint16(b))
		b = b[2:]
	}
	if len(b) == 1 {
		rest += uint64(b[0])
	}
	return s.addWord(rest)
}

func (s sum) addWord(word uint64) sum {
	total, carry := bits.Add64(uint64(s), word, 0)
	return sum(total + carry)
}

// addNumber adds a number that is in network order on the wire.
func (s sum) addNumber(n int) sum { return s.addWord(uint64(n) << 8) }

// isRight reports whether the bytes that were added, their checksum among them, are as they were sent.
func (s sum) isRight() bool { return s%0xffff == 0 }

// equalsField reports whether the sum, not complemented, is what a 16-bit field holds.
func (s sum) equalsField(field []byte) bool {
	return uint64(s)%0xffff == uint64(binary.LittleEndian.Uint16(field))%0xffff
}

// pseudoHeader sums what TCP, UDP and ICMPv6 take from the IP header.
func pseudoHeader(protocol byte, addresses []byte, length int) sum {
	return sum(0).add(addresses).addNumber(int(protocol) + length)
}
