package batch

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"path/filepath"
	"strings"

	"example.com/pcapmend/internal/batch/journal"
	"example.com/pcapmend/internal/text"
)

// intentVersion is that of the intent's format. The first release's claim files have the same fields, but for Version,
// Aside and DropBackup.
const intentVersion = 2

// A commitIntent says how staged outputs get their names. It is written before the first does, and removed once the
// journal has its entry. Whoever finds one can finish the commit, or undo it.
type commitIntent struct {
	Version int           `json:"version"`
	Entry   journal.Entry `json:"entry"`
	// Moves holds one for each of the entry's outputs.
	Moves []move `json:"staged"`
	// DropBackup allows the entry's backup to be removed, once the commit has proved that it can go.
	DropBackup bool `json:"drop_backup,omitempty"`
}

type move struct {
	From text.Name `json:"from"`
	// Replace says that a file has the output's name. Aside, if set, is where that waits until the commit is complete.
	Replace bool      `json:"replace"`
	Aside   text.Name `json:"aside,omitempty"`
}

func (i *commitIntent) note(note string) { i.Entry.Notes = append(i.Entry.Notes, text.Name(note)) }

func (i *commitIntent) keepBackup(why string) {
	i.DropBackup = false
	i.note("the original is kept, since " + why)
}

// parseIntent reads the intent in a file of some directory. It returns nil if there is none that is whole.
func parseIntent(data []byte, dir string) (*commitIntent, error) {
	for line := range bytes.Lines(data) {
		intent := new(commitIntent)
		err := json.Unmarshal(line, intent)
		if intent.Version > intentVersion {
			return nil, fmt.Errorf("a later version of pcapmend has left unfinished work in %s", dir)
		}
		if err == nil && intent.isWellFormed() {
			intent.relocate(dir)
			return intent, nil
		}
	}
	return nil, nil
}

func (i *commitIntent) isWellFormed() bool {
	if len(i.Moves) == 0 || len(i.Moves) != len(i.Entry.Outputs) {
		return false
	}
	for _, m := range i.Moves {
		if !isLeftover(filepath.Base(string(m.From))) || m.Aside != "" && !isLeftover(filepath.Base(string(m.Aside))) {
			return false
		}
	}
	return i.Entry.Backup == "" || i.Entry.Flags.InPlace() && isBackupName(string(i.Entry.Backup))
}

// relocate makes the intent speak of the directory that it was found in. So it holds after the tree has moved, and
// can lead to no change anywhere else.
func (i *commitIntent) relocate(dir string) {
	entry := &i.Entry
	entry.ID = cmp.Or(entry.ID, entry.Input.Path)
	names := []*text.Name{&entry.Backup}
	if entry.Flags.InPlace() {
		names = append(names, &entry.Input.Path)
	} else {
		below := strings.TrimPrefix(filepath.Dir(string(entry.Outputs[0].Path)), entry.Flags.OutDir())
		entry.Flags = journal.NewFlags(entry.Flags.Options(), cmp.Or(strings.TrimSuffix(dir, below), dir))
	}
	for n := range i.Moves {
		names = append(names, &i.Moves[n].From, &i.Moves[n].Aside, &entry.Outputs[n].Path)
	}
	for _, name := range names {
		if *name != "" {
			*name = text.Name(filepath.Join(dir, filepath.Base(string(*name))))
		}
	}
}
