package resume

import (
	"fmt"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/batch/find"
	"example.com/pcapmend/internal/batch/journal"
	"example.com/pcapmend/internal/fsys/atomicfile"
	"example.com/pcapmend/internal/report"
	"example.com/pcapmend/internal/text"
)

// Settings are what a Ledger must know of its run.
type Settings struct {
	Flags journal.Flags
	// OutDir is resolved. Journal is too, and is empty in a dry run.
	OutDir, Journal string
	// IsJournalNamed says that the user chose where the journal lies, so that it does not move with a tree.
	IsJournalNamed              bool
	InPlace, Archives, HasGlobs bool

	// BeforeSkipping is called for a file that is finished. If it fails, the file is worked on again.
	BeforeSkipping func(file *find.File, hasOutputs bool) error
	// Stop ends the run. It is called when the journal cannot be written.
	Stop func(error)
}

// A Ledger knows what earlier runs have done, and puts what this one does in the journal and in the summary.
// It is safe for concurrent use.
type Ledger struct {
	settings Settings
	// writer is nil in a dry run.
	writer *journal.Writer
	// history is what the journals said at the start. Its records, but not the set of them, follow this run.
	history *journal.History
	matcher *matcher

	// mutex guards the records of the history, and the fields below.
	mutex   sync.Mutex
	summary *journal.Summary
	// met holds the records of this run's files, and says which were worked on. Several files can share a record, so
	// they are counted at the end.
	met      map[*journal.Record]bool
	vanished []*Input
}

// An Input is a file, with what the journal knows it as.
type Input struct {
	*find.File
	// known is nil for a new file, or one that is yet to be recognised.
	known *candidate
}

// Trouble returns the last entry about a known input if that was skipped or failed, and otherwise nil.
func (in *Input) Trouble() *journal.Entry { return in.known.place.Trouble }

// Open locks and reads the run's journal. The caller closes the Ledger.
func Open(system atomicfile.System, settings Settings) (*Ledger, error) {
	l := &Ledger{settings: settings, history: &journal.History{}, summary: journal.NewSummary()}
	l.met = map[*journal.Record]bool{}
	if settings.Journal == "" {
		return l, nil
	}
	var err error
	if l.writer, err = journal.Open(system, settings.Journal); err != nil {
		return nil, err
	}
	if err := l.Reload(); err != nil {
		l.Close()
		return nil, err
	}
	return l, nil
}

// Reload reads the journal, and those of other shards, so that their number may change between runs.
func (l *Ledger) Reload() (err error) {
	journals := journal.In(filepath.Dir(l.settings.Journal))
	if !slices.Contains(journals, l.settings.Journal) {
		journals = append(journals, l.settings.Journal)
	}
	l.history, err = journal.Load(journals)
	if err == nil && l.history.Torn > 0 {
		l.writer.Tidy()
	}
	return err
}

// Prepare tells the Ledger which files there are, and marks the backups among them. It comes before any is asked about.
func (l *Ledger) Prepare(found *find.Listing) {
	found.MarkBackups(l.history.Backups)
	l.matcher = newMatcher(&l.settings, l.history, found.Seen)
}

// NewEntry starts an entry about an input.
func (l *Ledger) NewEntry(in *Input) journal.Entry {
	entry := journal.Entry{
		ID:       text.Name(l.IDFor(in)),
		Relative: text.Name(filepath.ToSlash(in.Relative)),
		Flags:    l.settings.Flags,
		Input:    report.Input{Path: text.Name(in.Path)},
		Stamp:    in.Stamp,
		Account:  report.AccountOf(convert.Result{}),
	}
	if in.Member != nil {
		entry.Member = text.Name(in.Member.Name)
	}
	return entry
}

// IDFor returns the ID of the entries about an input. A new file gets its path, unless another file has had that.
func (l *Ledger) IDFor(in *Input) string {
	if in.known != nil {
		return in.known.record.ID
	}
	id := in.Path
	below := "/" // no file lies below a file
	if in.Member != nil {
		below = journal.MemberMark // but a member can
	}
	for n := 2; l.history.Records[id] != nil; n++ {
		id = fmt.Sprintf("%s%s%d", in.Path, below, n)
	}
	return id
}

// EarlierOutput returns the path of an output that an earlier run made of an input in its output directory, or "".
func (l *Ledger) EarlierOutput(in *Input) string {
	if in.known == nil || l.settings.InPlace {
		return ""
	}
	if outputs := l.snapshot(in.known.record).Outputs; len(outputs) > 0 {
		return string(outputs[0].Path)
	}
	return ""
}

// Write appends an entry to the journal, and stops the run if it cannot. The only record of a replaced original is
// synced at once.
func (l *Ledger) Write(entry *journal.Entry) error {
	if l.writer == nil {
		return nil
	}
	record := l.history.Records[entry.FileID()]
	var latest time.Time
	if record != nil {
		latest = l.snapshot(record).Latest
	}
	err := l.writer.Append(entry, latest)
	if err == nil && entry.ReplacedInput() {
		err = l.writer.Sync()
	}
	if err != nil {
		l.settings.Stop(err)
	} else if record != nil {
		l.mutex.Lock()
		defer l.mutex.Unlock()
		record.Add(entry)
	}
	return err
}

// snapshot returns a copy of a record, whose Outputs, Backup and Latest can be read without the mutex.
func (l *Ledger) snapshot(record *journal.Record) journal.Record {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	return *record
}

// View sums up the entries about an input that the journal knows.
func (l *Ledger) View(in *Input) *journal.Entry {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	return in.known.record.View()
}

// Count puts an entry that was written in the summary, as part of its record if it has one.
func (l *Ledger) Count(entry *journal.Entry) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if record := l.history.Records[entry.FileID()]; record != nil {
		l.met[record] = true
	} else {
		l.summary.Add(entry)
	}
}

// CountUnwritten puts in the summary what is true of this run only.
func (l *Ledger) CountUnwritten(entry *journal.Entry) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.summary.AddOutcome(entry)
}

func (l *Ledger) countResumed(record *journal.Record) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if _, met := l.met[record]; !met {
		l.met[record] = false
	}
}

// LookAt lists something that is no input. No work may be under way.
func (l *Ledger) LookAt(path, reason text.Name) {
	l.summary.Looks = append(l.summary.Looks, journal.Look{Path: path, Outcome: journal.Unchanged, Reason: reason})
}

// Finish makes the journal durable, and sums up the run. Resumed counts the files that earlier runs had finished.
// It is called once, after all work.
func (l *Ledger) Finish() (summary *journal.Summary, resumed int64, err error) {
	for record, workedOn := range l.met {
		l.summary.AddOutcome(record.View())
		if !workedOn {
			resumed++
		}
	}
	l.summary.SortLooks()
	if l.writer != nil {
		err = l.writer.Finish()
	}
	return l.summary, resumed, err
}

// Close releases the journal's lock.
func (l *Ledger) Close() {
	if l.writer != nil {
		l.writer.Close()
	}
}
