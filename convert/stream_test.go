package convert_test

import (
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
	"testing/iotest"
	"testing/synctest"
	"time"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/testkit/peer"
	"example.com/pcapmend/internal/testkit/synth"
	"example.com/pcapmend/repair"
)

// The clock of a synctest bubble is simulated, so this is no timed test.
func TestLivePacketsComeOutWithinASecond(t *testing.T) {
	packets := synth.Traffic(1, 30)
	for _, f := range synth.Variants(synth.Big) {
		for name, transfer := range map[string]func([]byte) []byte{
			"": slices.Clone[[]byte], "/terminal": func(b []byte) []byte { return replace(b, "\n", "\r\n") },
		} {
			t.Run(f.Name+name, func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) {
					in, feed := io.Pipe()
					out, done := make(chan []byte, 100), make(chan error)
					options := salvage
					options.Read.Live = true
					dst := writerFunc(func(p []byte) (int, error) {
						out <- slices.Clone(p)
						return len(p), nil
					})
					go func() {
						_, err := convert.Stream(t.Context(), dst, in, options)
						done <- err
					}()
					file, sent := f.Lay(packets), 0
					steps := []int{1, 2, 5, 6, 20, 30}
					if name != "" {
						steps = steps[4:] // added carriage returns must show in the first sample
					}
					var got []byte
					for _, n := range steps {
						end := min(file.Starts[n]+n%2*10, len(file.Bytes)) // sometimes with part of the next record
						_, _ = feed.Write(transfer(file.Bytes[sent:end]))  // the reading side fails the test
						sent = end
						time.Sleep(time.Second)
						for len(out) > 0 {
							got = append(got, <-out...)
						}
						wantPackets(t, strictly(t, got).Packets, packets[:n])
					}
					_ = feed.Close()
					if <-done != nil {
						t.Error("the stream did not end well")
					}
				})
			})
		}
	}
}

func TestASlowPipeReadsLikeAFile(t *testing.T) {
	in := standard.Lay(synth.Traffic(2, 300)).Scatter(synth.Rand(2), synth.Any, 20, 300).Bytes
	want, _ := run(t, in, salvage)
	synctest.Test(t, func(t *testing.T) {
		r, w := io.Pipe()
		go func() {
			for piece := range slices.Chunk(in, 1000) {
				time.Sleep(time.Second)
				_, _ = w.Write(piece) // the reading side fails the test
			}
			_ = w.Close()
		}()
		var out bytes.Buffer
		if _, err := convert.Stream(t.Context(), &out, r, salvage); err != nil {
			t.Fatal(err)
		}
		wantBytes(t, out.Bytes(), want)
	})
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

// long is more than the pipeline looks ahead.
func long() []synth.Packet { return synth.Slice(synth.NewSource(3, synth.Large).Take(7000), 1000) }

func TestAHeaderProvedWrongLateIsRevised(t *testing.T) {
	first := long()
	later := synth.Refine(synth.NewSource(4, synth.Large).Take(5))
	small := with(standard, func(f *synth.Format) { f.SnapLen = 1000 })
	large := append(slices.Clone(first), synth.Packet{Time: first[len(first)-1].Time, Length: 1514, Data: later[0].Data})
	for name, c := range map[string]struct {
		in      []byte
		want    []synth.Packet
		onAPipe string
	}{
		"a larger packet":    {small.Lay(large).Bytes, large, "snaplen-stale"},
		"the same in pcapng": {with(ng, func(f *synth.Format) { f.SnapLen = 1000 }).Lay(large).Bytes, large, "snaplen-stale"},
		"a finer resolution": {
			append(small.Lay(first).Bytes, synth.Variant("nanosecond", synth.Big).Lay(later).Bytes...),
			slices.Concat(first, later), "digits-lost",
		},
	} {
		for _, output := range []string{"out.pcap", "out.pcap.zst", "out.pcapng", "out.pcapng.lz4"} {
			t.Run(name+"/"+output, func(t *testing.T) {
				out, result := runFile(t, c.in, output, convert.Options{Digest: true})
				got, _ := packetsOf(t, out, convert.Options{Read: repair.Options{Strict: true}})
				wantPackets(t, got, c.want)
				if o := result.Outputs[0]; o.SHA256 != fmt.Sprintf("%x", sha256.Sum256(out)) || o.Bytes != int64(len(out)) ||
					result.Input.SHA256 != fmt.Sprintf("%x", sha256.Sum256(c.in)) {
					t.Errorf("wrong digests: %+v, %+v", result.Input, o)
				}
				if entries, _ := os.ReadDir(filepath.Dir(result.Outputs[0].Path)); len(entries) != 2 {
					t.Errorf("left %v", entries)
				}
			})
		}
		_, result := run(t, c.in, plain)
		wantFinding(t, result, c.onAPipe)
	}
}

func TestAPacketLargerThanTheWindow(t *testing.T) {
	for _, at := range []int{0, 50, 99} {
		for _, size := range []int{700 << 10, 2 << 20, 9 << 20} {
			packets := synth.Opaque(synth.Traffic(1, 100))
			packets[at].Data, packets[at].Length = bytes.Repeat([]byte{0, 0, 0, 0, 0, 7, 1, 0}, size/8), uint32(size)
			for _, f := range []synth.Format{standard, ng} {
				in := with(f, func(f *synth.Format) { f.Link, f.SnapLen = 220, 128<<20 }).Lay(packets).Bytes
				out, _ := run(t, in, convert.Options{Read: repair.Options{Salvage: true, Strict: true}})
				wantBytes(t, out, in)
			}
		}
	}
}

var errInjected = errors.New("injected")

func TestReadErrorsAreNeverTakenForDamage(t *testing.T) {
	capture := standard.Lay(long()).Bytes
	inputs := map[string][]byte{
		"pcap":   capture,
		"pcapng": ng.Lay(long()).Bytes,
		"text":   replace(capture, "\n", "\r\n"),
		"junk":   make([]byte, 9<<20),
	}
	for _, codec := range []compress.Codec{compress.Gzip, compress.Zstd, compress.Xz, compress.LZ4} {
		inputs[string(codec)] = pack(t, codec, capture[:500_000])
	}
	for name, in := range inputs {
		for _, at := range []int{0, 3, 30, 5000, len(in) * 3 / 4, len(in) - 1, len(in)} {
			for _, failure := range []error{errInjected, io.ErrUnexpectedEOF} {
				dir := t.TempDir()
				src := io.MultiReader(bytes.NewReader(in[:at]), iotest.ErrReader(failure))
				r, err := convert.NewReader(t.Context(), src, salvage)
				if err == nil {
					_, err = r.WriteFile(filepath.Join(dir, "out.pcap"), convert.Target{})
					r.Close()
				}
				if entries, _ := os.ReadDir(dir); !errors.Is(err, failure) || len(entries) > 0 {
					t.Errorf("%s failing at byte %d: %v, and left %v", name, at, err, entries)
				}
			}
		}
	}
}

func TestWriteErrorsEndTheRun(t *testing.T) {
	in := standard.Lay(long()).Bytes
	for _, target := range []convert.Target{
		{}, {Format: convert.Pcapng},
		{Compression: "gzip"}, {Compression: "zstd"}, {Compression: "xz"}, {Compression: "lz4"},
	} {
		if target.Compression == compress.Xz {
			in = in[:200_000]
		}
		whole, _ := run(t, in, writing(target))
		for _, room := range []int{0, len(whole) / 2, len(whole) - 1} {
			full := writerFunc(func(p []byte) (int, error) {
				room -= len(p)
				if room < 0 {
					return 0, errInjected
				}
				return len(p), nil
			})
			_, err := convert.Stream(t.Context(), full, bytes.NewReader(in), writing(target))
			if !errors.Is(err, errInjected) {
				t.Errorf("%+v: %v", target, err)
			}
		}
	}
	damaged := standard.Lay(long()).Scatter(synth.Rand(1), synth.Zeroed, 5, 4096).Bytes
	spans, skips := salvage, salvage
	spans.Read.OnSpan = func(repair.Span) error { return errInjected }
	skips.Read.OnSkip = func(int64, []byte) error { return errInjected }
	for _, o := range []convert.Options{spans, skips} {
		if _, _, err := try(damaged, o); !errors.Is(err, errInjected) {
			t.Errorf("a failing report: %v", err)
		}
	}
}

func TestCancellingEndsABlockedRun(t *testing.T) {
	for _, blocked := range []string{"input", "output"} {
		ctx, cancel := context.WithCancel(t.Context())
		r, w := io.Pipe()
		defer func() { _ = r.Close() }()
		var src io.Reader = bytes.NewReader(standard.Lay(long()).Bytes)
		var dst io.Writer = writerFunc(func(p []byte) (int, error) { cancel(); return w.Write(p) })
		if blocked == "input" {
			src = io.MultiReader(io.LimitReader(src, 5<<20), r)
			dst = writerFunc(func(p []byte) (int, error) { cancel(); return len(p), nil })
		}
		if _, err := convert.Stream(ctx, dst, src, plain); !errors.Is(err, context.Canceled) {
			t.Errorf("blocked %s: %v", blocked, err)
		}
	}
}

func TestFilesAreNeverReplacedUnasked(t *testing.T) {
	in := standard.Lay(golden()).Bytes
	src := write(t, "in.pcap", in)
	dir := filepath.Dir(src)
	existing, link, alias := filepath.Join(dir, "old"), filepath.Join(dir, "link"), filepath.Join(dir, "alias")
	makeAlias := os.Symlink
	if !peer.CanSymlink(t) {
		makeAlias = os.Link
	}
	if err := errors.Join(os.WriteFile(existing, []byte("old"), 0o600), os.Link(src, link), makeAlias(src, alias)); err != nil {
		t.Fatal(err)
	}
	force := writing(convert.Target{Force: true, ByteOrder: "big"})
	if _, err := convert.File(t.Context(), existing, src, plain); !errors.Is(err, fs.ErrExist) ||
		string(read(t, existing)) != "old" {
		t.Errorf("an existing file: %v", err)
	}
	for _, dst := range []string{src, link, alias, dir} {
		if _, err := convert.File(t.Context(), dst, src, force); err == nil {
			t.Errorf("wrote to %s", dst)
		}
		wantBytes(t, read(t, src), in)
	}
	if _, err := convert.File(t.Context(), existing, src, force); err != nil {
		t.Fatal(err)
	}
	wantBytes(t, read(t, existing), synth.Standard(synth.Big).Lay(golden()).Bytes)
	if entries, _ := os.ReadDir(dir); len(entries) != 4 {
		t.Errorf("left %v", entries)
	}
}

func TestWriteTempLeavesTheNamingToTheCaller(t *testing.T) {
	first, second := standard.Lay(golden()).Bytes, with(standard, func(f *synth.Format) { f.Link = 147 }).Lay(golden()).Bytes
	for _, want := range [][][]byte{{first, second}, nil} {
		path := write(t, "out.pcap", []byte("old"))
		r, err := convert.NewReader(t.Context(), bytes.NewReader(slices.Concat(first, second)), plain)
		if err != nil {
			t.Fatal(err)
		}
		defer r.Close()
		result, err := r.WriteTemp(path, convert.Target{Split: want != nil})
		entries, _ := os.ReadDir(filepath.Dir(path))
		if errors.Is(err, convert.ErrLinkTypes) != (want == nil) || len(result.Outputs) != len(want) ||
			len(entries) != 1+len(want) || string(read(t, path)) != "old" {
			t.Fatalf("%v, %+v, left %v", err, result.Outputs, entries)
		}
		for i, o := range result.Outputs {
			wantBytes(t, read(t, o.Path), want[i])
		}
	}
}
