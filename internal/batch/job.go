package batch

import (
	"cmp"
	"errors"
	"path/filepath"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/batch/journal"
	"example.com/pcapmend/internal/fsys/access"
	"example.com/pcapmend/internal/report"
	"example.com/pcapmend/internal/text"
)

// A contentionError says that another run, or another program, has come between. It is no fact about the file, so it
// is not journalled, and the file is tried again.
type contentionError string

func (e contentionError) Error() string { return string(e) }

const (
	errReplaced contentionError = "another file took its name while it was read"
	errInUse    contentionError = "another program has it open, so it was left alone"
)

// A job is one try at one file.
type job struct {
	run      *run
	item     *item
	family   *family
	progress progress
	entry    journal.Entry

	input *input
	// damage is that of the latest reading of the input.
	damage report.DamageMap
	// lock is held from before the first output is staged until the journal has the entry.
	lock *familyLock
	// staged holds the outputs under their hidden names, and shortfall the rights that they could not be given.
	staged    []convert.Output
	shortfall access.Shortfall
	// unresolved says that the lock's file holds an intent that the next run must finish or undo.
	unresolved bool
}

func newJob(r *run, it *item, f *family) *job {
	j := &job{run: r, item: it, family: f, progress: progress{total: &r.read, size: it.stamp.Size}}
	j.entry = journal.Entry{
		ID:       text.Name(r.recorder.idFor(it)),
		Relative: text.Name(filepath.ToSlash(it.relative)),
		Flags:    r.flags,
		Input:    report.Input{Path: text.Name(it.path)},
		Stamp:    it.stamp,
		Account:  report.AccountOf(convert.Result{}),
	}
	if it.member != nil {
		j.entry.Member = text.Name(it.member.file.Name)
		j.progress.size = 0 // the archive's own bytes are counted
	}
	return j
}

// process reports whether it is done with the file. If not, the file is to be tried again.
func (j *job) process(isLastTry bool) bool {
	defer j.cleanUp()
	var err error
	if j.item.verdict != nil {
		j.setVerdict(j.item.verdict)
		err = checkNotInCommit(j.item)
	} else {
		err = j.convert()
	}
	if err == errGone && j.item.member == nil {
		err = cmp.Or(checkUnlocked(backupPattern.ReplaceAllString(j.item.path, "")), err)
	}
	_, isContended := errors.AsType[contentionError](err)
	if isContended && !isLastTry {
		j.progress.takeBack()
		return false
	}
	j.progress.reach(j.item.stamp.Size)
	if j.entry.Input.SHA256 == "" {
		j.entry.Input.Bytes = j.entry.Stamp.Size
	}
	if err != nil {
		j.setError(err)
	}
	switch {
	case err != nil && j.run.ctx.Err() != nil: // the run was stopped, which says nothing about the file
	case err == errGone && j.item.member == nil:
		j.run.noteVanished(j.item)
	case isContended:
		j.run.recorder.countUnwritten(&j.entry)
	default:
		j.record()
	}
	return true
}

func (j *job) convert() error {
	intent, err := j.stage()
	if err != nil || intent == nil {
		return err
	}
	c := &commit{system: j.run.system, lock: j.lock, intent: intent}
	j.unresolved, err = c.run()
	if err == nil {
		j.entry = intent.Entry
		j.staged = nil
	}
	return err
}

// record ends the run if the journal cannot be written. The intent then stays, and tells the next run what was done.
func (j *job) record() {
	if err := j.run.recorder.write(&j.entry); err != nil {
		j.unresolved = j.unresolved || len(j.entry.Outputs) > 0
		j.run.stop(err)
		return
	}
	if j.item.member != nil && j.entry.Outcome.IsSuccess() {
		j.item.member.opened.awaitEnd(j.item, j.entry)
		return
	}
	j.run.recorder.count(&j.entry)
}

func (j *job) cleanUp() {
	if j.lock == nil {
		return
	}
	if j.unresolved {
		j.lock.abandon()
		return
	}
	for _, output := range j.staged {
		j.run.system.Remove(output.Path) // the next run clears away what stays
	}
	j.lock.release()
}

func (j *job) setVerdict(v *verdict) {
	j.entry.Outcome = v.outcome
	j.entry.Reason = text.Name(v.reason)
	j.entry.Unread = v.unread
}

func (j *job) setError(err error) {
	_, isBusy := errors.AsType[busyError](err)
	_, isContended := errors.AsType[contentionError](err)
	switch {
	case isBusy, isContended:
		j.setVerdict(skipped(err.Error()))
		j.entry.Busy = true
	default:
		j.setVerdict(failed(err))
	}
}

// reasonOf words an error for someone who cannot be asked.
func reasonOf(err error) string {
	if advice := report.Advice(err); advice != "" {
		return err.Error() + "; " + advice
	}
	return err.Error()
}
