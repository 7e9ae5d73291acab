package journal

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"time"

	"example.com/pcapmend/internal/fsys/atomicfile"
)

// A Writer appends to a journal, which it locks against a second run. It is safe for concurrent use.
type Writer struct {
	Path   string
	system atomicfile.System
	file   atomicfile.Handle
	// locked is false on a file system without locks. Another run may then be appending too.
	locked bool

	mutex sync.Mutex
	// torn says that the last line has no end.
	torn bool
	// untidy says that some lines may be torn or superseded.
	untidy bool
	// failure is the first error. After it nothing is written, since no one knows what the file holds.
	failure error
	// named says that the journal's own name is durable.
	named bool
	last  time.Time
}

// Open opens or creates a journal. It writes nothing, so that a file that proves to be no journal is left as it was.
func Open(system atomicfile.System, path string) (*Writer, error) {
	file, err := system.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_APPEND, 0o666)
	if err != nil {
		return nil, err
	}
	err = system.Lock(file)
	w := &Writer{Path: path, system: system, file: file, locked: err == nil}
	switch {
	case errors.Is(err, atomicfile.ErrLocked), w.locked && !atomicfile.IsAt(file, path):
		err = fmt.Errorf("another run is using the journal %s", path)
	case w.locked, errors.Is(err, errors.ErrUnsupported):
		w.torn, err = endsTorn(file)
		w.untidy = w.torn
	default:
		err = atomicfile.Blame("lock", path, err)
	}
	if err != nil {
		_ = file.Close()
		return nil, err
	}
	return w, nil
}

func endsTorn(file atomicfile.Handle) (bool, error) {
	info, err := file.Stat()
	if err != nil || info.Size() == 0 {
		return false, err
	}
	var last [1]byte
	_, err = file.ReadAt(last[:], info.Size()-1)
	return last[0] != '\n', err
}

// Append gives an entry its version and time, and writes it. After is the time of the last entry about the same file,
// or zero. The new one is later, even if that came from a machine whose clock is ahead.
func (w *Writer) Append(entry *Entry, after time.Time) error {
	entry.Version = Version
	entry.Time = w.nextTime(after)
	if entry.ID == entry.Input.Path {
		entry.ID = ""
	}
	line, err := json.Marshal(entry)
	if err != nil {
		return err
	}
	w.mutex.Lock()
	defer w.mutex.Unlock()
	if w.failure != nil {
		return w.failure
	}
	if w.torn {
		line = append([]byte{'\n'}, line...)
	}
	w.untidy = w.untidy || !after.IsZero()
	w.torn = false
	_, w.failure = w.file.Write(append(line, '\n'))
	return w.failure
}

// nextTime never repeats itself, however coarse the clock.
func (w *Writer) nextTime(after time.Time) time.Time {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	now := time.Now().UTC()
	for _, earlier := range []time.Time{after, w.last} {
		if !now.After(earlier) {
			now = earlier.Add(time.Nanosecond).UTC()
		}
	}
	w.last = now
	return now
}

// Sync makes all that was appended durable.
func (w *Writer) Sync() error {
	err := w.file.Sync()
	w.mutex.Lock()
	defer w.mutex.Unlock()
	if err == nil && !w.named {
		err = w.system.SyncDir(filepath.Dir(w.Path))
		w.named = true
	}
	if w.failure == nil && !errors.Is(err, errors.ErrUnsupported) {
		w.failure = err
	}
	return w.failure
}

// Tidy has Finish remove the torn lines even if nothing is appended.
func (w *Writer) Tidy() {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	w.untidy = true
}

// Finish syncs the journal, and compacts it if there is space to. It is right either way. Only Close may follow.
func (w *Writer) Finish() error {
	if err := w.Sync(); err != nil {
		return err
	}
	if w.locked {
		w.removeUnfinishedCopies()
	}
	if w.locked && w.untidy {
		_ = w.compact()
	}
	return nil
}

// Close releases the lock. It has nothing to report: what must be durable is synced before.
func (w *Writer) Close() { _ = w.file.Close() }
