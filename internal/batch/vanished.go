package batch

import (
	"errors"

	"example.com/pcapmend/internal/batch/journal"
	"example.com/pcapmend/internal/fsys/filestat"
	"example.com/pcapmend/internal/text"
)

// errGone is a failure, since the file's disk may have been unmounted, unless another run is shown to be the cause.
var errGone = errors.New("it was moved or removed after it was found, or its disk was unmounted")

func (r *run) noteVanished(it *item) {
	r.vanishedMutex.Lock()
	defer r.vanishedMutex.Unlock()
	r.vanished = append(r.vanished, it)
}

// settleVanished gives their outcomes to the files that were gone when their turn came. It comes after all other work,
// so that the journals are read once.
func (r *run) settleVanished() {
	if len(r.vanished) == 0 || r.ctx.Err() != nil {
		return
	}
	replaced := r.replacedByOthers()
	for _, it := range r.vanished {
		if it.known == nil {
			it.known = r.matcher.lastAt(it.path)
		}
		j := newJob(r, it, nil)
		j.entry.Input.Bytes = it.stamp.Size
		if r.isExplained(it, replaced) {
			j.setVerdict(skipped("another run has dealt with it"))
			r.recorder.countUnwritten(&j.entry)
		} else {
			j.setError(errGone)
			j.record()
		}
	}
}

// replacedByOthers returns the stamps of the originals that runs in place have replaced, by their paths. It asks the
// journals beside this run's, and those above the vanished files.
func (r *run) replacedByOthers() map[text.Name][]filestat.Stamp {
	paths := []string{r.config.journalPath()}
	for _, it := range r.vanished {
		paths = append(paths, it.path)
	}
	replaced := map[text.Name][]filestat.Stamp{}
	readJournals(journalsAbove(paths), func(entry *journal.Entry) {
		if entry.ReplacedInput() {
			replaced[entry.Input.Path] = append(replaced[entry.Input.Path], entry.Stamp)
		}
	})
	return replaced
}

// isExplained reports whether a run in place has replaced a vanished file, or had it as a backup for a moment.
func (r *run) isExplained(it *item, replaced map[text.Name][]filestat.Stamp) bool {
	original := backupPattern.ReplaceAllString(it.path, "")
	if original == it.path && !r.config.InPlace { // it is missing from the output directory all the same
		return false
	}
	isUnseen := it.stamp == filestat.Stamp{} // it went while its directory was read
	for _, stamp := range replaced[text.Name(original)] {
		if isUnseen || stamp.SameContent(it.stamp) {
			return true
		}
	}
	// That run's journal may be elsewhere. The file is then under its backup's name, or back under its own.
	for _, path := range []string{original, original + backupExtension} {
		stamp, err := filestat.StampAt(path)
		if err == nil && path != it.path && (isUnseen || stamp.SameContent(it.stamp) && stamp.SameInode(it.stamp)) {
			return true
		}
	}
	return false
}
