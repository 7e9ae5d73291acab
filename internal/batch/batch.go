// Package batch converts a tree of captures: it finds the inputs, schedules them, publishes their outputs, and keeps a
// journal from which a killed run resumes. It never parses a capture itself.
//
// A run lists its inputs (walk.go) and recognises those that the journal knows (match.go). For each of the others, a
// job (job.go) takes the file's lock (lock.go), writes hidden outputs (stage.go), chooses their names (names.go), and
// commits them (commit.go). What a killed run left is finished or undone first (recover.go).
// The job of a tar or zip file (archive.go) runs a job for each of its members (member.go).
package batch

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"

	"example.com/pcapmend/internal/batch/journal"
	"example.com/pcapmend/internal/fsys/atomicfile"
)

// A Result sums up a run.
type Result struct {
	Summary *journal.Summary
	// Resumed counts the files that an earlier run had finished.
	Resumed int64
	// Journal is the journal's path. A dry run has none.
	Journal string
}

// A run is one call of Run.
type run struct {
	config Config
	system atomicfile.System
	flags  journal.Flags
	ctx    context.Context
	stop   context.CancelCauseFunc

	recorder    *recorder
	directories *directories
	matcher     *matcher
	namer       *namer
	listing     *listing
	// read counts the input bytes, for the progress bar.
	read atomic.Int64

	vanishedMutex sync.Mutex
	vanished      []*item
}

// Run does the work. A file that fails is in the summary; an error means that the run could not start or go on.
// The result is nil if it could not start.
func Run(ctx context.Context, config Config) (*Result, error) {
	if err := config.validate(); err != nil {
		return nil, err
	}
	r := &run{config: config, system: config.System, recorder: newRecorder()}
	if r.system == nil {
		r.system = atomicfile.OS{}
	}
	r.ctx, r.stop = context.WithCancelCause(ctx)
	defer r.stop(nil)
	defer r.recorder.close()
	if err := r.prepare(); err != nil {
		return nil, err
	}
	r.work(r.unfinished())
	r.settleVanished()
	if r.writesOutDir() {
		r.stopOn(r.directories.finish(r.listing.directories))
	}
	r.stopOn(r.recorder.finish())
	return r.recorder.result(), context.Cause(r.ctx)
}

func (r *run) writesOutDir() bool { return !r.config.DryRun && !r.config.InPlace }

// stopOn ends the run if there is an error.
func (r *run) stopOn(err error) {
	if err != nil {
		r.stop(err)
	}
}

func (r *run) prepare() error {
	if err := r.prepareOutDir(); err != nil {
		return err
	}
	r.flags = r.config.flags()
	if !r.config.DryRun {
		if err := r.recorder.open(r.system, r.config.journalPath()); err != nil {
			return err
		}
	}
	if r.writesOutDir() {
		if err := pointToJournal(r.system, r.config.OutDir, r.recorder.path()); err != nil {
			return err
		}
	}
	if err := r.recoverAndList(); err != nil {
		return err
	}
	r.matcher = newMatcher(&r.config, r.recorder.history, r.listing)
	r.namer = newNamer(&r.config, r.listing, newOwners(r.config.OutDir, r.recorder.path()))
	return r.checkNamedPaths()
}

func (r *run) prepareOutDir() error {
	if r.config.OutDir == "" {
		return nil
	}
	if r.config.DryRun {
		r.config.OutDir = resolve(r.config.OutDir + separator)
		return nil
	}
	sources := slices.DeleteFunc(slices.Clone(r.config.Paths), func(path string) bool { return !isDirectory(path) })
	r.directories = &directories{system: r.system}
	exposed, err := r.directories.makeRoot(r.config.OutDir, sources)
	if exposed {
		r.recorder.lookAt(".", "the output directory was there already, and is more open than the input directory")
	}
	r.config.OutDir = r.directories.root
	return err
}

// recoverAndList finishes or undoes what killed runs had begun, and then lists the inputs.
func (r *run) recoverAndList() error {
	if r.writesOutDir() {
		if err := r.recover(leftoversBelow(r.ctx, r.config.OutDir)); err != nil {
			return err
		}
	}
	r.listing = list(r.ctx, &r.config, r.recorder.path())
	if r.config.InPlace && !r.config.DryRun && len(r.listing.leftovers) > 0 {
		if err := r.recover(r.listing.leftovers); err != nil {
			return err
		}
		r.listing = list(r.ctx, &r.config, r.recorder.path())
	}
	markBackups(r.listing, r.recorder.history.Backups)
	return r.ctx.Err()
}

// checkNamedPaths refuses the missing paths that Config.validate let pass, unless the journal accounts for them.
func (r *run) checkNamedPaths() error {
	for _, path := range r.config.Paths {
		_, err := os.Lstat(path)
		if err != nil && r.matcher.replacedAt(resolve(path), filepath.Base(path)) == nil {
			return atomicfile.Blame("read", path, err)
		}
	}
	return nil
}

// unfinished returns this shard's items that may need work, and counts the others as they were.
func (r *run) unfinished() []*item {
	var todo []*item
	for _, it := range r.listing.items {
		if !r.config.Shard.owns(shareOf(it.relative)) {
			continue
		}
		if it.missing {
			if record := r.matcher.replacedAt(it.path, it.relative); record != nil {
				r.recorder.countResumed(record)
				continue
			}
		}
		it.known = r.matcher.byStamp(it)
		if it.known == nil || !r.resume(it) {
			todo = append(todo, it)
		}
	}
	return todo
}
