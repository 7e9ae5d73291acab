package journal

import (
	"cmp"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"example.com/pcapmend/internal/fsys/filestat"
	"example.com/pcapmend/internal/text"
)

// A Place is a file in the archive as a run last saw it: an input, or an output that has taken an input's place.
type Place struct {
	Path, Relative string
	Stamp          filestat.Stamp
	// SHA256 is empty if the file was never read to its end.
	SHA256 string
	// Flags are those of the last run that finished with the file.
	Flags Flags
	// Trouble is the last entry about the file, if it was skipped or failed.
	Trouble *Entry
}

// A Record is what all the entries about one file add up to.
type Record struct {
	ID string
	// Places holds one file, or several once it has been split in place.
	Places []Place
	// Original is the input that was last replaced in place and was no output itself. It may come back from a backup.
	Original *Place
	// Outputs are the current ones, and Backup is the oldest that the principal entry left.
	Outputs []Output
	Backup  text.Name
	// Latest is the time of the last entry.
	Latest time.Time

	// principal is the entry that reports show: the latest success, unless an earlier one in place was worse.
	principal *Entry
	// path and relative are those of the principal's input, or where it would be now that the archive has moved.
	path, relative text.Name
	// notes hold what the other entries that shaped the outputs gave to look at.
	notes []text.Name
}

// Add folds in an entry that is later than all before it.
func (r *Record) Add(entry *Entry) {
	r.Latest = entry.Time
	switch {
	case entry.MovedFrom != "":
		r.addMove(entry)
	case entry.Outcome.IsSuccess():
		r.addSuccess(entry)
	default:
		r.addTrouble(entry)
	}
}

func placeOf(entry *Entry) Place {
	return Place{
		Path:     string(entry.Input.Path),
		Relative: string(entry.Relative),
		Stamp:    entry.Stamp,
		SHA256:   entry.Input.SHA256,
		Flags:    entry.Flags,
	}
}

// placeAt returns the place with a path, or nil.
func (r *Record) placeAt(path text.Name) *Place {
	for i := range r.Places {
		if r.Places[i].Path == string(path) {
			return &r.Places[i]
		}
	}
	return nil
}

func (r *Record) setPlace(place Place) {
	if known := r.placeAt(text.Name(place.Path)); known != nil {
		*known = place
	} else {
		r.Places = append(r.Places, place)
	}
}

func (r *Record) removePlace(path text.Name) {
	r.Places = slices.DeleteFunc(r.Places, func(p Place) bool { return p.Path == string(path) })
}

// addTrouble keeps what was known of the file, by which it can still be recognised.
func (r *Record) addTrouble(entry *Entry) {
	place := placeOf(entry)
	if known := r.placeAt(entry.Input.Path); known != nil && known.SHA256 != "" {
		place = *known
	}
	place.Trouble = entry
	r.setPlace(place)
}

func (r *Record) addSuccess(entry *Entry) {
	isOwnOutput := r.isOwnOutput(entry)
	r.choosePrincipal(entry, isOwnOutput)
	if !entry.ReplacedInput() {
		r.setPlace(placeOf(entry))
		if !entry.Flags.InPlace() || r.principal == entry {
			r.Outputs = entry.Outputs
		}
		return
	}
	if !isOwnOutput {
		r.Original = new(placeOf(entry))
		r.Outputs = nil
	}
	r.removePlace(entry.Input.Path)
	r.Outputs = slices.DeleteFunc(slices.Clone(r.Outputs), func(o Output) bool { return o.Path == entry.Input.Path })
	r.Outputs = append(r.Outputs, entry.Outputs...)
	for _, output := range entry.Outputs {
		r.setPlace(Place{
			Path:     string(output.Path),
			Relative: path.Join(path.Dir(string(entry.Relative)), filepath.Base(string(output.Path))),
			Stamp:    output.Stamp,
			SHA256:   output.SHA256,
			Flags:    entry.Flags,
		})
	}
}

// isOwnOutput reports whether an entry's input is what an earlier one wrote in place.
func (r *Record) isOwnOutput(entry *Entry) bool {
	return r.Original != nil && slices.ContainsFunc(r.Outputs, func(o Output) bool {
		return o.Path == entry.Input.Path && o.SHA256 == entry.Input.SHA256
	})
}

func (r *Record) choosePrincipal(entry *Entry, isOwnOutput bool) {
	before := r.principal
	switch {
	case before == nil, !isOwnOutput && !r.replacedAnotherOriginal(entry):
		r.setPrincipal(entry)
		r.notes = nil
		r.Backup = ""
	case entry.Outcome.rank() > before.Outcome.rank():
		r.setPrincipal(entry)
		r.addNotes(before.reminders())
	default:
		r.addNotes(entry.reminders())
	}
	r.Backup = cmp.Or(r.Backup, entry.Backup)
}

// reminders returns what a record must say of an entry that it does not show. Those are its concerns, and what it left
// out as asked: that is no concern by itself, but only the entry's findings tell of it.
func (e *Entry) reminders() []text.Name {
	concerns := e.concerns()
	told := string(e.Concern())
	untold := slices.DeleteFunc(e.Doubts(), func(kind string) bool { return strings.Contains(told, kind) })
	if len(untold) == 0 || !e.ReplacedInput() {
		return concerns
	}
	reminder := "another run dropped something (" + strings.Join(untold, ", ") + ")"
	if e.Backup != "" {
		reminder += ", and kept its input as " + filepath.Base(string(e.Backup))
	}
	return append(slices.Clone(concerns), text.Name(reminder))
}

// replacedAnotherOriginal reports whether the principal entry replaced an original that was not this entry's input,
// and that held more or was kept.
func (r *Record) replacedAnotherOriginal(entry *Entry) bool {
	before := r.principal
	isMemorable := len(before.Doubts()) > 0 || before.Backup != ""
	return before.ReplacedInput() && isMemorable && before.Input.SHA256 != entry.Input.SHA256
}

func (r *Record) setPrincipal(entry *Entry) {
	r.principal = entry
	r.path = entry.Input.Path
	r.relative = entry.Relative
}

func (r *Record) addNotes(notes []text.Name) {
	for _, note := range notes {
		if !slices.Contains(r.notes, note) {
			r.notes = append(r.notes, note)
		}
	}
}

func (r *Record) addMove(entry *Entry) {
	place := r.placeAt(entry.MovedFrom)
	if place == nil { // the earlier entries are in a journal that is not being read
		moved := *entry
		moved.MovedFrom = ""
		r.Add(&moved)
		return
	}
	place.Path = string(entry.Input.Path)
	place.Relative = string(entry.Relative)
	place.Stamp = entry.Stamp
	place.Flags = entry.Flags
	r.Outputs = entry.Outputs
	r.Backup = cmp.Or(entry.Backup, r.Backup)
	if r.path == entry.MovedFrom {
		r.path = entry.Input.Path
		r.relative = entry.Relative
		return
	}
	name := filepath.Base(string(r.path))
	r.path = text.Name(filepath.Join(filepath.Dir(place.Path), name))
	r.relative = text.Name(path.Join(path.Dir(place.Relative), name))
}

// troubled returns a place whose last entry was no success, or nil.
func (r *Record) troubled() *Place {
	for i := range r.Places {
		if r.Places[i].Trouble != nil {
			return &r.Places[i]
		}
	}
	return nil
}

// shown returns the entry that View starts from.
func (r *Record) shown() *Entry {
	if r.principal == nil {
		return r.troubled().Trouble
	}
	return r.principal
}

// View returns one entry that sums up the record.
func (r *Record) View() *Entry { return r.viewFrom(r.shown()) }

func (r *Record) viewFrom(shown *Entry) *Entry {
	view := *shown
	troubled := r.troubled()
	if r.principal == nil {
		view.Input.Path = text.Name(troubled.Path)
		view.Relative = text.Name(troubled.Relative)
		return &view
	}
	view.Input.Path = r.path
	view.Relative = r.relative
	view.Outputs = r.Outputs
	view.Backup = r.Backup
	view.Notes = slices.Clone(view.Notes)
	said := view.concerns()
	for _, note := range r.notes {
		if !slices.Contains(said, note) {
			view.Notes = append(view.Notes, note)
		}
	}
	if troubled != nil {
		view.overlay(troubled.Trouble)
	}
	return &view
}

// overlay shows a later failure or skip, with what was to look at before it.
func (e *Entry) overlay(trouble *Entry) {
	if len(e.concerns()) > 0 {
		e.Notes = []text.Name{"earlier " + text.Name(e.Outcome) + ": " + e.Concern()}
	}
	e.Outcome = trouble.Outcome
	e.Reason = trouble.Reason
	e.Busy = trouble.Busy
	e.Unread = trouble.Unread
	e.Unidentified = trouble.Unidentified
}
