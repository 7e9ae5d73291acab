package compress

import (
	"errors"
	"fmt"
	"io"
)

// maxLayers allows for a file compressed again by each hand that passed it on.
const maxLayers = 8

// ErrLimit is wrapped by errors for streams that ask for more than a Reader allows:
// a window above 256 MiB, or more than 8 layers of compression.
var ErrLimit = errors.New("beyond the limit")

var errWindow = fmt.Errorf("a compression window %w of %d MiB", ErrLimit, maxWindow>>20)

// FaultKind says what was wrong with a compressed stream.
type FaultKind string

// The kinds of fault.
const (
	Cut      FaultKind = "cut"      // the input ends inside a member
	Damaged  FaultKind = "damaged"  // a member cannot be unpacked, or fails its checksum
	Magic    FaultKind = "magic"    // a member's magic number is spoiled; it is known by what follows, and is unpacked
	Padding  FaultKind = "padding"  // zeros follow a member; they are dropped
	Trailing FaultKind = "trailing" // other bytes follow a member; they are passed through
	Skipped  FaultKind = "skipped"  // a skippable frame, or a gzip member's comment or extra field; it is dropped
)

// A Fault is a place where a compressed stream was not as it should be.
type Fault struct {
	Kind  FaultKind
	Codec Codec
	// Start and End are offsets in the unpacked output. For Damaged, any byte between them may be wrong.
	Start, End int64
	// Early says that the fault is reported before the bytes from Start on are read, and not after.
	Early bool
	// Dropped counts compressed bytes that gave no output.
	Dropped int64
	// Err is the decoder's complaint, for Damaged.
	Err error
}

// A Reader unpacks a stream as its content demands.
type Reader struct {
	source    io.Reader
	report    func(Fault) error
	layers    []*layer
	codecs    []Codec
	plain     *input
	delivered int64
	err       error
}

// NewReader returns a Reader of r, which it first reads in Read or Codecs.
// Read calls report for each fault, and fails with the error that it returns.
// If report is nil, every fault but Padding and Skipped is an error.
func NewReader(r io.Reader, report func(Fault) error) *Reader {
	if report == nil {
		report = refuseFault
	}
	return &Reader{source: r, report: report}
}

// refuseFault makes an error of any fault that a sound stream cannot have.
func refuseFault(f Fault) error {
	if f.Kind == Padding || f.Kind == Skipped {
		return nil
	}
	return fmt.Errorf("%s stream: %s at unpacked byte %d", f.Codec, f.Kind, f.End)
}

// Codecs returns the layers of compression at the start of the stream, the outermost first.
func (r *Reader) Codecs() ([]Codec, error) {
	for r.plain == nil && r.err == nil {
		r.err = r.peelLayer()
	}
	return r.codecs, r.err
}

// peelLayer adds a layer if the source is compressed, and otherwise takes it as the plain data.
func (r *Reader) peelLayer() error {
	in := &input{r: r.source}
	if err := r.skipFirstFrames(in); err != nil {
		return err
	}
	if len(r.layers) == 1 && r.layers[0].in.onMemberEnd() != nil {
		r.plain = in
		return nil
	}
	f, _ := identify(in)
	switch {
	case f == nil:
		r.plain = in
		return nil
	case len(r.layers) == maxLayers:
		return fmt.Errorf("compression nested %w of %d layers", ErrLimit, maxLayers)
	}
	l := &layer{in: in, codec: f.codec}
	l.report = func(f Fault) error { return r.reportFrom(l, f) }
	r.layers = append(r.layers, l)
	r.codecs = append(r.codecs, f.codec)
	r.source = l
	return nil
}

func (r *Reader) skipFirstFrames(in *input) error {
	report := func(f Fault) error {
		f.Codec = Zstd // or lz4: no member has said yet
		return r.report(f)
	}
	if restorePzstdMagic(in) {
		if err := report(Fault{Kind: Magic}); err != nil {
			return err
		}
	}
	return skipFrames(in, report)
}

// reportFrom places an outer layer's fault, whose own offsets mean nothing to the caller.
func (r *Reader) reportFrom(l *layer, f Fault) error {
	if l != r.layers[len(r.layers)-1] {
		f.Start = r.delivered
		f.End = r.delivered
		f.Early = false
	}
	return r.report(f)
}

// Read implements io.Reader.
func (r *Reader) Read(p []byte) (int, error) {
	if _, err := r.Codecs(); err != nil || len(p) == 0 {
		return 0, err
	}
	n, err := r.plain.readPlain(p)
	r.delivered += int64(n)
	return n, err
}

// Close releases the decoders. It does not close the underlying reader.
func (r *Reader) Close() error {
	for _, l := range r.layers {
		l.close()
	}
	r.err = errors.New("compress: read after Close")
	return nil
}
