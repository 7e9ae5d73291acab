package batch

import (
	"cmp"
	"errors"
	"io/fs"
	"path/filepath"

	"example.com/pcapmend/internal/batch/commit"
	"example.com/pcapmend/internal/batch/find"
	"example.com/pcapmend/internal/batch/journal"
	"example.com/pcapmend/internal/batch/names"
	"example.com/pcapmend/internal/batch/resume"
	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/fsys/atomicfile"
	"example.com/pcapmend/internal/fsys/paths"
	"example.com/pcapmend/internal/input/archive"
	"example.com/pcapmend/internal/report"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/repair"
)

// A job is one try at one file.
type job struct {
	run  *batchRun
	file *resume.Input
	plan *names.Plan
	// archive is the one that the file lies in, or nil.
	archive  *openedArchive
	progress progress
	entry    journal.Entry

	input *input
	// lock is held from before the first output is written until the journal has the entry.
	lock *commit.Lock
	// temporary holds the paths of the outputs that have not been committed.
	temporary []string
}

func newJob(r *batchRun, file *resume.Input, plan *names.Plan) *job {
	j := &job{run: r, file: file, plan: plan, entry: r.ledger.NewEntry(file), progress: progress{total: &r.read}}
	if file.Member == nil { // a member's bytes are counted as its archive's
		j.progress.size = file.Stamp.Size
	}
	return j
}

// process reports whether it is done with the file. If not, the file is to be tried again.
func (j *job) process(isLastTry bool) bool {
	defer j.unlock()
	err := j.attempt()
	if commit.IsContention(err) && !isLastTry {
		j.progress.takeBack()
		return false
	}
	j.progress.reach(j.file.Stamp.Size)
	if j.entry.Input.SHA256 == "" {
		j.entry.Input.Bytes = j.entry.Stamp.Size
	}
	if _, isBusy := errors.AsType[commit.BusyError](err); isBusy || commit.IsContention(err) {
		find.Skipped(err.Error()).Apply(&j.entry)
		j.entry.Busy = true
	} else if err != nil {
		find.Failed(err).Apply(&j.entry)
	}
	switch {
	case err != nil && j.run.ctx.Err() != nil: // the run was stopped, which says nothing about the file
	case err == resume.ErrGone && j.archive == nil:
		j.run.ledger.NoteVanished(j.file)
	case commit.IsContention(err):
		j.run.ledger.CountUnwritten(&j.entry)
	default:
		j.record()
	}
	return true
}

// attempt gives the entry its outcome, unless it returns an error. A file that is gone, or is a backup that no journal
// names, may be part of a commit that another run has under way. It then waits for that one's lock.
func (j *job) attempt() error {
	path := j.file.Path
	original := commit.WithoutBackupEnding(path)
	if verdict := j.file.Verdict; verdict != nil {
		verdict.Apply(&j.entry)
		if !verdict.Unread || path == original || j.archive != nil {
			return nil
		}
		err := commit.CheckUnlocked(original)
		if err == nil && !paths.Exists(path) {
			return resume.ErrGone
		}
		return err
	}
	intent, err := j.convert()
	if err == resume.ErrGone && j.archive == nil {
		return cmp.Or(commit.CheckUnlocked(original), err)
	}
	if err != nil || intent == nil {
		return err
	}
	if err := j.lock.Commit(intent); err != nil {
		return err
	}
	j.entry = intent.Entry
	j.temporary = nil
	return nil
}

// convert does all that can be done without giving a file a real name. It returns nil if there is nothing to commit.
func (j *job) convert() (intent *commit.Intent, err error) {
	if j.archive != nil {
		j.input, err = j.archive.openMember(j.file.File)
	} else {
		j.input, err = openInput(j.file.Path, j.run.config.System)
	}
	if err != nil {
		return nil, err
	}
	defer j.input.close()
	j.entry.Stamp = j.input.stamp

	c := &conversion{run: j.run, file: j.file.File, input: j.input, progress: &j.progress, takeLock: j.takeLock}
	err = c.produce()
	for _, output := range c.tempOutputs {
		j.temporary = append(j.temporary, output.Path)
	}
	if err == nil && c.isArchiveTakenForCapture() {
		return nil, j.handleNonCapture(repair.ErrNotCapture)
	}
	err = c.account(&j.entry, j.blameOutput(err, c.result.Source))
	if errors.Is(err, repair.ErrNotCapture) {
		return nil, j.handleNonCapture(err)
	}
	if change := j.input.checkUnchanged(); change != nil { // that would explain any error
		return nil, change
	}
	if err != nil || len(c.tempOutputs) == 0 {
		return nil, err
	}
	return j.planCommit(c)
}

// takeLock makes the output's directory, and takes the lock there.
func (j *job) takeLock() (_ *commit.Lock, err error) {
	output := j.run.namer.Natural(j.file.File)
	if j.run.config.InPlace {
		err = commit.CheckReplaceable(j.input.file, j.input.origin.Info)
	} else {
		err = j.run.directories.ensureFor(j.file.File, output)
	}
	if err == nil {
		j.lock, err = j.run.committer.Lock(output)
	}
	return j.lock, err
}

func (j *job) unlock() {
	if j.lock != nil {
		_ = j.lock.Release(j.temporary...) // the next run clears away what stays
	}
}

// blameOutput restates an error on a hidden file as one on the output, which is the name that the user knows.
func (j *job) blameOutput(err error, source repair.Source) error {
	pathErr, ok := errors.AsType[*fs.PathError](err)
	if !ok {
		return err
	}
	isTemporary := j.lock != nil && pathErr.Path == j.lock.TempPath()
	if !isTemporary && !commit.IsLeftover(filepath.Base(pathErr.Path)) {
		return err
	}
	return atomicfile.Blame("write", j.run.namer.Wanted(j.file.File, source).String(), err)
}

// handleNonCapture gives its outcome to an open input in which no capture was found.
func (j *job) handleNonCapture(err error) error {
	var kind archive.Format
	if j.archive == nil { // an archive within another has been entered by the walk
		kind = archive.Identify(j.input.section(), j.file.Path)
	}
	j.entry.Archive = string(kind)
	switch {
	case kind != "" && j.run.config.Archives:
		return walkArchive(j, kind)
	case kind != "":
		description := "a " + string(kind) + " archive: --archives with --out-dir takes the captures in it"
		err = format.NotReadError{Description: description, MayHoldPackets: true}
	}
	judgeNonCapture(j.file.File, j.input.section(), err).Apply(&j.entry)
	return nil
}

// planCommit decides where the outputs go, and what becomes of the original.
func (j *job) planCommit(c *conversion) (*commit.Intent, error) {
	request := j.run.nameRequest(j.file, c.result.Source, j.plan)
	request.SHA256 = j.entry.Input.SHA256
	destinations, err := j.run.namer.Choose(request, c.tempOutputs)
	if err != nil {
		return nil, err
	}
	intent := &commit.Intent{Entry: j.entry}
	for i, to := range destinations {
		if to.IsLastCopy { // its backup is no part of the commit: it stays if that is undone, and the next try finds it
			backup, err := commit.BackUpOnce(j.run.config.System, to.Path)
			if err != nil {
				return nil, atomicfile.Blame("keep", to.Path, err)
			}
			intent.Note("it was overwritten since an earlier run, whose output is kept as " + filepath.Base(backup))
			to.Replaces = paths.Exists(to.Path)
		}
		output := report.Output{Path: text.Name(to.Path), Output: c.tempOutputs[i]}
		intent.Add(c.tempOutputs[i].Path, journal.Output{Output: output}, to.Replaces)
	}
	c.noteShortfall(intent)
	if j.run.config.InPlace {
		return intent, c.planReplacement(intent)
	}
	return intent, nil
}

// record journals the entry. If it cannot, the run stops, and the intent stays to tell the next what was done.
func (j *job) record() {
	err := j.run.ledger.Write(&j.entry)
	switch {
	case err != nil && len(j.entry.Outputs) > 0:
		j.lock.KeepIntent()
	case err != nil:
	case j.archive != nil && j.entry.Outcome.IsSuccess():
		j.archive.awaitEnd(j.file, new(j.entry))
	default:
		j.run.ledger.Count(&j.entry)
	}
}
