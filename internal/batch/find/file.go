package find

import (
	"slices"
	"sync"

	"example.com/pcapmend/internal/batch/commit"
	"example.com/pcapmend/internal/batch/journal"
	"example.com/pcapmend/internal/fsys/filestat"
	"example.com/pcapmend/internal/fsys/paths"
	"example.com/pcapmend/internal/input/archive"
	"example.com/pcapmend/internal/output/filename"
	"example.com/pcapmend/internal/report"
	"example.com/pcapmend/internal/text"
)

// A File is one that was found, in a directory or in an archive.
type File struct {
	// Path is absolute. Relative is where the output goes below the output directory.
	Path, Relative string
	// Stamp is as it was when the file was found. A member has its archive's, with its own size.
	Stamp filestat.Stamp
	// Missing says that the user gave a path at which nothing is.
	Missing bool
	// Selected says that a glob of --include has singled the file out.
	Selected bool
	// Verdict is set if the outcome is known without reading the file.
	Verdict *Verdict
	// Member is set for a file that lies in Archive.
	Member  *archive.Member
	Archive *File
	// named says that the user gave this very path.
	named bool
}

// SuggestsPackets reports whether the file's name or the user's glob says that it holds packets.
func (f *File) SuggestsPackets() bool { return f.Selected || filename.HintsAtPackets(f.Path) }

// HasFailed reports whether the file could not even be looked at.
func (f *File) HasFailed() bool { return f.Verdict != nil && f.Verdict.outcome == journal.Failed }

// A Verdict is the outcome of a file that is not converted.
type Verdict struct {
	outcome journal.Outcome
	Reason  string
	// Unread says that a skipped file may hold packets, and so is listed to look at.
	Unread bool
	// Unidentified says that nothing speaks for packets in an unread file either, so that it is only counted.
	Unidentified bool
}

// Skipped is the verdict on a file that holds no packets, or whose packets are dealt with elsewhere.
func Skipped(reason string) *Verdict { return &Verdict{outcome: journal.Skipped, Reason: reason} }

// Unread is the verdict on a file that is skipped although it may hold packets.
func Unread(reason string) *Verdict {
	return &Verdict{outcome: journal.Skipped, Reason: reason, Unread: true}
}

// Failed is the verdict on a file that has met an error.
func Failed(err error) *Verdict { return &Verdict{outcome: journal.Failed, Reason: ReasonOf(err)} }

// ReasonOf words an error, with what can be done about it.
func ReasonOf(err error) string {
	if advice := report.Advice(err); advice != "" {
		return err.Error() + "; " + advice
	}
	return err.Error()
}

// Apply puts the verdict in an entry.
func (v *Verdict) Apply(entry *journal.Entry) {
	entry.Outcome = v.outcome
	entry.Reason = text.Name(v.Reason)
	entry.Unread = v.Unread && v.outcome == journal.Skipped
	entry.Unidentified = v.Unidentified
}

// MarkBackups keeps backups from being taken for captures. One that no journal names may be the only copy of
// something, so it is listed to look at. With an output directory, one that the user names is converted.
func (l *Listing) MarkBackups(own journal.Backups) {
	others := sync.OnceValue(l.backupsOfOtherRuns)
	for _, file := range l.Files {
		switch {
		case file.Verdict != nil, !commit.IsBackupName(file.Path), file.named && !l.request.InPlace:
		case own.Has(file.Path, file.Stamp.Size), others().Has(file.Path, file.Stamp.Size):
			file.Verdict = Skipped("a backup")
		default:
			file.Verdict = Unread("it is named like a backup, but no journal here says what of")
		}
	}
	if l.request.InPlace { // a backup that the journal names is counted with its capture
		l.Files = slices.DeleteFunc(l.Files, func(file *File) bool { return own.Has(file.Path, file.Stamp.Size) })
	}
}

// backupsOfOtherRuns reads the journals in the tree and above it.
func (l *Listing) backupsOfOtherRuns() journal.Backups {
	var roots []string
	for _, path := range slices.Concat(l.request.Paths, l.request.Listed) {
		roots = append(roots, paths.Resolve(path))
	}
	backups := journal.Backups{}
	journal.ReadOthers(slices.Concat(l.journals, journal.Above(roots)), backups.Add)
	return backups
}
