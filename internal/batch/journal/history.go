package journal

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"
	"unique"

	"example.com/pcapmend/internal/text"
)

// A History is what some journals say.
type History struct {
	// Records has each file's record, by its ID.
	Records map[string]*Record
	Backups Backups
	// Torn counts the lines that were no entries.
	Torn int
}

// Load reads some journals. One that has gone since it was found is passed over.
func Load(paths []string) (*History, error) {
	history := &History{Records: map[string]*Record{}, Backups: Backups{}}
	var entries []*Entry
	for _, path := range paths {
		torn, err := scanFile(path, func(entry *Entry, _ []byte) error {
			entry.abridge()
			entries = append(entries, entry)
			history.Backups.Add(entry)
			return nil
		})
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
		history.Torn += torn
	}
	slices.SortStableFunc(entries, func(a, b *Entry) int { return a.Time.Compare(b.Time) })
	history.fold(entries)
	return history, nil
}

// abridge drops what only a full report needs, since an entry for every file is kept in memory.
func (e *Entry) abridge() {
	e.Source = nil
	e.Flags = unique.Make(e.Flags).Value()
	for i := range e.Findings {
		e.Findings[i].Message = ""
	}
}

// A content is some bytes under some name.
type content struct {
	path   text.Name
	sha256 string
}

func (h *History) fold(entries []*Entry) {
	// A run that does not know the journal of another takes that one's outputs for new files, and its backups too.
	writtenFor := map[content]*Record{}
	for _, entry := range entries {
		if entry.Outcome == Skipped && entry.Flags.InPlace() && h.Backups.Has(string(entry.Input.Path), entry.Stamp.Size) {
			continue
		}
		if entry.Entered {
			delete(h.Records, entry.FileID())
			continue
		}
		record := h.Records[entry.FileID()]
		if record == nil {
			record = writtenFor[content{entry.Input.Path, entry.Input.SHA256}]
		}
		if record == nil {
			record = &Record{ID: entry.FileID()}
			h.Records[record.ID] = record
		}
		record.Add(entry)
		if entry.Flags.InPlace() {
			for _, output := range entry.Outputs {
				writtenFor[content{output.Path, output.SHA256}] = record
			}
		}
	}
}

// Backups is a set of the backups that journals name. It goes by name and size, so that it holds wherever they move.
type Backups map[backup]bool

type backup struct {
	name string
	size int64
}

// Add adds an entry's backup, if it has one.
func (b Backups) Add(entry *Entry) {
	if entry.Backup != "" && entry.MovedFrom == "" {
		b[backup{filepath.Base(string(entry.Backup)), entry.Stamp.Size}] = true
	}
}

// Has reports whether a file is one of the backups.
func (b Backups) Has(path string, size int64) bool { return b[backup{filepath.Base(path), size}] }

// ReadViews calls visit with one entry that sums up each file, and counts the torn lines that it passed over.
// A directory stands for the journals in it.
func ReadViews(paths []string, visit func(*Entry) error) (torn int, err error) {
	journals, err := expand(paths)
	if err != nil {
		return 0, err
	}
	history, err := Load(journals)
	if err != nil {
		return 0, err
	}
	// The history is abridged, so the entries to show are read again.
	waiting := map[lineKey]*Record{}
	for _, record := range history.Records {
		waiting[keyOf(record.shown())] = record
	}
	for _, path := range journals {
		_, err := scanFile(path, func(entry *Entry, _ []byte) error {
			record := waiting[keyOf(entry)]
			if record == nil {
				return nil
			}
			delete(waiting, keyOf(entry))
			return visit(record.viewFrom(entry))
		})
		if err != nil {
			return history.Torn, err
		}
	}
	return history.Torn, nil
}

// A lineKey tells an entry from all others.
type lineKey struct {
	id   string
	time time.Time
}

func keyOf(entry *Entry) lineKey { return lineKey{entry.FileID(), entry.Time.UTC()} }

func expand(paths []string) ([]string, error) {
	var journals []string
	for _, path := range paths {
		info, err := os.Stat(path)
		if err != nil || !info.IsDir() {
			journals = append(journals, path)
			continue
		}
		found := In(path)
		if len(found) == 0 {
			return nil, fmt.Errorf("%s: this directory holds no %s*%s", path, Stem, Extension)
		}
		journals = append(journals, found...)
	}
	return journals, nil
}
