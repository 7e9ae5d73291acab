package output

import (
	"bufio"
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/internal/fsys/atomicfile"
	"example.com/pcapmend/variants"
)

var (
	// long is more than a sink holds back.
	long        = bytes.Repeat([]byte("0123456789"), (lookAhead+3*blockSize)/10)
	plain       = Options{Compression: compress.None}
	errInjected = errors.New("injected")
)

func openWith(t *testing.T, set *Set, data []byte) *Sink {
	t.Helper()
	sink, err := set.Open()
	if err == nil {
		err = sink.Append(data)
	}
	if err != nil {
		t.Fatal(err)
	}
	return sink
}

func fileSet(t *testing.T, path string, options Options) *Set {
	t.Helper()
	to, err := ToFile(path, FileOptions{})
	if err != nil {
		t.Fatal(err)
	}
	return NewSet(t.Context(), to, options)
}

func namesIn(dir string) (names []string) {
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return names
}

func rewriteStart(dst io.Writer, src *bufio.Reader) error {
	src.Discard(2)
	_, err := io.WriteString(dst, "ab")
	return err
}

func TestAFileIsRevisedEarlyOrLate(t *testing.T) {
	for _, codec := range []compress.Codec{compress.None, compress.LZ4} {
		for _, data := range [][]byte{long[:100], long} {
			for _, start := range []string{"01XY", "abXY"} {
				t.Run(fmt.Sprint(codec, len(data), start), func(t *testing.T) {
					path := filepath.Join(t.TempDir(), "out")
					set := fileSet(t, path, Options{Compression: codec, Digest: true})
					sink := openWith(t, set, data)
					if start == "abXY" && !sink.Rewrite(rewriteStart) || !sink.Patch(2, []byte("XY")) {
						t.Fatal("refused")
					}
					results, err := set.Finish(nil)
					if err != nil {
						t.Fatal(err)
					}
					stored, _ := os.ReadFile(path)
					got, _ := io.ReadAll(compress.NewReader(bytes.NewReader(stored), nil))
					if !bytes.Equal(got, append([]byte(start), data[4:]...)) {
						t.Errorf("%d bytes: %.20q", len(got), got)
					}
					want := Result{Path: path, Bytes: int64(len(stored)), SHA256: fmt.Sprintf("%x", sha256.Sum256(stored))}
					if results[0] != want || len(namesIn(filepath.Dir(path))) != 1 {
						t.Errorf("%+v, and left %q", results, namesIn(filepath.Dir(path)))
					}
				})
			}
		}
	}
}

func TestAStreamIsRevisedOnlyUntilItIsFlushed(t *testing.T) {
	var out bytes.Buffer
	set := NewSet(t.Context(), ToStream(&out), plain)
	sink := openWith(t, set, []byte("0123"))
	if !sink.Patch(0, []byte("X")) || set.Flush() != nil || sink.Patch(1, []byte("Y")) || sink.Rewrite(rewriteStart) {
		t.Error("wrong answers")
	}
	if _, err := set.Open(); err != ErrSplitStream {
		t.Error(err)
	}
	sink.Advance(copy(sink.Free(), "45"))
	// It has begun, so it gets what came before the failure.
	if _, err := set.Finish(errInjected); err != errInjected || out.String() != "X12345" {
		t.Errorf("%q, %v", &out, err)
	}
}

func TestAFailureLeavesNothing(t *testing.T) {
	dir := t.TempDir()
	var out bytes.Buffer
	file := fileSet(t, filepath.Join(dir, "out"), plain)
	openWith(t, file, long)
	stream := NewSet(t.Context(), ToStream(&out), plain)
	openWith(t, stream, long[:100])
	for _, set := range []*Set{file, stream} {
		if _, err := set.Finish(errInjected); err != errInjected {
			t.Errorf("Finish returned %v", err)
		}
	}
	if namesIn(dir) != nil || out.Len() > 0 {
		t.Errorf("left %q and %d bytes", namesIn(dir), out.Len())
	}
}

func TestSplitFilesAreNamedByLinkTypeAndReplaceNothing(t *testing.T) {
	dir := t.TempDir()
	for _, want := range []error{nil, fs.ErrExist} {
		set := fileSet(t, filepath.Join(dir, "out.pcap"), plain)
		openWith(t, set, []byte("a")).LinkType = new(variants.LinkTypeEthernet)
		openWith(t, set, []byte("b")).LinkType = new(variants.LinkTypeRaw)
		_, err := set.Finish(nil)
		if !errors.Is(err, want) || !slices.Equal(namesIn(dir), []string{"out-ethernet.pcap", "out-raw.pcap"}) {
			t.Errorf("%v, and left %q", err, namesIn(dir))
		}
	}
}

func TestATemporaryFileIsLeftToTheCaller(t *testing.T) {
	path := filepath.Join(t.TempDir(), "out")
	set := NewSet(t.Context(), ToTemp(path, atomicfile.Origin{}), plain)
	openWith(t, set, []byte("data"))
	results, err := set.Finish(nil)
	if err != nil {
		t.Fatal(err)
	}
	if data, _ := os.ReadFile(results[0].Path); string(data) != "data" || results[0].Path == path {
		t.Errorf("%s holds %q", results[0].Path, data)
	}
}

func TestADryRunGivesNoDigestThatALatePatchMadeWrong(t *testing.T) {
	set := NewSet(t.Context(), Nowhere(), Options{Compression: compress.None, Digest: true})
	patched := openWith(t, set, long).Patch(0, []byte("X"))
	results, err := set.Finish(nil)
	if !patched || err != nil || results[0] != (Result{Bytes: int64(len(long))}) {
		t.Errorf("%+v, %v", results, err)
	}
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

func TestAFailingOrCancelledWriteEndsTheOutput(t *testing.T) {
	for _, want := range []error{errInjected, context.Canceled} {
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		set := NewSet(ctx, ToStream(writerFunc(func([]byte) (int, error) {
			if want == context.Canceled {
				cancel()
				<-t.Context().Done() // stays blocked until the test is over
			}
			return 0, errInjected
		})), plain)
		sink := openWith(t, set, nil)
		for sink.Append(long) == nil {
		}
		if _, err := set.Finish(nil); err != want || set.Err() != want {
			t.Errorf("%v and %v, want %v", err, set.Err(), want)
		}
	}
}
