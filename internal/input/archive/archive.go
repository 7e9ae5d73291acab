// Package archive reads the files inside tar and zip archives, nested ones too, in the order in which they are
// stored. It goes on past damage and says what was hit. It knows nothing of captures, and makes no file but a spool.
//
// The standard library reads what is sound. In a tar archive, where it refuses a header, the walk goes on at the next
// block that has a header's checksum, and offers the bytes before that as a member with a flaw. In a zip archive, if
// the directory is lost or at odds with the members' own headers, the walk goes by those headers alone, and each
// member's CRC says whether it was found rightly. All that is unpacked, at any level, is paid for from one budget.
package archive

import (
	"context"
	"errors"
	"fmt"
	"io"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/internal/text"
)

// The limits hold for an archive together with all that are nested in it, and with its members' own compression.
const (
	// MostLevels counts the outermost archive too.
	MostLevels = 4
	// MostMembers counts directories and links too.
	MostMembers = 100_000
	// An archive may unpack to the allowance and mostExpansion times its size. Deflate reaches 1,032 times at most.
	mostExpansion = 2000
	allowance     = 1 << 30
)

// ErrLimit is wrapped by the errors for what is refused as too deep, too many or too large.
var ErrLimit = errors.New("beyond the limit")

var (
	errTooDeep  = fmt.Errorf("an archive nested %w of %d levels", ErrLimit, MostLevels)
	errTooMany  = fmt.Errorf("its members are %w of %s", ErrLimit, text.Number(MostMembers))
	errTooLarge = fmt.Errorf("it unpacks to a size %w of 1 GiB and %s times the archive's",
		ErrLimit, text.Number(mostExpansion))
	errOverlap = fmt.Errorf("its members overlap, as those of a zip bomb do, which is %w", ErrLimit)
)

// A Walker reads one archive.
type Walker struct {
	// Visit is called for each member but the directories and the nested archives that are entered.
	// Its error ends the walk.
	Visit func(*Member) error
	// Excludes, if set, names by their paths the members that are neither visited nor entered.
	Excludes func(path string) bool
	// SpoolDir holds large members, in files without a name. It is the system's temporary directory if not set.
	SpoolDir string

	ctx     context.Context
	names   names
	members int
	// budget is how many more bytes may be unpacked.
	budget int64
	// failure is what ended the walk: a read error or a limit, but never damage.
	failure error
	losses  []string
	// untold counts the losses that are left out of that list.
	untold int
	zeros  passedZeros
}

// Walk reads an archive of some format. It returns in words what was lost of the archive itself.
func (w *Walker) Walk(ctx context.Context, file *io.SectionReader, format Format) (losses []string, err error) {
	w.ctx = ctx
	w.names = names{}
	w.budget = allowance + mostExpansion*min(file.Size(), 1<<50)
	watched := io.NewSectionReader(watchedFile{file: file}, 0, file.Size())
	top := &level{walker: w, file: watched, depth: 1}
	top.walk(format)
	if w.untold > 0 {
		w.losses = append(w.losses, "and "+text.Count(w.untold, "more fault"))
	}
	return w.losses, w.failure
}

func (w *Walker) fail(err error) {
	if w.failure == nil {
		w.failure = err
	}
}

// stopped reports whether the walk must end.
func (w *Walker) stopped() bool {
	w.fail(context.Cause(w.ctx))
	return w.failure != nil
}

// A watchedFile keeps a failure to read from being taken for damage.
type watchedFile struct{ file io.ReaderAt }

func (f watchedFile) ReadAt(p []byte, offset int64) (int, error) {
	n, err := f.file.ReadAt(p, offset)
	if err != nil && err != io.EOF {
		return n, fatalError{cause: err}
	}
	return n, err
}

// A fatalError is one of the file that holds the archive, or of a spool, and so is no damage.
type fatalError struct{ cause error }

func (e fatalError) Error() string { return e.cause.Error() }
func (e fatalError) Unwrap() error { return e.cause }

// isFatal ends the walk, and says so, if an error is anything but damage.
func (w *Walker) isFatal(err error) bool {
	if failure, ok := errors.AsType[fatalError](err); ok {
		w.fail(failure.cause)
	}
	return w.stopped()
}

// A chargedReader counts unpacked bytes against the walker's budget.
type chargedReader struct {
	source io.Reader
	walker *Walker
}

func (r chargedReader) Read(p []byte) (int, error) {
	if r.walker.stopped() {
		return 0, r.walker.failure
	}
	n, err := r.source.Read(p)
	r.walker.budget -= int64(n)
	if r.walker.budget < 0 {
		r.walker.fail(errTooLarge)
	}
	return n, err
}

// chargeUnpacked counts what a compressed file unpacks to.
func (w *Walker) chargeUnpacked(file *io.SectionReader) error {
	unpacked := compress.NewReader(whole(file), passFault)
	defer unpacked.Close()
	_, err := io.Copy(io.Discard, chargedReader{source: unpacked, walker: w})
	if w.isFatal(err) {
		return w.failure
	}
	return nil // whoever reads the file meets any other error again
}

// A level is the outermost archive, or one inside it.
type level struct {
	walker *Walker
	file   *io.SectionReader
	depth  int
	// parent is the member that this archive is, or nil.
	parent *Member
}

func (l *level) walk(format Format) {
	switch format {
	case Tar:
		l.walkTar()
	case Zip:
		l.walkZip()
	}
}

// lose notes damage to the archive itself.
func (l *level) lose(format string, args ...any) {
	const mostTold = 8
	loss := fmt.Sprintf(format, args...)
	if l.parent != nil {
		loss = "in " + l.parent.Path + ", " + loss
	}
	if len(l.walker.losses) == mostTold {
		l.walker.untold++
		return
	}
	l.walker.losses = append(l.walker.losses, loss)
}

// count counts a member or a directory, and reports whether the walk goes on.
func (l *level) count() bool {
	l.walker.members++
	if l.walker.members > MostMembers {
		l.walker.fail(errTooMany)
	}
	return !l.walker.stopped()
}

// offer gives a member its path, and visits or enters it.
func (l *level) offer(m *Member) {
	w := l.walker
	if !l.count() {
		return
	}
	m.walker = w
	m.Parent = l.parent
	m.Path = w.names.pathFor(l.parent, m.Name)
	defer m.release()
	if w.Excludes != nil && w.Excludes(m.Path) {
		return
	}
	format := m.identify()
	switch {
	case w.stopped():
		return
	case format == "":
	case l.depth == MostLevels:
		m.Refusal = errTooDeep
	default:
		m.Refusal = l.enter(m, format)
		if m.Refusal == nil || w.stopped() {
			return
		}
	}
	w.fail(w.Visit(m))
}

func (l *level) enter(m *Member, format Format) error {
	content, err := m.loadAll() // the inner walk counts what it unpacks
	if err != nil {
		return err
	}
	inner := &level{walker: l.walker, file: content, depth: l.depth + 1, parent: m}
	if m.flaw != nil {
		inner.lose("%s", m.flaw.Detail)
	}
	inner.walk(format)
	return nil
}
