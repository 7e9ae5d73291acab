package commit

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"syscall"
	"time"

	"example.com/pcapmend/internal/fsys/atomicfile"
	"example.com/pcapmend/internal/fsys/filestat"
	"example.com/pcapmend/internal/fsys/paths"
	"example.com/pcapmend/internal/output/filename"
)

const (
	hiddenPrefix  = ".pcapmend-"
	lockExtension = ".intent"
	// longestLockStem leaves the names of temporary files, which hold the lock's, within any file system's limit.
	longestLockStem = 48
)

var lockPattern = regexp.MustCompile(`(?s)^\.pcapmend-.*-[0-9a-f]{16}\.intent$`)

// A Lock is the right to change the names in one directory that differ only in their extensions. Its file lies there
// and is named for their stem alone, so every process finds it, whatever its paths, its journal and its shard.
// While a commit is under way, the file holds the intent.
type Lock struct {
	system atomicfile.System
	path   string
	file   atomicfile.Handle
	// inherited says that the file was there already, so that a dead run may have left work to finish or undo.
	inherited bool
	// keepsIntent says that the intent is one for the next holder to finish or undo.
	keepsIntent bool
}

// lockPathFor keeps the start of the stem as it is spelled, so that two locks are one just where the file system takes
// the two names for one.
func lockPathFor(output string) string {
	dir, stem := filepath.Split(filename.BareStem(output))
	sum := sha256.Sum256([]byte(filename.Fold(stem)))
	start := strings.ToValidUTF8(filename.Truncate(stem, longestLockStem), "")
	return fmt.Sprintf("%s%s%s-%x%s", dir, hiddenPrefix, start, sum[:8], lockExtension)
}

// TempPath is the path from which atomicfile makes the hidden names of the holder's outputs.
func (l *Lock) TempPath() string {
	dir, name := filepath.Split(l.path)
	return dir + strings.TrimSuffix(name[len("."):], lockExtension)
}

// lockNameOf returns the name of the lock that a file is, or was written under. For any other file it returns "".
func lockNameOf(name string) string {
	if base, ok := atomicfile.ParseTemporaryName(name); ok {
		name = "." + base + lockExtension
	}
	if !lockPattern.MatchString(name) {
		return ""
	}
	return name
}

func errLockedAt(path string) error {
	return ContentionError("another run has it, and holds " + filepath.Base(path))
}

// CheckUnlocked fails if some run has a file's lock. It is for work that changes nothing.
func CheckUnlocked(path string) error {
	if lock := lockPathFor(path); paths.Exists(lock) {
		return errLockedAt(lock)
	}
	return nil
}

func takeLock(system atomicfile.System, path string) (*Lock, error) {
	const flags = os.O_RDWR | os.O_APPEND | filestat.OpenPlainOnly
	l := &Lock{system: system, path: path}
	var err error
	l.file, err = system.OpenFile(path, flags|os.O_CREATE|os.O_EXCL, 0o600)
	if errors.Is(err, fs.ErrExist) {
		l.inherited = true
		l.file, err = system.OpenFile(path, flags, 0)
		if errors.Is(err, fs.ErrNotExist) || errors.Is(err, fs.ErrPermission) { // just released, or another user's
			return nil, errLockedAt(path)
		}
	}
	if err != nil {
		return nil, err
	}
	err = system.Lock(l.file)
	if errors.Is(err, errors.ErrUnsupported) {
		err = l.joinQueue()
	}
	switch {
	case errors.Is(err, atomicfile.ErrLocked), err == nil && !atomicfile.IsAt(l.file, path):
		err = errLockedAt(path)
	case err != nil:
		err = atomicfile.Blame("lock", path, err)
	default:
		return l, nil
	}
	_ = l.file.Close()
	return nil, err
}

// joinQueue stands in for a lock where the file system has none. Each process appends its name to the file, and the
// first that is alive has it.
func (l *Lock) joinQueue() error {
	host, _ := os.Hostname()
	self := holder{host: host, process: os.Getpid(), since: time.Now().Unix()}
	if _, err := io.WriteString(l.file, "\n"+self.String()); err != nil {
		return err
	}
	data, err := l.read()
	if err != nil {
		return err
	}
	for line := range bytes.Lines(data) {
		var other holder
		_, err := fmt.Sscanf(string(line), holderFormat, &other.host, &other.process, &other.since)
		switch {
		case err != nil:
		case other == self:
			return nil
		case other.isRivalOf(self):
			return atomicfile.ErrLocked
		}
	}
	return atomicfile.ErrLocked // another machine's append has overwritten this one
}

const holderFormat = "holder %q %d %d\n"

// A holder is a process in the queue for a lock, which it joined at some second since 1970.
type holder struct {
	host    string
	process int
	since   int64
}

func (h holder) String() string { return fmt.Sprintf(holderFormat, h.host, h.process, h.since) }

// isRivalOf reports whether this is another process, and may be alive.
func (h holder) isRivalOf(self holder) bool {
	const longestJob = 24 * time.Hour
	if h.host != self.host {
		return time.Since(time.Unix(h.since, 0)) < longestJob
	}
	if h.process == self.process {
		return false
	}
	process, err := os.FindProcess(h.process)
	if err != nil {
		return false
	}
	defer func() { _ = process.Release() }()
	return !errors.Is(process.Signal(syscall.Signal(0)), os.ErrProcessDone)
}

func (l *Lock) read() ([]byte, error) {
	return io.ReadAll(io.NewSectionReader(l.file, 0, atomicfile.LargestSmallFile))
}

// KeepIntent has Release leave the intent for the next holder, as a process that is killed does.
func (l *Lock) KeepIntent() { l.keepsIntent = true }

// Release gives up the lock. Unless the intent is kept, it removes that and some temporary files.
// What it fails to remove, the next holder does.
func (l *Lock) Release(temporary ...string) error {
	defer func() { _ = l.file.Close() }() // what had to be durable was synced
	if l.keepsIntent {
		return nil
	}
	for _, path := range temporary {
		_ = l.system.Remove(path)
	}
	if runtime.GOOS == "windows" { // it removes no file that is open, and so none that another run has taken since
		_ = l.file.Close()
	}
	err := l.system.Remove(l.path)
	if atomicfile.IsInUse(err) { // another run is about to take it, and removes it in its turn
		return errLockedAt(l.path)
	}
	return err
}
