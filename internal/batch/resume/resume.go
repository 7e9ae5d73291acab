// Package resume decides which files an earlier run has finished, and keeps the account of this one.
//
// A file is first recognised as one that the journal knows. Its path alone proves nothing, as trees move and other
// files take old names. A stamp that shows it untouched does, and costs no reading. Failing that, it is known by its
// inode and creation time together, or by the SHA-256 of as many bytes as it had. Each journalled file is matched with
// one input at most. A file that is recognised is finished if it has not changed, the flags are the same, and its
// outputs are as they were written. If it has moved, the journal gets a line that says so, and it still counts once.
package resume

import (
	"path/filepath"
	"slices"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/batch/journal"
	"example.com/pcapmend/internal/fsys/atomicfile"
	"example.com/pcapmend/internal/fsys/filestat"
	"example.com/pcapmend/internal/fsys/paths"
	"example.com/pcapmend/internal/text"
)

// IsFinished reports whether stamps alone show an input to be finished. It is then counted.
func (l *Ledger) IsFinished(in *Input) bool {
	if in.Missing {
		if record := l.matcher.replacedAt(in.Path, in.Relative); record != nil {
			l.countResumed(record)
			return true
		}
	}
	in.known = l.matcher.byStamp(in)
	return l.resume(in)
}

// ProveFinished tries harder with an input that IsFinished did not recognise, or with a member. It may read all of it.
func (l *Ledger) ProveFinished(in *Input) bool {
	switch {
	case in.known != nil:
		return false
	case in.Member != nil:
		in.known = l.matcher.findMember(in)
	default:
		in.known = l.matcher.byContent(in)
	}
	return l.resume(in)
}

// WasReplaced reports whether a named path is missing because a run in place gave its file another name.
func (l *Ledger) WasReplaced(path string) bool {
	return l.matcher.replacedAt(paths.Resolve(path), filepath.Base(path)) != nil
}

// resume brings the journal up to date with where a known input is, and reports whether it is finished.
func (l *Ledger) resume(in *Input) bool {
	if in.known == nil || in.known.replaced {
		return false
	}
	record := l.snapshot(in.known.record)
	outputs, present := l.locateOutputs(in, record.Outputs)
	finished := l.isFinished(in, present)
	if finished && l.settings.BeforeSkipping(in.File, len(outputs) > 0) != nil {
		finished = false // the job meets the error again
	}
	// Earlier releases stored no change time on Windows and macOS. With one, the next run need not read the file.
	gainsChangeTime := in.known.place.Stamp.Changed == 0 && in.Stamp.Changed != 0
	if in.known.place.Path != in.Path || finished && (gainsChangeTime || !slices.Equal(outputs, record.Outputs)) {
		_ = l.Write(l.moveEntry(in, &record, outputs, present)) // an error has stopped the run
	}
	if finished {
		l.countResumed(in.known.record)
	}
	return finished
}

// isFinished reports whether an input was done with these options, and nothing has changed since.
func (l *Ledger) isFinished(in *Input, outputsPresent bool) bool {
	place := in.known.place
	switch {
	case in.HasFailed():
		return false
	case l.settings.Archives && l.wasArchive(in):
		return l.resumeArchive(in)
	case place.Trouble != nil:
		return l.staysSkipped(in, place.Trouble)
	case in.Verdict != nil, !place.Stamp.SameState(in.Stamp), place.Flags.Options() != l.settings.Flags.Options():
		return false
	}
	return l.settings.InPlace || outputsPresent && place.Relative == filepath.ToSlash(in.Relative)
}

func (l *Ledger) staysSkipped(in *Input, last *journal.Entry) bool {
	switch {
	case last.Outcome != journal.Skipped, last.Busy:
		return false
	case last.Stamp.Inode != in.Stamp.Inode: // also the first release's entries, which do not say what is unread
		return false
	case in.Verdict != nil && in.Verdict.Unread != last.Unread:
		return false
	case in.Verdict == nil && (!last.Unread || last.Unidentified) && in.Selected: // it is now to be listed
		return false
	}
	return last.Stamp.ProvesUntouched(in.Stamp) && last.Flags.Options() == l.settings.Flags.Options()
}

// locateOutputs returns a known input's outputs with the paths that they have now, and whether all are as they were.
func (l *Ledger) locateOutputs(in *Input, recorded []journal.Output) (outputs []journal.Output, present bool) {
	place := in.known.place
	outputs = slices.Clone(recorded)
	for i := range outputs {
		output := &outputs[i]
		if place.Flags.InPlace() {
			if string(output.Path) == place.Path {
				output.Path = text.Name(in.Path)
			}
			continue
		}
		path := paths.Rebase(string(output.Path), place.Flags.OutDir(), l.settings.OutDir)
		stamp, err := filestat.StampAt(path)
		if l.settings.InPlace || err != nil || !isAsWritten(*output, path, stamp) {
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
	return output.Stamp.ProvesUntouched(stamp) || output.Stamp.SameFile(stamp) || atomicfile.Holds(path, output.SHA256)
}

// moveEntry says where a known input is now, and nothing else.
func (l *Ledger) moveEntry(in *Input, record *journal.Record, outputs []journal.Output, present bool) *journal.Entry {
	place := in.known.place
	entry := new(l.NewEntry(in))
	entry.MovedFrom = text.Name(place.Path)
	entry.Member = ""
	entry.Outcome = journal.Unchanged
	entry.Flags = place.Flags
	entry.Stamp = place.Stamp
	entry.Outputs = outputs
	entry.Input.Content = convert.Content{Bytes: place.Stamp.Size, SHA256: place.SHA256}
	entry.Stamp.Inode = in.Stamp.Inode
	entry.Stamp.Born = in.Stamp.Born
	if in.Member == nil {
		entry.Stamp = entry.Stamp.WithBorn(in.Path)
	}
	if place.Stamp.SameState(in.Stamp) {
		entry.Stamp.Changed = in.Stamp.Changed
	}
	switch {
	case place.Trouble != nil:
		entry.Outcome = place.Trouble.Outcome
	case !place.Flags.InPlace(): // the outputs still lie where the old relative path put them
		entry.Relative = text.Name(place.Relative)
	}
	if present && !place.Flags.InPlace() {
		entry.Flags = journal.NewFlags(place.Flags.Options(), l.settings.OutDir)
	}
	backup := filepath.Join(filepath.Dir(in.Path), filepath.Base(string(record.Backup)))
	if record.Backup != "" && paths.Exists(backup) {
		entry.Backup = text.Name(backup)
	}
	return entry
}
