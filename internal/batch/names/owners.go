package names

import (
	"cmp"
	"errors"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"example.com/pcapmend/internal/batch/journal"
	"example.com/pcapmend/internal/fsys/atomicfile"
	"example.com/pcapmend/internal/fsys/filestat"
	"example.com/pcapmend/internal/fsys/paths"
	"example.com/pcapmend/internal/output/filename"
)

// A writtenFile is an output that some journal names.
type writtenFile struct {
	path   string
	stamp  filestat.Stamp
	sha256 string
	time   time.Time
	// id is that of its input, if the journal is among those that this run shares its IDs with.
	id    string
	input journal.Place
}

// owners finds out which input a file in the output directory was made from. It asks every journal that can know,
// as it is now: this run's, those beside it, and those of the directories above the file.
// It reads nothing until a file is in an output's way. It is safe for concurrent use.
type owners struct {
	outDir, ownJournal string

	mutex   sync.Mutex
	sources map[string]*ownerSource
	// searched says when each directory was last searched for journals.
	searched map[string]time.Time
	// byName is keyed by the folded path, since the file system may ignore case.
	byName  map[string][]*writtenFile
	byInode map[uint64][]*writtenFile
}

// An ownerSource is a journal about the tree below some directory.
type ownerSource struct {
	follower journal.Follower
	home     string
}

func newOwners(outDir, ownJournal string) *owners {
	return &owners{
		outDir:     outDir,
		ownJournal: ownJournal,
		sources:    map[string]*ownerSource{},
		searched:   map[string]time.Time{},
		byName:     map[string][]*writtenFile{},
		byInode:    map[uint64][]*writtenFile{},
	}
}

// find returns the output that a file most likely is, or nil if no journal has heard of it. It is proved if the file
// is that output, perhaps damaged, and not another that someone has put in its place.
func (o *owners) find(path string, stamp filestat.Stamp) (written *writtenFile, isProved bool, err error) {
	contenders, err := o.contenders(path, stamp)
	if err != nil || len(contenders) == 0 {
		return nil, false, err
	}
	if best := contenders[0]; best.stamp.SameFile(stamp) || best.stamp.ProvesUntouched(stamp) {
		return best, true, nil
	}
	sum, err := atomicfile.Hash(path)
	for _, w := range contenders {
		if w.stamp.SameFile(stamp) || err == nil && sum == w.sha256 {
			return w, true, nil
		}
	}
	return contenders[0], false, nil
}

// contenders returns the outputs that a file may be, the likeliest first. It reads what is new in the journals, unless
// the file is an untouched output.
func (o *owners) contenders(path string, stamp filestat.Stamp) ([]*writtenFile, error) {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	known := o.ranked(path, stamp)
	changed := time.Unix(0, stamp.Changed)
	switch {
	case len(known) > 0 && known[0].stamp.ProvesUntouched(stamp):
		return known, nil
	case !stamp.HasChangeTime() && (len(known) == 0 || !known[0].stamp.SameContent(stamp)):
		changed = time.Now()
	}
	err := o.refresh(path, changed)
	return o.ranked(path, stamp), err
}

func (o *owners) ranked(path string, stamp filestat.Stamp) []*writtenFile {
	contenders := slices.Clone(o.byName[filename.Fold(path)])
	for _, renamed := range o.byInode[stamp.Inode] {
		if renamed.stamp.SameInode(stamp) && renamed.stamp.SameContent(stamp) {
			contenders = append(contenders, renamed)
		}
	}
	slices.SortStableFunc(contenders, func(a, b *writtenFile) int {
		return cmp.Or(b.likeness(path, stamp)-a.likeness(path, stamp), b.time.Compare(a.time))
	})
	return contenders
}

// likeness ranks the outputs that a file may be. Each sign outweighs all those after it.
func (w *writtenFile) likeness(path string, stamp filestat.Stamp) int {
	score := 0
	for _, sign := range []bool{w.stamp.SameContent(stamp), w.stamp.SameInode(stamp), w.path == path} {
		score *= 2
		if sign {
			score++
		}
	}
	return score
}

func (o *owners) refresh(path string, changed time.Time) error {
	o.follow(o.ownJournal, o.outDir)
	o.search(filepath.Dir(o.ownJournal), o.outDir, changed)
	for dir := range paths.Ancestors(path) {
		o.search(dir, dir, changed)
	}
	for _, source := range o.sources {
		err := source.follower.ReadNew(func(entry *journal.Entry) { o.add(source, entry) })
		// A journal in this very tree may name the file, so it must be read. Those above it may be anyone's.
		if err != nil && !errors.Is(err, fs.ErrNotExist) && paths.IsWithin(source.follower.Path, o.outDir) {
			return err
		}
	}
	return nil
}

// search follows the journals in a directory, and those that it points to. A journal is there before its outputs are,
// so only a file that is newer than the last search calls for another.
func (o *owners) search(dir, home string, changed time.Time) {
	const clockSlack = 2 * time.Second
	last, searched := o.searched[dir]
	if searched && changed.Before(last.Add(-clockSlack)) {
		return
	}
	o.searched[dir] = time.Now()
	for _, path := range journal.In(dir) {
		o.follow(path, home)
	}
	for _, path := range journal.PointedTo(dir) {
		o.follow(path, dir)
	}
}

func (o *owners) follow(path, home string) {
	if o.sources[path] == nil {
		o.sources[path] = &ownerSource{follower: journal.Follower{Path: path}, home: home}
	}
}

func (o *owners) add(source *ownerSource, entry *journal.Entry) {
	template := writtenFile{
		time:  entry.Time,
		input: journal.Place{Path: string(entry.Input.Path), Stamp: entry.Stamp, SHA256: entry.Input.SHA256},
	}
	if filepath.Dir(source.follower.Path) == filepath.Dir(o.ownJournal) {
		template.id = entry.FileID()
	}
	outputs := slices.Clone(entry.Outputs)
	for _, path := range entry.Earlier {
		var earlier journal.Output
		earlier.Path = path
		outputs = append(outputs, earlier)
	}
	for _, output := range outputs {
		written := template
		written.stamp = output.Stamp
		written.sha256 = output.SHA256
		written.path = string(output.Path)
		o.index(written)
		// The tree may have moved since.
		moved := paths.Rebase(written.path, entry.Flags.OutDir(), source.home)
		if entry.Flags.InPlace() {
			moved = filepath.Join(source.home, filepath.Dir(string(entry.Relative)), filepath.Base(written.path))
		}
		if moved != written.path {
			written.path = moved
			o.index(written)
		}
	}
}

func (o *owners) index(written writtenFile) {
	if !paths.IsWithin(written.path, o.outDir) {
		return
	}
	name := filename.Fold(written.path)
	o.byName[name] = append(o.byName[name], &written)
	if inode := written.stamp.Inode; inode != 0 {
		o.byInode[inode] = append(o.byInode[inode], &written)
	}
}

// isMadeFrom reports whether the output's input is the one that asks.
func (w *writtenFile) isMadeFrom(q *Request) bool {
	file := q.File
	hasMoved := w.input.Path != file.Path
	switch {
	case w.id == q.ID:
		return true
	case file.Member != nil:
		archivePath, memberPath, _ := strings.Cut(w.input.Path, journal.MemberMark)
		isElsewhere := hasMoved && paths.Exists(archivePath)
		return memberPath == file.Member.Path && !isElsewhere && w.input.SHA256 == q.SHA256
	case hasMoved && paths.Exists(w.input.Path), filepath.Base(w.input.Path) != filepath.Base(file.Path):
		return false
	case !hasMoved && w.input.Stamp.SameFile(file.Stamp.WithBorn(file.Path)):
		return true
	}
	return atomicfile.Holds(file.Path, w.input.SHA256)
}

// outlivesInput reports whether the input has been overwritten since the output was made. A member never has: it is
// the same input only if it has grown.
func (w *writtenFile) outlivesInput(q *Request) bool {
	if q.File.Member != nil || q.SHA256 == "" || w.input.SHA256 == "" || w.input.SHA256 == q.SHA256 {
		return false
	}
	return !atomicfile.StartsWith(q.File.Path, w.input.Stamp.Size, w.input.SHA256)
}
