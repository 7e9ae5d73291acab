package commit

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

// An Intent says how temporary outputs get their names. It is written before the first does, and removed once the
// journal has its entry. Whoever finds one can finish the commit, or undo it.
type Intent struct {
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

// Add has a temporary file become an output at some path, where it may replace a file.
func (i *Intent) Add(from string, output journal.Output, replaces bool) {
	i.Moves = append(i.Moves, move{From: text.Name(from), Replace: replaces})
	i.Entry.Outputs = append(i.Entry.Outputs, output)
}

// Note gives the entry something to look at.
func (i *Intent) Note(note string) { i.Entry.Notes = append(i.Entry.Notes, text.Name(note)) }

// KeepBackup rules out that the original is removed, and notes why.
func (i *Intent) KeepBackup(why string) {
	i.DropBackup = false
	i.Note("the original is kept, since " + why)
}

// parseIntent reads the intent in a file of some directory. It returns nil if there is none that is whole.
func parseIntent(data []byte, dir string) (*Intent, error) {
	for line := range bytes.Lines(data) {
		intent := new(Intent)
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

func (i *Intent) isWellFormed() bool {
	if len(i.Moves) == 0 || len(i.Moves) != len(i.Entry.Outputs) {
		return false
	}
	for _, m := range i.Moves {
		if !IsLeftover(filepath.Base(string(m.From))) || m.Aside != "" && !IsLeftover(filepath.Base(string(m.Aside))) {
			return false
		}
	}
	return i.Entry.Backup == "" || i.Entry.Flags.InPlace() && IsBackupName(string(i.Entry.Backup))
}

// relocate makes the intent speak of the directory that it was found in. So it holds after the tree has moved, and
// can lead to no change anywhere else.
func (i *Intent) relocate(dir string) {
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
