package batch

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"

	"example.com/pcapmend/internal/atomicfile"
	"example.com/pcapmend/internal/text"
)

const claimSuffix = ".claim"

var (
	// A temporary file's name holds its input's share, so that a shard clears away only its own.
	leftoverPattern = regexp.MustCompile(`^\.\.?pcapmend-([0-9a-f]{16})-[0-9a-f]{12}`)
	backupPattern   = regexp.MustCompile(`\.orig(\.[0-9]+)?$`)
)

func stageName(dir string, n share) string {
	return filepath.Join(dir, fmt.Sprintf(".pcapmend-%016x-%012x", uint64(n), rand.Uint64()>>16))
}

func isLeftover(name string) bool { return name[0] == '.' && leftoverPattern.MatchString(name) }

// A claim is written beside finished outputs before they get their names, and
// removed once the journal has its entry. Whoever finds one can finish the job.
type claim struct {
	Entry Entry `json:"entry"`
	// Staged holds, for each of the entry's outputs, where it is now.
	Staged []move `json:"staged"`
	// Replaces says that the outputs take the input's place.
	Replaces bool `json:"replaces"`
	stakedAt string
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

func (c *claim) stake() error {
	c.Entry.Version = JournalVersion
	data, err := json.Marshal(c)
	if err != nil {
		return err
	}
	c.stakedAt = string(c.Staged[0].From) + claimSuffix
	return atomicfile.Blame("write", string(c.Entry.Outputs[0].Path), os.WriteFile(c.stakedAt, data, 0o600))
}

// publish gives the outputs their names. Each step can be done again, and
// after each the original is under its own name or its backup's.
func (c *claim) publish() error {
	input := string(c.Entry.Input.Path)
	if err := c.backUp(); err != nil {
		return err
	}
	for i, m := range c.Staged {
		if to := string(c.Entry.Outputs[i].Path); exists(string(m.From)) {
			if err := atomicfile.Rename(string(m.From), to, m.Replace); err != nil {
				c.restore()
				return atomicfile.Blame("write", to, err)
			}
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

// withdraw gives up a claim. It goes first, so that no one takes missing staged files for published ones.
func (c *claim) withdraw() {
	c.release()
	for _, m := range c.Staged {
		os.Remove(string(m.From))
	}
}

func (c *claim) release() {
	if c.stakedAt != "" {
		os.Remove(c.stakedAt)
		c.stakedAt = ""
	}
}
