package scratch

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestASpoolHoldsItsBytesAndLeavesNothing(t *testing.T) {
	pieces := [][]byte{[]byte("abc"), make([]byte, 5), []byte("de"), make([]byte, 7)}
	want := bytes.Join(pieces, nil)
	for limit := range int64(len(want)) + 1 {
		spool := &Spool{Dir: t.TempDir(), MemoryLimit: limit}
		for _, piece := range pieces {
			if _, err := spool.Write(piece); err != nil {
				t.Fatal(err)
			}
		}
		if got, err := io.ReadAll(spool.Content()); err != nil || !bytes.Equal(got, want) {
			t.Errorf("with %d bytes of memory it holds %q: %v", limit, got, err)
		}
		spool.Close()
		if left, err := os.ReadDir(spool.Dir); err != nil || len(left) > 0 {
			t.Errorf("%v is left: %v", left, err)
		}
	}
}

func TestOnlyALargeStreamNeedsTheDirectory(t *testing.T) {
	spool := &Spool{Dir: filepath.Join(t.TempDir(), "missing"), MemoryLimit: 3}
	if _, err := io.WriteString(spool, "abc"); err != nil {
		t.Fatal(err)
	}
	_, err := io.WriteString(spool, "d")
	_, showsPath := errors.AsType[*fs.PathError](err)
	if !errors.Is(err, fs.ErrNotExist) || showsPath || !strings.Contains(err.Error(), "in "+spool.Dir+": ") {
		t.Errorf("the error is %v", err)
	}
}
