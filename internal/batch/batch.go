// Package batch converts a tree of captures: it walks, schedules, and keeps a
// journal from which a killed run resumes. It never parses a capture itself.
package batch

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/atomicfile"
)

// Config says what to do. Set OutDir or InPlace, unless DryRun is set.
type Config struct {
	// The outputs mirror the tree below each of Paths, and the whole path of each of Listed.
	Paths, Listed    []string
	Include, Exclude []string
	Shard            Shard

	OutDir                    string
	InPlace, NoBackup, DryRun bool
	// Journal is the journal's path, if not the usual one.
	Journal string
	Jobs    int
	Options convert.Options

	// OnStart, if set, hears how many bytes there are to read, and is given the counter of those read.
	OnStart func(total int64, done *atomic.Int64)
}

// flags sums up the options that shape the outputs. A file done with others is done again.
func (c *Config) flags() string {
	read, write := c.Options.Read, c.Options.Write
	s := fmt.Sprintf("format=%s compress=%s byte-order=%s resolution=%s", cmp.Or(write.Format, "keep"),
		cmp.Or(write.Compression, "keep"), cmp.Or(write.ByteOrder, "keep"), cmp.Or(write.Resolution, "keep"))
	if read.Hints.Variant != "" {
		s += " variant=" + read.Hints.Variant
	}
	if read.Hints.LinkType != nil {
		s += fmt.Sprintf(" link-type=%d", *read.Hints.LinkType)
	}
	if write.Split {
		s += " split"
	}
	if read.Strict {
		s += " strict"
	}
	if c.InPlace {
		return s + " in-place"
	}
	return s + " out-dir=" + fmt.Sprintf("%+q", c.OutDir)
}

// ErrUsage is wrapped by errors in a Config.
var ErrUsage = errors.New("wrong usage")

type usageError string

func (e usageError) Error() string { return string(e) }
func (usageError) Unwrap() error   { return ErrUsage }

// A run is one call of Run.
type run struct {
	Config
	ctx     context.Context
	stop    context.CancelCauseFunc
	flags   string
	journal *journal // nil in a dry run
	history history
	names   *plan
	read    atomic.Int64
	// made holds the output directories that exist.
	made sync.Map

	mutex   sync.Mutex
	summary *Summary
}

// Run does the work. A file that fails is in the summary; an error means that the run could not start or go on.
func Run(ctx context.Context, config Config) (*Summary, error) {
	r := &run{Config: config, summary: NewSummary()}
	r.ctx, r.stop = context.WithCancelCause(ctx)
	defer r.stop(nil)
	if err := r.prepare(); err != nil {
		return nil, err
	}
	if r.journal != nil {
		defer r.journal.close()
		r.summary.Journal = r.journal.path
	}
	found, err := r.recoverAndList()
	if err != nil {
		return nil, err
	}
	r.names = newPlan(r, found.items)
	r.work(r.unfinished(found.items))
	r.mirrorDirectories(found.directories)
	return r.summary, context.Cause(r.ctx)
}

func (r *run) prepare() (err error) {
	if err := validateGlobs(r.Include, r.Exclude); err != nil {
		return err
	}
	for _, path := range r.Paths {
		info, err := os.Lstat(path)
		if err != nil {
			return atomicfile.Blame("read", path, err)
		}
		if out, err := os.Stat(r.OutDir); err == nil && os.SameFile(info, out) {
			return usageError("the output directory is the input itself: use --in-place for that")
		}
	}
	if r.OutDir != "" {
		if !r.DryRun {
			if err := os.MkdirAll(r.OutDir, 0o777); err != nil {
				return err
			}
		}
		r.OutDir = resolve(r.OutDir + string(filepath.Separator))
	}
	if r.flags = r.Config.flags(); r.DryRun {
		return nil
	}
	if r.journal, err = openJournal(r.journalPath()); err != nil {
		return err
	}
	if r.history, err = loadHistory(r.journal); err != nil {
		r.journal.close()
	}
	return err
}

func (r *run) journalPath() string {
	if r.Journal != "" {
		return resolve(r.Journal)
	}
	dir := r.OutDir
	if r.InPlace {
		if dir = "."; len(r.Paths) > 0 {
			dir = r.Paths[0]
		}
		if info, err := os.Lstat(dir); err == nil && !info.IsDir() {
			dir = filepath.Dir(dir)
		}
	}
	name := journalStem
	if r.Shard.Of > 1 {
		name += fmt.Sprintf(".%d-of-%d", r.Shard.Index, r.Shard.Of)
	}
	return resolve(dir + string(filepath.Separator) + name + journalExtension)
}

// recoverAndList finishes what a killed run had begun, and then lists the inputs.
func (r *run) recoverAndList() (*listing, error) {
	if r.DryRun {
		return r.list()
	}
	if !r.InPlace {
		if _, err := r.recover(leftoversBelow(r.ctx, r.OutDir)); err != nil {
			return nil, err
		}
		return r.list()
	}
	found, err := r.list()
	if err != nil {
		return nil, err
	}
	if changed, err := r.recover(found.leftovers); err != nil || !changed {
		return found, err
	}
	return r.list()
}

// unfinished returns this shard's items that need work, and counts the others as they were.
func (r *run) unfinished(items []*item) (todo []*item) {
	counted := map[*memo]bool{}
	for _, it := range items {
		if !r.Shard.owns(shareOf(it.relative)) || r.history.backups[it.path] {
			continue
		}
		if m := r.history.finished(it, r.flags); m == nil {
			todo = append(todo, it)
		} else if !counted[m] {
			counted[m] = true
			r.summary.Resumed++
			r.summary.count(m.row)
		}
	}
	return todo
}

// record puts an entry in the journal and the summary. A journal that cannot be written ends the run.
func (r *run) record(e *Entry) bool {
	if r.journal != nil {
		if err := r.journal.append(e, r.history.memos[string(e.Input.Path)]); err != nil {
			r.stop(err)
			return false
		}
	}
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.summary.Add(e)
	return true
}
