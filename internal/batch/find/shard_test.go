package find

import (
	"path/filepath"
	"testing"
)

// Shards of running jobs and stored journals depend on these numbers.
func TestSharesNeverChange(t *testing.T) {
	for _, name := range []string{"2019/a", "2019/a.pcap", "2019/a.snoop.bz2", "2019/a.pcap.orig.2"} {
		if got := shareOf(filepath.FromSlash(name)); got != 0x609cc9d7c2f253a3 {
			t.Errorf("%s has share %#x", name, got)
		}
	}
}
