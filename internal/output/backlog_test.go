package output

import (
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
	// This is more than the sink holds back, and less than a block of xz.
	if err := sink.Append(make([]byte, lookAhead+4*blockSize)); err != nil {
		t.Fatal(err)
	}
	if got := backlog.Worked(read); got > read/5 {
		t.Errorf("%d of %d bytes count as worked before any is packed", got, read)
	}
	if _, err := set.Finish(nil); err != nil {
		t.Fatal(err)
	}
	if got := backlog.Worked(read); got != read {
		t.Errorf("%d of %d bytes count as worked at the end", got, read)
	}
}
