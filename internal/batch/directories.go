package batch

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"

	"example.com/pcapmend/internal/batch/find"
	"example.com/pcapmend/internal/fsys/access"
	"example.com/pcapmend/internal/fsys/atomicfile"
	"example.com/pcapmend/internal/fsys/filestat"
	"example.com/pcapmend/internal/fsys/paths"
)

const (
	// ownerRights stay on every output directory, for other shards and later runs.
	ownerRights fs.FileMode = 0o700
	// unfinishedMode is that of a new directory until it has its rights. By it the next run knows one that a killed
	// run made from one that was there before.
	unfinishedMode = ownerRights | fs.ModeSticky
	// lookRights let the group and the others list and enter a directory.
	lookRights fs.FileMode = 0o055
)

// directories makes the output directories. One that it makes gets the rights of the one that it mirrors.
// One that was there is never made more open. It is safe for concurrent use.
type directories struct {
	system atomicfile.System
	root   string
	// ready holds the mirrorings that are done. The mutex is held to do one.
	ready sync.Map
	mutex sync.Mutex
	// written holds the directories whose entries must be synced.
	written map[string]bool
	// lacking holds the relative paths of the new directories that lack an attribute of their source's.
	lacking []string
}

type mirroring struct{ dir, source string }

// makeRoot makes the top directory, which mirrors some others or none. It reports whether it is more open than those.
func (d *directories) makeRoot(path string, sources []string) (exposed bool, err error) {
	parent, _ := filepath.Split(strings.TrimRight(path, paths.Separator))
	if len(sources) == 0 {
		parent = path
	}
	if parent != "" {
		if err := os.MkdirAll(parent, 0o777); err != nil {
			return false, err
		}
	}
	isNew, err := d.create(path)
	if err != nil {
		return false, err
	}
	d.root = paths.Resolve(path + paths.Separator)
	d.written = map[string]bool{d.root: true, filepath.Dir(d.root): true}
	// One that holds anything may serve other ends too, as /tmp does.
	mayNarrow := isEmpty(d.root)
	for i, source := range sources {
		staysOpen, err := d.mirror(d.root, source, isNew && i == 0, mayNarrow)
		if err != nil {
			return false, err
		}
		exposed = exposed || staysOpen
	}
	return exposed, nil
}

func isEmpty(path string) bool {
	dir, err := os.Open(path)
	if err != nil {
		return false
	}
	defer func() { _ = dir.Close() }()
	names, _ := dir.Readdirnames(1)
	return len(names) == 0
}

// ensureFor makes the directory of a file's output, and those between that and the top one.
func (d *directories) ensureFor(file *find.File, output string) error {
	if file.Archive != nil {
		return d.ensure(filepath.Dir(output), file.Archive.Path, filepath.Join(d.root, filepath.Dir(file.Archive.Relative)))
	}
	return d.ensure(filepath.Dir(output), filepath.Dir(file.Path), "")
}

// ensure makes a directory that mirrors a source. If that is an archive, home is the mirror of the archive's own
// directory, and every directory below home mirrors the archive.
func (d *directories) ensure(dir, source, home string) error {
	key := mirroring{dir, source}
	if _, done := d.ready.Load(key); done || !paths.IsWithin(dir, d.root) {
		return nil
	}
	var err error
	if parent := filepath.Dir(dir); home == "" || parent == home {
		err = d.ensure(parent, filepath.Dir(source), "")
	} else {
		err = d.ensure(parent, source, home)
	}
	if err != nil {
		return err
	}
	if err := d.makeMirror(dir, source); err != nil {
		return err
	}
	if home != "" && !paths.IsDirectory(dir) { // a member's name could lead anywhere through it
		return atomicfile.Blame("write", dir, errors.New("a symbolic link has taken its place"))
	}
	d.ready.Store(key, true)
	return nil
}

// makeMirror makes one directory, whose parent is there. Its source is a directory or an archive.
func (d *directories) makeMirror(dir, source string) error {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	isNew, err := d.create(dir)
	if err != nil {
		return err
	}
	d.written[dir] = true
	_, err = d.mirror(dir, source, isNew, true)
	return err
}

func (d *directories) create(dir string) (isNew bool, err error) {
	err = d.system.Mkdir(dir, unfinishedMode)
	if err == nil {
		return true, nil
	}
	if info, statErr := os.Stat(dir); statErr == nil && info.IsDir() {
		return false, nil
	}
	return false, err
}

// mirror reports whether the directory stays more open than its source.
func (d *directories) mirror(path, source string, isNew, mayNarrow bool) (staysOpen bool, err error) {
	if !paths.IsDirectory(path) { // a link, by which the user has put it elsewhere
		return false, nil
	}
	wanted, err := rightsOf(source)
	if err != nil {
		return false, err
	}
	wanted.Mode |= ownerRights
	dir, err := d.system.OpenFile(path, os.O_RDONLY|filestat.OpenPlainOnly, 0)
	if errors.Is(err, fs.ErrPermission) { // another user's drop box
		return false, nil
	}
	if err != nil {
		return false, err
	}
	defer func() { _ = dir.Close() }()
	info, err := dir.Stat()
	if err != nil {
		return false, err
	}
	if info.Mode()&(fs.ModePerm|fs.ModeSticky) == unfinishedMode || isNew && runtime.GOOS == "windows" {
		short, err := wanted.Apply(dir)
		if short.Attributes {
			relative, _ := filepath.Rel(d.root, path) // it lies within
			d.lacking = append(d.lacking, filepath.ToSlash(relative))
		}
		return false, atomicfile.Blame("set the rights of", path, err)
	}
	excess := info.Mode().Perm() &^ wanted.Ceiling(access.Of(dir, info))
	if excess&lookRights == 0 {
		return false, nil
	}
	return !mayNarrow || dir.Chmod(info.Mode()&^excess) != nil, nil
}

func rightsOf(path string) (access.Rights, error) {
	info, err := os.Stat(path)
	if err != nil {
		return access.Rights{}, err
	}
	dir, err := os.Open(path)
	if err != nil { // a listed file can lie in a directory that may be entered but not read
		return access.OfInfo(info), nil
	}
	defer func() { _ = dir.Close() }()
	rights := access.Of(dir, info)
	if !info.IsDir() { // an archive
		rights = rights.ForDirectory()
	}
	return rights, nil
}

// finish gives the directories the times of those that they mirror, and makes the names in them durable.
func (d *directories) finish(sources []find.Directory) error {
	for _, source := range sources {
		dir := filepath.Join(d.root, source.File.Relative)
		if source.File.Relative != "." && paths.IsDirectory(dir) {
			_ = os.Chtimes(dir, source.Modified, source.Modified) // it may be another user's
		}
	}
	for dir := range d.written {
		err := d.system.SyncDir(dir)
		if err != nil && !errors.Is(err, errors.ErrUnsupported) {
			return err
		}
	}
	return nil
}
