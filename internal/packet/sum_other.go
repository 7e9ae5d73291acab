//go:build !amd64 || purego

package packet

// sumBlocks sums whole blocks.
func sumBlocks(b []byte) sum { return sumBlocksPortably(b) }
