package convert_test

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"testing"
	"time"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/input/window"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
)

// A pausingWriter takes its first write slowly.
type pausingWriter struct{ written bytes.Buffer }

func (w *pausingWriter) Write(p []byte) (int, error) {
	if w.written.Len() == 0 {
		time.Sleep(2 * window.Patience)
	}
	return w.written.Write(p)
}

func TestARegularFileIsNeverLive(t *testing.T) {
	t.Parallel()
	capture := synth.Standard(synth.Little).Lay(synth.NewSource(1, synth.Large).Take(8000)).Bytes
	path := filepath.Join(t.TempDir(), "in.pcap")
	if err := os.WriteFile(path, capture, 0o666); err != nil {
		t.Fatal(err)
	}
	convertTo := func(out io.Writer, read repair.Options) {
		in, err := os.Open(path)
		if err != nil {
			t.Fatal(err)
		}
		defer in.Close()
		options := convert.Options{Read: read, Write: convert.Target{Compression: compress.LZ4}}
		if _, err := convert.Stream(t.Context(), out, in, options); err != nil {
			t.Fatal(err)
		}
	}
	var prompt bytes.Buffer
	convertTo(&prompt, repair.Options{})

	var slow pausingWriter
	paused := false
	convertTo(&slow, repair.Options{Live: true, OnSpan: func(repair.Span) error {
		if !paused {
			time.Sleep(2 * window.Patience)
		}
		paused = true
		return nil
	}})
	if !bytes.Equal(prompt.Bytes(), slow.written.Bytes()) {
		t.Errorf("%d bytes without pauses, and %d with them", prompt.Len(), slow.written.Len())
	}
}
