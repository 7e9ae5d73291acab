package packet

import (
	"bytes"
	"testing"

	"example.com/pcapmend/internal/testkit/synth"
)

// sumOfRFC1071 adds a byte at a time.
func sumOfRFC1071(b []byte) (total uint64) {
	for i, value := range b {
		total += uint64(value) << (i % 2 * 8)
	}
	return total
}

func TestTheSumAgreesWithRFC1071(t *testing.T) {
	const huge = 300 << 10
	sizes := []int{65_535, huge}
	for size := range 400 {
		sizes = append(sizes, size)
	}
	// Words near the largest make every addition carry.
	for _, data := range [][]byte{synth.Noise(synth.Rand(1), huge), bytes.Repeat([]byte{0xfe, 0xff}, huge/2)} {
		for _, size := range sizes {
			b := data[:size]
			if got := sum(0).add(b); uint64(got)%0xffff != sumOfRFC1071(b)%0xffff {
				t.Fatalf("the sum of %d bytes is %x, want %x", size, got, sumOfRFC1071(b))
			}
		}
	}
}
