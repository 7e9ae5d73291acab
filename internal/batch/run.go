// Package batch converts a tree of captures, and keeps a journal from which a killed run resumes. It never parses a
// capture itself.
//
// A run (run.go) has package commit finish or undo what killed runs left, package find list the files, and package
// resume pass over those that are done. Each of the others gets a job (job.go), which converts it to temporary files
// (conversion.go), has package names choose their names, and commits them. The job of a tar or zip file runs a job for
// each of its members (archive.go).
package batch

import (
	"cmp"
	"context"
	"os"
	"slices"
	"sync/atomic"
	"time"

	"example.com/pcapmend/internal/batch/commit"
	"example.com/pcapmend/internal/batch/find"
	"example.com/pcapmend/internal/batch/journal"
	"example.com/pcapmend/internal/batch/names"
	"example.com/pcapmend/internal/batch/resume"
	"example.com/pcapmend/internal/fsys/atomicfile"
	"example.com/pcapmend/internal/fsys/paths"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/repair"
)

// A Result sums up a run.
type Result struct {
	Summary *journal.Summary
	// Resumed counts the files that an earlier run had finished.
	Resumed int64
	// Journal is the journal's path. A dry run has none.
	Journal string
}

// A batchRun is one call of Run.
type batchRun struct {
	config Config
	ctx    context.Context
	stop   context.CancelCauseFunc

	directories *directories
	ledger      *resume.Ledger
	committer   *commit.Committer
	listing     *find.Listing
	namer       *names.Namer
	// read counts the input bytes, for the progress bar.
	read atomic.Int64
}

// Run does the work. A file that fails is in the summary; an error means that the run could not start or go on.
// The result is nil if it could not start.
func Run(ctx context.Context, config Config) (*Result, error) {
	if err := config.validate(); err != nil {
		return nil, err
	}
	if config.System == nil {
		config.System = atomicfile.OS{}
	}
	if config.RetryPauses == nil { // the other run may be stopped, so it is not waited for without end
		config.RetryPauses = []time.Duration{20 * time.Millisecond, 200 * time.Millisecond, time.Second}
	}
	r := &batchRun{config: config}
	r.ctx, r.stop = context.WithCancelCause(ctx)
	defer r.stop(nil)
	if err := r.open(); err != nil {
		return nil, err
	}
	defer r.ledger.Close()
	if err := r.prepare(); err != nil {
		return nil, err
	}
	r.work(r.unfinished())
	return r.finish()
}

// open makes the output directory, and opens the journal.
func (r *batchRun) open() (err error) {
	c := &r.config
	isExposed := false
	switch {
	case c.writesOutDir():
		r.directories = &directories{system: c.System}
		sources := slices.DeleteFunc(slices.Clone(c.Paths), func(path string) bool { return !paths.IsDirectory(path) })
		if isExposed, err = r.directories.makeRoot(c.OutDir, sources); err != nil {
			return err
		}
		c.OutDir = r.directories.root
	case c.OutDir != "":
		c.OutDir = paths.Resolve(c.OutDir + paths.Separator)
	}
	r.ledger, err = resume.Open(c.System, resume.Settings{
		Flags:          c.flags(),
		OutDir:         c.OutDir,
		Journal:        c.journalPath(),
		IsJournalNamed: c.Journal != "",
		InPlace:        c.InPlace,
		Archives:       c.Archives,
		HasGlobs:       len(c.Include)+len(c.Exclude) > 0,
		BeforeSkipping: r.narrowDirectories,
		Stop:           r.stop,
	})
	if err == nil && isExposed {
		r.ledger.LookAt(".", "the output directory was there already, and is more open than the input directory")
	}
	return err
}

// prepare finishes or undoes what killed runs had begun, and lists the files.
func (r *batchRun) prepare() error {
	c := &r.config
	r.committer = &commit.Committer{System: c.System, Record: r.ledger.Write, OwnsShare: c.Shard.OwnsShare}
	if c.writesOutDir() {
		if err := journal.PointTo(c.System, c.OutDir, c.journalPath()); err != nil {
			return err
		}
		if err := r.recover(commit.LeftoversBelow(r.ctx, c.OutDir)); err != nil {
			return err
		}
	}
	r.listing = find.List(r.ctx, c.findRequest())
	if c.InPlace && !c.DryRun && len(r.listing.Leftovers) > 0 {
		if err := r.recover(r.listing.Leftovers); err != nil {
			return err
		}
		r.listing = find.List(r.ctx, c.findRequest())
	}
	if err := r.ctx.Err(); err != nil {
		return err
	}
	r.ledger.Prepare(r.listing)
	for _, dir := range r.listing.Directories {
		if dir.File.Verdict == nil && c.Shard.Owns(dir.File) {
			r.ledger.NoteEntered(dir.File)
		}
	}
	r.namer = names.New(r.listing, c.Options.Write, c.OutDir, c.journalPath())
	for _, path := range c.Paths { // Config.validate has let pass the missing ones that the journal may account for
		if _, err := os.Lstat(path); err != nil && !r.ledger.WasReplaced(path) {
			return atomicfile.Blame("read", path, err)
		}
	}
	return nil
}

func (r *batchRun) recover(leftovers []string) error {
	if len(leftovers) == 0 {
		return nil
	}
	for path, err := range r.committer.Recover(leftovers) {
		reason := text.Name("what an earlier run began cannot be finished or undone: " + err.Error())
		r.ledger.CountUnwritten(&journal.Entry{Relative: text.Name(path), Outcome: journal.Failed, Reason: reason})
	}
	if err := context.Cause(r.ctx); err != nil {
		return err
	}
	return r.ledger.Reload()
}

// unfinished returns this shard's files that may need work, and counts the others as they were.
func (r *batchRun) unfinished() []*resume.Input {
	var todo []*resume.Input
	for _, file := range r.listing.Files {
		if in := (&resume.Input{File: file}); r.config.Shard.Owns(file) && !r.ledger.IsFinished(in) {
			todo = append(todo, in)
		}
	}
	return todo
}

// narrowDirectories closes the directories of a finished file's outputs, if its own have been closed since.
func (r *batchRun) narrowDirectories(file *find.File, hasOutputs bool) error {
	output := r.namer.Natural(file)
	// An archive's outputs lie in a directory of its name.
	if r.config.writesOutDir() && (hasOutputs || paths.IsDirectory(output)) {
		return r.directories.ensureFor(file, output)
	}
	return nil
}

// work gives each file a job, and more while another run is in its way.
func (r *batchRun) work(todo []*resume.Input) {
	if r.config.OnStart != nil {
		r.config.OnStart(totalSize(todo), &r.read)
	}
	groups := groupByName(todo, r.namer)
	for try := 0; len(groups) > 0 && r.ctx.Err() == nil; try++ {
		isLastTry := r.pauseBefore(try)
		inParallel(r.ctx, groups, r.config.Jobs, func(group *nameGroup) {
			if try == 0 {
				r.prepareGroup(group)
			}
			group.inputs = slices.DeleteFunc(group.inputs, func(in *resume.Input) bool {
				return r.ctx.Err() != nil || newJob(r, in, &group.plan).process(isLastTry)
			})
		})
		groups = slices.DeleteFunc(groups, func(group *nameGroup) bool { return len(group.inputs) == 0 })
	}
}

// pauseBefore waits before each try but the first, which has the number 0.
func (r *batchRun) pauseBefore(try int) (isLast bool) {
	if try > 0 {
		select {
		case <-time.After(r.config.RetryPauses[try-1]):
		case <-r.ctx.Done():
		}
	}
	return try == len(r.config.RetryPauses)
}

// prepareGroup drops the files whose content proves them finished, and reserves names for the rest.
func (r *batchRun) prepareGroup(group *nameGroup) {
	before := totalSize(group.inputs)
	group.inputs = slices.DeleteFunc(group.inputs, func(in *resume.Input) bool {
		return r.ctx.Err() == nil && r.ledger.ProveFinished(in)
	})
	r.read.Add(before - totalSize(group.inputs))
	if len(group.inputs) < 2 || r.config.DryRun {
		return
	}
	var requests []*names.Request
	for _, in := range group.inputs {
		if source, isCapture := r.detect(in.File); isCapture {
			requests = append(requests, r.nameRequest(in, source, &group.plan))
		}
	}
	r.namer.Reserve(requests...)
}

func (r *batchRun) detect(file *find.File) (source repair.Source, isCapture bool) {
	if file.Verdict != nil {
		return source, false
	}
	content, _, err := atomicfile.OpenRegular(file.Path)
	if err != nil {
		return source, false
	}
	defer func() { _ = content.Close() }()
	source, err = detect(r.ctx, content, r.config.readOptions(file))
	return source, err == nil
}

func (r *batchRun) nameRequest(in *resume.Input, source repair.Source, plan *names.Plan) *names.Request {
	return &names.Request{
		File:    in.File,
		ID:      r.ledger.IDFor(in),
		Wanted:  r.namer.Wanted(in.File, source),
		Earlier: r.ledger.EarlierOutput(in),
		Plan:    plan,
	}
}

// finish makes all that was done durable, and sums it up.
func (r *batchRun) finish() (*Result, error) {
	var dirErr error
	if r.ctx.Err() == nil {
		r.ledger.SettleVanished()
	}
	if r.config.writesOutDir() {
		dirErr = r.directories.finish(r.listing.Directories)
		for _, dir := range r.directories.lacking {
			r.ledger.LookAt(text.Name(dir), "a directory: "+lacksAttribute)
		}
	}
	summary, resumed, err := r.ledger.Finish()
	result := &Result{Summary: summary, Resumed: resumed, Journal: r.config.journalPath()}
	return result, cmp.Or(context.Cause(r.ctx), dirErr, err)
}
