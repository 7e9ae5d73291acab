package packet

import (
	"bytes"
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
	for ; len(b) >= 64; b = b[64:] {
		block := (*[64]byte)(b)
		total, carry := bits.Add64(uint64(s), binary.LittleEndian.Uint64(block[:]), 0)
		total, carry = bits.Add64(total, binary.LittleEndian.Uint64(block[8:]), carry)
		total, carry = bits.Add64(total, binary.LittleEndian.Uint64(block[16:]), carry)
		total, carry = bits.Add64(total, binary.LittleEndian.Uint64(block[24:]), carry)
		total, carry = bits.Add64(total, binary.LittleEndian.Uint64(block[32:]), carry)
		total, carry = bits.Add64(total, binary.LittleEndian.Uint64(block[40:]), carry)
		total, carry = bits.Add64(total, binary.LittleEndian.Uint64(block[48:]), carry)
		total, carry = bits.Add64(total, binary.LittleEndian.Uint64(block[56:]), carry)
		s = sum(total).addWord(carry)
	}
	for at := 0; at+8 <= len(b); at += 8 {
		s = s.addWord(binary.LittleEndian.Uint64(b[at : at+8]))
	}
	return s
}

const blockSize = 64

// blockMasks has, from offset blockSize-n on, the mask that keeps the first n bytes of a block.
var blockMasks = [2 * blockSize]byte(append(bytes.Repeat([]byte{0xff}, blockSize), make([]byte, blockSize)...))

// addQuickly is add for a slice that usually has capacity to spare. It reads a whole block at the end and masks what
// lies beyond b, because a loop over the last words is mispredicted for nearly every packet.
func (s sum) addQuickly(b []byte) sum {
	if cap(b)-len(b) < blockSize {
		return s.add(b)
	}
	if len(b) > blockSize {
		whole := len(b) &^ (blockSize - 1)
		s = s.add(b[:whole])
		b = b[whole:]
	}
	block := (*[blockSize]byte)(b[:blockSize])
	mask := (*[blockSize]byte)(blockMasks[blockSize-len(b):])
	le := binary.LittleEndian
	// The words are masked first, as an AND between two additions would destroy the processor's carry flag.
	words := [...]uint64{
		le.Uint64(block[0:]) & le.Uint64(mask[0:]),
		le.Uint64(block[8:]) & le.Uint64(mask[8:]),
		le.Uint64(block[16:]) & le.Uint64(mask[16:]),
		le.Uint64(block[24:]) & le.Uint64(mask[24:]),
		le.Uint64(block[32:]) & le.Uint64(mask[32:]),
		le.Uint64(block[40:]) & le.Uint64(mask[40:]),
		le.Uint64(block[48:]) & le.Uint64(mask[48:]),
		le.Uint64(block[56:]) & le.Uint64(mask[56:]),
	}
	total, carry := bits.Add64(uint64(s), words[0], 0)
	total, carry = bits.Add64(total, words[1], carry)
	total, carry = bits.Add64(total, words[2], carry)
	total, carry = bits.Add64(total, words[3], carry)
	total, carry = bits.Add64(total, words[4], carry)
	total, carry = bits.Add64(total, words[5], carry)
	total, carry = bits.Add64(total, words[6], carry)
	total, carry = bits.Add64(total, words[7], carry)
	return sum(total).addWord(carry)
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
