package batch

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"
	"unique"
)

// A memo is as much of an input's last entry as resuming needs.
type memo struct {
	row   row
	time  time.Time
	flags unique.Handle[string]
	stamp Stamp
	// made lists the files made from the input. The first of them are its outputs, with these stamps.
	made   []string
	stamps []Stamp
	own    bool // it is in this run's journal
}

func (m *memo) wrote(path string) bool { return m != nil && slices.Contains(m.made, path) }

// history is what the journals say of earlier runs.
type history struct {
	memos map[string]*memo
	// successors finds the memo of a file that took its input's place under another name.
	successors map[string]*memo
	backups    map[string]bool
}

// loadHistory also reads the journals of other shards, so that their number may change between runs.
func loadHistory(j *journal) (history, error) {
	h := history{map[string]*memo{}, map[string]*memo{}, map[string]bool{}}
	torn, err := scanJournalFile(j.path, func(e *Entry, _ []byte) error {
		j.stale = j.stale || h.memos[string(e.Input.Path)] != nil
		h.remember(e, true)
		return nil
	})
	if j.stale = j.stale || torn > 0; err != nil {
		j.stale = false
		return h, err
	}
	for _, path := range journalsIn(filepath.Dir(j.path)) {
		if path != j.path {
			if _, err := scanJournalFile(path, func(e *Entry, _ []byte) error {
				h.remember(e, false)
				return nil
			}); err != nil && !errors.Is(err, fs.ErrNotExist) {
				return h, err
			}
		}
	}
	return h, j.endLine()
}

func (h history) remember(e *Entry, own bool) {
	input := string(e.Input.Path)
	before := h.memos[input]
	if before != nil && before.time.After(e.Time) {
		return
	}
	m := &memo{row: rowOf(e), time: e.Time, flags: unique.Make(e.Flags), stamp: e.Stamp, own: own || before != nil && before.own}
	for _, o := range e.Outputs {
		m.made, m.stamps = append(m.made, string(o.Path)), append(m.stamps, o.Stamp)
		if filepath.Dir(string(o.Path)) == filepath.Dir(input) {
			h.successors[string(o.Path)] = m
		}
	}
	for _, path := range append(slices.Clip(e.Earlier), e.Backup) {
		if path != "" {
			m.made = append(m.made, string(path))
		}
		if backupPattern.MatchString(string(path)) && filepath.Dir(string(path)) == filepath.Dir(input) {
			h.backups[string(path)] = true
		}
	}
	h.memos[input] = m
}

// finished returns the memo of an item that was done with these flags and has not changed since, or nil.
func (h history) finished(it *item, flags string) *memo {
	if m := h.successors[it.path]; m != nil && m.flags.Value() == flags && m.stamps[slices.Index(m.made, it.path)] == it.stamp {
		return m
	}
	m := h.memos[it.path]
	if m == nil || m.flags.Value() != flags || m.stamp != it.stamp || m.row.outcome == Failed || m.row.busy || h.successors[it.path] == m {
		return nil
	}
	for i, stamp := range m.stamps {
		if info, err := os.Lstat(m.made[i]); err != nil || !stampOf(info).sameContent(stamp) || filepath.Dir(m.made[i]) == filepath.Dir(it.path) {
			return nil
		}
	}
	return m
}
