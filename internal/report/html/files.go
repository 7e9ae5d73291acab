package html

import (
	"cmp"
	"encoding/json"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"example.com/pcapmend/internal/batch/journal"
	"example.com/pcapmend/internal/report"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/repair"
)

const (
	// mostRows keeps the page of a mostly sound archive near 25 MB, which can still be sent and opened.
	mostRows = 200_000
	// mostCards is how many of the files to look at are shown in full. The table has the others.
	mostCards = 100
)

// A row is one file in the table.
type row struct {
	path    string
	outcome journal.Outcome
	format  string
	// firstTime is empty if it is not known.
	firstTime      string
	bytes, packets int64
	// remark says why the file needs a look, or why it was skipped.
	remark  string
	urgency journal.Urgency
}

func (r row) needsLook() bool { return r.urgency != journal.NeedsNoLook }

// MarshalJSON writes the array that table.js reads, as names for the fields would double the page.
func (r row) MarshalJSON() ([]byte, error) {
	outcome := slices.Index(journal.Outcomes[:], r.outcome)
	return json.Marshal([]any{r.path, outcome, r.format, r.firstTime, r.packets, r.bytes, r.remark, r.needsLook()})
}

// compareUrgency puts the most urgent first, and otherwise goes by path.
func compareUrgency(a, b row) int {
	return cmp.Or(cmp.Compare(b.urgency, a.urgency), strings.Compare(a.path, b.path))
}

// A card shows one file to look at in full.
type card struct {
	row     row
	Path    string
	Outcome journal.Outcome
	Facts   string
	// Remarks holds the reason for the outcome, the notes and the findings.
	Remarks   []string
	DamageMap []report.Cell
	Outputs   []string
	Backup    string
}

// A fileList is the part of the page about single files. It is in order once it has been trimmed.
type fileList struct {
	Rows     []row
	Cards    []card
	ToLookAt int64
	// These count the files that the caps leave out.
	MoreRows, MoreCards int64
}

func (l *fileList) add(entry *journal.Entry) {
	r := newRow(entry)
	l.Rows = append(l.Rows, r)
	if r.needsLook() {
		l.ToLookAt++
		l.Cards = append(l.Cards, newCard(entry, r))
	}
	if len(l.Rows) == 2*mostRows {
		l.trimRows()
	}
	if len(l.Cards) == 2*mostCards {
		l.trimCards()
	}
}

func (l *fileList) trimRows() {
	slices.SortFunc(l.Rows, compareUrgency)
	l.MoreRows += int64(max(0, len(l.Rows)-mostRows))
	l.Rows = l.Rows[:min(len(l.Rows), mostRows)]
}

func (l *fileList) trimCards() {
	slices.SortFunc(l.Cards, func(a, b card) int { return compareUrgency(a.row, b.row) })
	l.Cards = l.Cards[:min(len(l.Cards), mostCards)]
	l.MoreCards = l.ToLookAt - int64(len(l.Cards))
}

// Legend explains the damage maps, if any card has one.
func (l *fileList) Legend() []report.Cell {
	if slices.ContainsFunc(l.Cards, func(c card) bool { return len(c.DamageMap) > 0 }) {
		return report.Legend()
	}
	return nil
}

func newRow(entry *journal.Entry) row {
	r := row{
		path: entry.Relative.String(), outcome: entry.Outcome, bytes: entry.Input.Bytes,
		remark: remarkOn(entry), urgency: entry.Urgency(),
	}
	if entry.Source != nil {
		r.format = text.Safe(entry.Source.Title)
	}
	if entry.Outcome.IsSuccess() {
		r.packets = entry.Totals.Packets
	}
	if entry.Statistics != nil && !entry.Statistics.FirstTime.IsZero() {
		r.firstTime = entry.Statistics.FirstTime.UTC().Format(time.DateTime)
	}
	return r
}

// remarkOn words an entry's Concern for a reader who does not know the names of findings. It leaves their details to
// the cards, to keep the page small.
func remarkOn(entry *journal.Entry) string {
	if !entry.Outcome.IsSuccess() {
		return cmp.Or(entry.Concern(), entry.Reason).String()
	}
	var remarks []string
	for _, f := range entry.Findings {
		if f.Severity == repair.Lost || f.Guess {
			withoutDetail, _, _ := strings.Cut(f.Message, ": ")
			remarks = append(remarks, text.Safe(withoutDetail))
		}
	}
	for _, note := range entry.Notes {
		remarks = append(remarks, note.String())
	}
	return strings.Join(remarks, "; ")
}

// shortPath starts the path of an output or a backup at the directory that the batch wrote in. What lies above that
// means nothing on the machine of whoever is sent the page.
func shortPath(entry *journal.Entry, path text.Name) string {
	top := entry.Flags.OutDir()
	if top == "" {
		top = strings.TrimSuffix(string(entry.Input.Path), filepath.FromSlash(string(entry.Relative)))
	}
	short, err := filepath.Rel(filepath.Dir(filepath.Clean(top)), string(path))
	if err != nil || path == "" || !filepath.IsLocal(short) {
		return path.String()
	}
	return text.Safe(short)
}

func newCard(entry *journal.Entry, r row) card {
	c := card{
		row: r, Path: r.path, Outcome: r.outcome,
		DamageMap: report.Cells(entry.DamageMap), Backup: shortPath(entry, entry.Backup),
	}
	facts := []string{r.format, text.Size(r.bytes)}
	if entry.Outcome.IsSuccess() {
		facts = append(facts, text.Count(r.packets, "packet"))
	}
	c.Facts = strings.TrimPrefix(strings.Join(facts, ", "), ", ")
	if entry.Reason != "" {
		c.Remarks = append(c.Remarks, entry.Reason.String())
	}
	for _, note := range entry.Notes {
		c.Remarks = append(c.Remarks, note.String())
	}
	for _, f := range entry.Findings {
		c.Remarks = append(c.Remarks, text.Safe(f.Message))
	}
	for _, output := range entry.Outputs {
		c.Outputs = append(c.Outputs, shortPath(entry, output.Path))
	}
	return c
}
