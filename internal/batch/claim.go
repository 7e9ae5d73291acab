package batch

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"

	"example.com/pcapmend/internal/atomicfile"
	"example.com/pcapmend/internal/text"
)

var backupPattern = regexp.MustCompile(`\.orig(\.[0-9]+)?$`)

// A claim is written beside finished outputs before they get their names, and
// released once the journal has its entry. Whoever finds one can finish the job.
type claim struct {
	Entry Entry `json:"entry"`
	// Staged holds, for each of the entry's outputs, where it is now.
	Staged []move `json:"staged"`
	// Replaces says that the outputs take the input's place.
	Replaces bool `json:"replaces"`
	// resumed says that a killed run may have published some of the outputs.
	resumed bool
}

type move struct {
	From    text.Name `json:"from"`
	Replace bool      `json:"replace"`
}

// backupName never takes the name of an earlier backup.
func backupName(path string, info fs.FileInfo) string {
	name := path + ".orig"
	for n := 2; ; n++ {
		if other, err := os.Lstat(name); err != nil || os.SameFile(info, other) {
			return name
		}
		name = fmt.Sprintf("%s.orig.%d", path, n)
	}
}

// publish gives the outputs their names. Each step can be done again, and
// after each the original is under its own name or its backup's.
func (c *claim) publish() error {
	input := string(c.Entry.Input.Path)
	if err := c.backUp(); err != nil {
		return err
	}
	for i, m := range c.Staged {
		to := string(c.Entry.Outputs[i].Path)
		if err := atomicfile.Rename(string(m.From), to, m.Replace); err != nil && !(c.resumed && !exists(string(m.From))) {
			c.restore()
			return atomicfile.Blame("write", to, err)
		}
	}
	if c.Replaces {
		atomicfile.SyncDir(filepath.Dir(input))
		if c.Entry.Outputs[0].Path != c.Entry.Input.Path && c.holdsOriginal(input) {
			if err := os.Remove(input); err != nil {
				return err
			}
		}
	}
	for i := range c.Entry.Outputs {
		o := &c.Entry.Outputs[i]
		info, err := os.Lstat(string(o.Path))
		if err != nil {
			return err
		}
		o.Stamp = stampOf(info)
	}
	return nil
}

func (c *claim) backUp() error {
	input, backup := string(c.Entry.Input.Path), string(c.Entry.Backup)
	if backup == "" || exists(backup) {
		return nil
	}
	// A link leaves no moment without a file at the input's name.
	if err := os.Link(input, backup); err != nil {
		if err := atomicfile.Rename(input, backup, false); err != nil {
			return atomicfile.Blame("write", backup, err)
		}
	}
	atomicfile.SyncDir(filepath.Dir(input))
	return nil
}

// restore undoes backUp, if the original has not been replaced.
func (c *claim) restore() {
	input, backup := string(c.Entry.Input.Path), string(c.Entry.Backup)
	kept, err := os.Lstat(backup)
	if err != nil {
		return
	}
	if current, err := os.Lstat(input); errors.Is(err, fs.ErrNotExist) {
		atomicfile.Rename(backup, input, false)
	} else if err == nil && os.SameFile(kept, current) {
		os.Remove(backup)
	}
}

func (c *claim) holdsOriginal(path string) bool {
	info, err := os.Lstat(path)
	return err == nil && stampOf(info).sameContent(c.Entry.Stamp)
}
