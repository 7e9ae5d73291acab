package batch

import (
	"fmt"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"example.com/pcapmend/internal/batch/journal"
	"example.com/pcapmend/internal/fsys/atomicfile"
	"example.com/pcapmend/internal/text"
)

// A recorder puts entries in the journal and in the summary. It is safe for concurrent use.
type recorder struct {
	// writer is nil in a dry run.
	writer *journal.Writer
	// history is what the journals said at the start. Its records, but not the set of them, follow this run.
	history *journal.History

	// mutex guards the records of the history, and the fields below.
	mutex   sync.Mutex
	summary *journal.Summary
	// met holds the records of this run's files, and says which were worked on. Several files can share a record, so
	// they are counted at the end.
	met map[*journal.Record]bool
}

func newRecorder() *recorder {
	return &recorder{history: &journal.History{}, summary: journal.NewSummary(), met: map[*journal.Record]bool{}}
}

func (r *recorder) open(system atomicfile.System, path string) (err error) {
	r.writer, err = journal.Open(system, path)
	if err != nil {
		return err
	}
	return r.load()
}

// load also reads the journals of other shards, so that their number may change between runs.
func (r *recorder) load() (err error) {
	paths := journal.In(filepath.Dir(r.path()))
	if !slices.Contains(paths, r.path()) {
		paths = append(paths, r.path())
	}
	r.history, err = journal.Load(paths)
	if err == nil && r.history.Torn > 0 {
		r.writer.Tidy()
	}
	return err
}

// path returns that of the journal, or "" in a dry run.
func (r *recorder) path() string {
	if r.writer == nil {
		return ""
	}
	return r.writer.Path
}

// idFor returns the ID of the entries about an item. A new file gets its path, unless another file has had that.
func (r *recorder) idFor(it *item) string {
	if it.known != nil {
		return it.known.record.ID
	}
	id := it.path
	below := "/" // no file lies below a file
	if it.member != nil {
		below = memberMark // but a member can
	}
	for n := 2; r.history.Records[id] != nil; n++ {
		id = fmt.Sprintf("%s%s%d", it.path, below, n)
	}
	return id
}

// write appends an entry to the journal. The only record of a replaced original is synced at once.
func (r *recorder) write(entry *journal.Entry) error {
	if r.writer == nil {
		return nil
	}
	record := r.history.Records[entry.FileID()]
	var latest time.Time
	if record != nil {
		latest = r.snapshot(record).Latest
	}
	err := r.writer.Append(entry, latest)
	if err == nil && entry.ReplacedInput() {
		err = r.writer.Sync()
	}
	if err == nil && record != nil {
		r.mutex.Lock()
		defer r.mutex.Unlock()
		record.Add(entry)
	}
	return err
}

// snapshot returns a copy of a record, whose Outputs, Backup and Latest can be read without the mutex.
func (r *recorder) snapshot(record *journal.Record) journal.Record {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return *record
}

// view is Record.View for a record that may be changing.
func (r *recorder) view(record *journal.Record) *journal.Entry {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return record.View()
}

// count puts an entry that was written in the summary, as part of its record if it has one.
func (r *recorder) count(entry *journal.Entry) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if record := r.history.Records[entry.FileID()]; record != nil {
		r.met[record] = true
	} else {
		r.summary.Add(entry)
	}
}

// countUnwritten puts in the summary what is true of this run only.
func (r *recorder) countUnwritten(entry *journal.Entry) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.summary.AddOutcome(entry)
}

func (r *recorder) countResumed(record *journal.Record) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if _, met := r.met[record]; !met {
		r.met[record] = false
	}
}

// lookAt lists something that is no input.
func (r *recorder) lookAt(path, reason text.Name) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.summary.Looks = append(r.summary.Looks, journal.Look{Path: path, Outcome: journal.Unchanged, Reason: reason})
}

func (r *recorder) finish() error {
	if r.writer == nil {
		return nil
	}
	return r.writer.Finish()
}

// result is called once, after all work.
func (r *recorder) result() *Result {
	result := &Result{Summary: r.summary, Journal: r.path()}
	for record, workedOn := range r.met {
		r.summary.AddOutcome(record.View())
		if !workedOn {
			result.Resumed++
		}
	}
	r.summary.SortLooks()
	return result
}

func (r *recorder) close() {
	if r.writer != nil {
		r.writer.Close()
	}
}
