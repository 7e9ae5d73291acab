package batch

import (
	"os"
	"path/filepath"
	"slices"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/batch/journal"
	"example.com/pcapmend/internal/fsys/filestat"
	"example.com/pcapmend/internal/report"
	"example.com/pcapmend/internal/text"
)

// resume brings the journal up to date with where a known item is, and reports whether it is finished.
func (r *run) resume(it *item) bool {
	if it.known.replaced {
		return false
	}
	record := r.recorder.snapshot(it.known.record)
	outputs, present := r.locateOutputs(it, record.Outputs)
	finished := r.isFinished(it, present)
	if finished && r.mirrorAgain(it, outputs) != nil {
		finished = false // the job meets the error again
	}
	if it.known.place.Path != it.path || finished && !slices.Equal(outputs, record.Outputs) {
		r.stopOn(r.recorder.write(r.moveEntry(it, &record, outputs, present)))
	}
	if finished {
		r.recorder.countResumed(it.known.record)
	}
	return finished
}

// mirrorAgain narrows the directories of an item's outputs, if its own have been closed since the earlier run.
func (r *run) mirrorAgain(it *item, outputs []journal.Output) error {
	if !r.writesOutDir() || it.member != nil || len(outputs) == 0 {
		return nil
	}
	return r.directories.ensure(filepath.Dir(r.config.naturalName(it)), filepath.Dir(it.path))
}

// isFinished reports whether an item was done with these options, and nothing has changed since.
func (r *run) isFinished(it *item, outputsPresent bool) bool {
	place := it.known.place
	switch {
	case it.verdict != nil && it.verdict.outcome == journal.Failed:
		return false
	case r.config.Archives && r.wasArchive(it):
		return r.resumeArchive(it)
	case place.Trouble != nil:
		return r.staysSkipped(it, place.Trouble)
	case it.verdict != nil, !place.Stamp.SameState(it.stamp), place.Flags.Options() != r.flags.Options():
		return false
	}
	return r.config.InPlace || outputsPresent && place.Relative == filepath.ToSlash(it.relative)
}

func (r *run) staysSkipped(it *item, last *journal.Entry) bool {
	switch {
	case last.Outcome != journal.Skipped, last.Busy:
		return false
	case last.Stamp.Inode != it.stamp.Inode: // also the first release's entries, which do not say what is unread
		return false
	case it.verdict != nil && it.verdict.unread != last.Unread:
		return false
	}
	return last.Stamp.SameState(it.stamp) && last.Flags.Options() == r.flags.Options()
}

// locateOutputs returns a known item's outputs with the paths that they have now, and whether all are as they were.
func (r *run) locateOutputs(it *item, recorded []journal.Output) (outputs []journal.Output, present bool) {
	place := it.known.place
	outputs = slices.Clone(recorded)
	for i := range outputs {
		output := &outputs[i]
		if place.Flags.InPlace() {
			if string(output.Path) == place.Path {
				output.Path = text.Name(it.path)
			}
			continue
		}
		path := rebase(string(output.Path), place.Flags.OutDir(), r.config.OutDir)
		info, err := os.Lstat(path)
		if r.config.InPlace || err != nil || !journal.StampOf(info).SameContent(output.Stamp) {
			return recorded, false
		}
		output.Path = text.Name(path)
	}
	return outputs, len(outputs) > 0
}

// moveEntry says where a known item is now, and nothing else.
func (r *run) moveEntry(it *item, record *journal.Record, outputs []journal.Output, present bool) *journal.Entry {
	place := it.known.place
	entry := &journal.Entry{
		ID:        text.Name(record.ID),
		MovedFrom: text.Name(place.Path),
		Relative:  text.Name(filepath.ToSlash(it.relative)),
		Outcome:   journal.Unchanged,
		Flags:     place.Flags,
		Input:     report.Input{Path: text.Name(it.path)},
		Stamp:     place.Stamp,
		Account:   report.AccountOf(convert.Result{}),
		Outputs:   outputs,
	}
	entry.Input.Content = convert.Content{Bytes: place.Stamp.Size, SHA256: place.SHA256}
	entry.Stamp.Inode = it.stamp.Inode
	entry.Stamp.Born = filestat.Born(it.path)
	if it.member != nil {
		entry.Stamp.Born = it.stamp.Born
	}
	switch {
	case place.Trouble != nil:
		entry.Outcome = place.Trouble.Outcome
	case !place.Flags.InPlace(): // the outputs still lie where the old relative path put them
		entry.Relative = text.Name(place.Relative)
	}
	if present && !place.Flags.InPlace() {
		entry.Flags = journal.NewFlags(place.Flags.Options(), r.config.OutDir)
	}
	backup := filepath.Join(filepath.Dir(it.path), filepath.Base(string(record.Backup)))
	if record.Backup != "" && exists(backup) {
		entry.Backup = text.Name(backup)
	}
	return entry
}
