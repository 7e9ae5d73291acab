package repair

import (
	"bytes"
	"io"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/input/compression"
	"example.com/pcapmend/internal/resync"
)

// compressedJoin says why bytes are skipped after "cat a.pcap b.pcap.gz".
const compressedJoin = "a compressed capture follows one that is not compressed; unpack it before joining them"

// mostUnpackingTries bounds the work on a file whose record headers start so by chance.
const mostUnpackingTries = 8

// explainCompressedJoin names a compressed capture at the cursor, which a decoder would take for a damaged record.
func (r *Reader) explainCompressedJoin(v resync.View) {
	if r.unpackingTries == mostUnpackingTries || !mayBeCompressed(v.Data) {
		return
	}
	r.unpackingTries++
	passFault := func(compress.Fault) error { return nil }
	unpacked := compress.NewReader(bytes.NewBuffer(v.Data), passFault)
	defer unpacked.Close()
	var magic [4]byte
	_, err := io.ReadFull(unpacked, magic[:])
	if err == nil && r.formats.Catalog.HasMagic(magic[:]) {
		r.log.Describe(finding.BytesSkipped, compressedJoin)
	}
}

func mayBeCompressed(b []byte) bool { return compression.HasMagic(b) || compression.HasShortMagic(b) }
