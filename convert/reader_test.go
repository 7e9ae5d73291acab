package convert_test

import (
	"bytes"
	"errors"
	"io/fs"
	"iter"
	"testing"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
)

func openGolden(t *testing.T) *convert.Reader {
	t.Helper()
	r, err := convert.NewReader(t.Context(), bytes.NewReader(standard.Lay(golden()).Bytes), plain)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { r.Close() })
	return r
}

func TestAClosedReaderYieldsNoMorePackets(t *testing.T) {
	for _, closeAfter := range []int{0, 1, 5} {
		r := openGolden(t)
		if closeAfter == 0 {
			r.Close()
		}
		var packets int
		var last error
		for _, err := range r.Packets() {
			last = err
			if err == nil {
				packets++
			}
			if packets == closeAfter {
				r.Close()
			}
		}
		if packets != closeAfter || !errors.Is(last, fs.ErrClosed) {
			t.Errorf("closed after %d packets, it yields %d and then %v", closeAfter, packets, last)
		}
	}
}

func TestPacketsCanBePulledOneAtATime(t *testing.T) {
	next, stop := iter.Pull2(openGolden(t).Packets())
	defer stop()
	for i, want := range golden() {
		record, err, ok := next()
		got := synth.Packet{Time: record.Time, Length: record.Length, Data: record.Data}
		if !ok || err != nil || !samePacket(got, want) {
			t.Fatalf("packet %d is %+v: %v", i+1, got, err)
		}
	}
	if _, err, ok := next(); ok {
		t.Errorf("more follows the last packet: %v", err)
	}
}

// A nil would otherwise panic in one of the library's goroutines, where no caller can recover.
func TestANilInputOrOutputIsAnError(t *testing.T) {
	if _, err := convert.NewReader(t.Context(), nil, plain); err == nil {
		t.Error("convert.NewReader takes nil")
	}
	if _, err := repair.NewReader(t.Context(), nil, repair.Options{}); err == nil {
		t.Error("repair.NewReader takes nil")
	}
	if _, err := openGolden(t).WriteStream(nil, convert.Target{}); err == nil {
		t.Error("WriteStream takes nil")
	}
}
