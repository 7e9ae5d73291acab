package merge

import (
	"io"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/format/all"
	"example.com/pcapmend/internal/fsys/access"
	"example.com/pcapmend/internal/input/capturefile"
	"example.com/pcapmend/internal/output/filename"
	"example.com/pcapmend/internal/report"
	"example.com/pcapmend/variants"
)

// A source is an input that is open. Reading it to its end leaves its findings and its account with the input.
type source struct {
	merge  *Merge
	input  *input
	file   *capturefile.File
	reader *capturefile.BatchReader
	joiner *joiner
	// counted is how many of the file's bytes the progress has been told of.
	counted int64
	damage  report.DamageMap
	// account is nil unless a report is wanted.
	account *report.Writer
}

func (m *Merge) open(in *input) (_ *source, err error) {
	s := &source{merge: m, input: in, joiner: newJoiner(&m.catalog, in)}
	if m.options.Report {
		in.account = nil // that of any earlier reading
		s.account = report.NewWriter(accountWriter{accounts: &m.accounts, input: in}, true)
	}
	s.file, err = in.open(m.ctx)
	if err != nil {
		return nil, s.blame(err)
	}
	s.reader, err = s.file.NewBatchReader(m.ctx, s.options())
	if err != nil {
		s.file.Close()
		return nil, s.blame(err)
	}
	m.catalog.noteFormat(s.reader.Source().ByteOrder, all.NeedsPcapng(s.reader.Source().Variant))
	m.narrowRights(s.file.Origin().Rights)
	return s, nil
}

func (s *source) blame(err error) error { return &InputError{Path: s.input.path, Err: err} }

func (s *source) options() convert.Options {
	options := convert.Options{Read: s.merge.options.Read, Digest: s.account != nil}
	// macOS keeps the attributes of NAME in ._NAME.
	isPromised := filename.LikeCapture(s.input.path) && !strings.HasPrefix(filepath.Base(s.input.path), "._")
	options.Read.NoSearch = !s.input.isNamed && !isPromised
	options.Read.OnSpan = s.damage.OnSpan(s.account)
	return options
}

// narrowRights takes away from the output's rights whatever an input does not grant. A pipe has none.
func (m *Merge) narrowRights(input *access.Rights) {
	switch {
	case input == nil:
	case m.rights == nil:
		m.rights = new(*input)
	default:
		m.rights.Mode &= input.Ceiling(*m.rights)
	}
}

// next returns records that are valid until the next call, and may be none. At the end it returns io.EOF.
func (s *source) next() ([]variants.Record, error) {
	batch, err := s.reader.Next()
	read := s.file.BytesRead()
	s.merge.progress.addRead(read-s.counted, len(batch))
	s.counted = read
	if err == io.EOF {
		return nil, s.finish()
	}
	if err == nil {
		batch, err = s.joiner.join(batch)
	}
	if err != nil {
		return nil, s.blame(err)
	}
	return batch, nil
}

// finish returns io.EOF if all is well.
func (s *source) finish() error {
	result := s.reader.Result()
	s.input.noted = nil
	if len(result.Findings) > 0 {
		s.input.noted = &Capture{Path: s.input.path, Result: result, Damage: new(s.damage)}
	}
	if s.account != nil {
		if err := s.account.Finish(s.input.path, result, nil); err != nil {
			return err
		}
	}
	return io.EOF
}

// peek reads as far as the first packet, and notes what interleaving must know.
func (s *source) peek() error {
	in := s.input
	in.weight = weightOf(s.reader.Source().Compression)
	in.firstTime = math.MinInt64
	for {
		batch, err := s.next()
		if err == io.EOF {
			return nil
		}
		if err != nil {
			return err
		}
		first := slices.IndexFunc(batch, func(record variants.Record) bool { return record.Kind == variants.KindPacket })
		if first >= 0 {
			in.firstTime = s.merge.timeOf(&batch[first])
			return nil
		}
	}
}

func (s *source) close() {
	s.reader.Close()
	s.file.Close()
}
