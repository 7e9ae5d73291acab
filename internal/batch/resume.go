package batch

import (
	"path/filepath"
	"slices"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/batch/journal"
	"example.com/pcapmend/internal/fsys/atomicfile"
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
	// Earlier releases stored no change time on Windows and macOS. With one, the next run need not read the file.
	gainsChangeTime := it.known.place.Stamp.Changed == 0 && it.stamp.Changed != 0
	if it.known.place.Path != it.path || finished && (gainsChangeTime || !slices.Equal(outputs, record.Outputs)) {
		r.stopOn(r.recorder.write(r.moveEntry(it, &record, outputs, present)))
	}
	if finished {
		r.recorder.countResumed(it.known.record)
	}
	return finished
}

// mirrorAgain narrows the directories of an item's outputs, if its own have been closed since the earlier run.
func (r *run) mirrorAgain(it *item, outputs []journal.Output) error {
	if !r.writesOutDir() {
		return nil
	}
	output := r.config.naturalName(it)
	switch {
	case len(outputs) == 0 && !isDirectory(output): // an archive's outputs lie in a directory of its name
		return nil
	case it.member != nil:
		return it.member.opened.makeDirectory(filepath.Dir(output))
	}
	return r.directories.ensure(filepath.Dir(output), filepath.Dir(it.path))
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
	case it.verdict == nil && !last.Unread && singlesOut(r.config.Include, it.relative): // it is now to be listed
		return false
	}
	return last.Stamp.ProvesUntouched(it.stamp) && last.Flags.Options() == r.flags.Options()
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
		stamp, err := filestat.StampAt(path)
		if r.config.InPlace || err != nil || !isAsWritten(*output, path, stamp) {
			return recorded, false
		}
		if path != string(output.Path) || output.Stamp.Changed == 0 {
			output.Stamp = stamp
		}
		output.Path = text.Name(path)
	}
	return outputs, len(outputs) > 0
}

// isAsWritten reports whether the file at a path, which has some stamp, is an output that has not changed.
func isAsWritten(output journal.Output, path string, stamp filestat.Stamp) bool {
	if !output.Stamp.SameContent(stamp) {
		return false
	}
	if output.Stamp.ProvesUntouched(stamp) || output.Stamp.SameFile(stamp) {
		return true
	}
	sum, err := atomicfile.Hash(path)
	return err == nil && sum == output.SHA256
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
	entry.Stamp.Born = it.stamp.Born
	if it.member == nil {
		entry.Stamp = entry.Stamp.WithBorn(it.path)
	}
	if place.Stamp.SameState(it.stamp) {
		entry.Stamp.Changed = it.stamp.Changed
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
