//go:build !purego

package packet

import "golang.org/x/sys/cpu"

// mostForAVX2 is more than an IP packet holds, and too little to overflow the 32 bits in which sumBlocksAVX2 adds.
const mostForAVX2 = 128 << 10

// sumBlocks sums whole blocks.
func sumBlocks(b []byte) sum {
	if cpu.X86.HasAVX2 && len(b) <= mostForAVX2 {
		return sum(sumBlocksAVX2(b))
	}
	return sumBlocksPortably(b)
}

// sumBlocksAVX2 adds up the 16-bit words of whole blocks.
//
//go:noescape
func sumBlocksAVX2(b []byte) uint32
