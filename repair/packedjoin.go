package repair

import (
	"bytes"
	"io"
	"slices"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/resync"
)

// packedJoin says why bytes are skipped after "cat a.pcap b.pcap.gz".
const packedJoin = "a compressed capture follows one that is not compressed; unpack it before joining them"

// packedStarts are how gzip, zstd, xz, bzip2, lz4 and .Z begin. They spare other records a try at unpacking.
var packedStarts = []string{"\x1f\x8b\x08", "\x28\xb5\x2f\xfd", "\xfd7zXZ", "BZh", "\x04\x22\x4d\x18", "\x1f\x9d"}

// mostUnpackingTries bounds the work on a file whose record headers start so by chance.
const mostUnpackingTries = 8

// explainPackedJoin names a compressed capture at the cursor, which a decoder would take for a damaged record.
func (r *Reader) explainPackedJoin(v resync.View) {
	isStart := func(start string) bool { return bytes.HasPrefix(v.Data, []byte(start)) }
	if r.unpackingTries == mostUnpackingTries || !slices.ContainsFunc(packedStarts, isStart) {
		return
	}
	r.unpackingTries++
	passFault := func(compress.Fault) error { return nil }
	unpacked := compress.NewReader(bytes.NewBuffer(v.Data), passFault)
	defer unpacked.Close()
	var magic [4]byte
	_, err := io.ReadFull(unpacked, magic[:])
	if err == nil && r.formats.Catalog.HasMagic(magic[:]) {
		r.log.Describe(finding.BytesSkipped, packedJoin)
	}
}
