package output

import (
	"errors"
	"io"
	"testing"

	"example.com/pcapmend/compress"
)

func TestBytesThatWaitForTheCompressorAreNotYetWorked(t *testing.T) {
	const read = 1000
	ctx, backlog := WithBacklog(t.Context())
	set := NewSet(ctx, ToStream(io.Discard), Options{Compression: compress.Xz})
	sink, err := set.Open()
	if err != nil {
		t.Fatal(err)
	}
	// This is less than a block of xz, so the compressor cannot start on it.
	if err := errors.Join(sink.Append(make([]byte, blockSize)), sink.pass(nil)); err != nil {
		t.Fatal(err)
	}
	if got := backlog.Worked(read); got > read/5 {
		t.Errorf("%d of %d bytes count as worked before any is compressed", got, read)
	}
	if _, err := set.Finish(nil); err != nil {
		t.Fatal(err)
	}
	if got := backlog.Worked(read); got != read {
		t.Errorf("%d of %d bytes count as worked at the end", got, read)
	}
}
