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
	if len(b) < 8 {
		var padded [8]byte
		copy(padded[:], b)
		return s.addWord(binary.LittleEndian.Uint64(padded[:]))
	}
	// The bytes after the last whole word are shifted out of the last eight, which takes no branch.
	s = s.addWord(binary.LittleEndian.Uint64(b[len(b)-8:]) >> (64 - 8*uint(len(b)%8)))
	if len(b) >= 2*blockSize {
		whole := len(b) &^ (blockSize - 1)
		s = s.addWord(uint64(sumBlocks(b[:whole])))
		b = b[whole:]
	}
	for at := 0; at+8 <= len(b); at += 8 {
		s = s.addWord(binary.LittleEndian.Uint64(b[at : at+8]))
	}
	return s
}

// blockSize is the unit in which the bulk of a packet is summed.
const blockSize = 32

// sumBlocks sums whole blocks. The carries are counted apart, so that no block waits for that of the one before.
func sumBlocks(b []byte) sum {
	var total, carries, carry uint64
	for at := 0; at <= len(b)-blockSize; at += blockSize {
		block := (*[blockSize]byte)(b[at : at+blockSize])
		total, carry = bits.Add64(total, binary.LittleEndian.Uint64(block[0:]), 0)
		total, carry = bits.Add64(total, binary.LittleEndian.Uint64(block[8:]), carry)
		total, carry = bits.Add64(total, binary.LittleEndian.Uint64(block[16:]), carry)
		total, carry = bits.Add64(total, binary.LittleEndian.Uint64(block[24:]), carry)
		carries, _ = bits.Add64(carries, 0, carry)
	}
	return sum(total).addWord(carries)
}

func (s sum) addWord(word uint64) sum {
	total, carry := bits.Add64(uint64(s), word, 0)
	total, _ = bits.Add64(total, 0, carry)
	return sum(total)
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
