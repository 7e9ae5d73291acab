package batch

import (
	"cmp"
	"slices"
	"strings"

	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/repair"
)

// A Count adds up some files.
type Count struct {
	Files   int64 `json:"files"`
	Bytes   int64 `json:"bytes"`
	Packets int64 `json:"packets"`
}

// A Look is a file that someone should look at.
type Look struct {
	Path    text.Name `json:"path"`
	Outcome Outcome   `json:"outcome"`
	Reason  text.Name `json:"reason"`
}

// A Summary sums up a run or some journals.
type Summary struct {
	Outcomes map[Outcome]Count `json:"outcomes"`
	// These count each file under all that it has. They leave out resumed files.
	Variants    map[string]Count `json:"variants"`
	Compression map[string]Count `json:"compression"`
	LinkTypes   map[string]Count `json:"link_types"`
	Findings    map[string]Count `json:"findings"`
	Looks       []Look           `json:"look_at"`
	// Resumed counts the files that an earlier run had finished.
	Resumed int64  `json:"-"`
	Journal string `json:"-"`
}

// NewSummary returns an empty summary.
func NewSummary() *Summary {
	s := &Summary{
		Outcomes: map[Outcome]Count{}, Variants: map[string]Count{}, Compression: map[string]Count{},
		LinkTypes: map[string]Count{}, Findings: map[string]Count{}, Looks: []Look{},
	}
	for _, outcome := range Outcomes {
		s.Outcomes[outcome] = Count{}
	}
	return s
}

// A row is what the table of outcomes needs of an entry.
type row struct {
	outcome        Outcome
	busy           bool
	bytes, packets int64
	look           *Look
}

func rowOf(e *Entry) row {
	r := row{outcome: e.Outcome, busy: e.Busy, bytes: e.Input.Bytes}
	if e.Outcome != Failed && e.Outcome != Skipped {
		r.packets = e.Totals.Packets
	}
	reason := e.Reason
	if reason == "" {
		var kinds []string
		for _, f := range e.Findings {
			if f.Severity == repair.Lost || f.Guess {
				kinds = append(kinds, f.Kind)
			}
		}
		reason = text.Name(strings.Join(kinds, ", "))
	}
	if reason != "" && (e.Outcome != Skipped || e.Busy) {
		r.look = &Look{e.Relative, e.Outcome, reason}
	}
	return r
}

func (c Count) plus(r row) Count { return Count{c.Files + 1, c.Bytes + r.bytes, c.Packets + r.packets} }

func (s *Summary) count(r row) {
	if s.Outcomes[r.outcome] = s.Outcomes[r.outcome].plus(r); r.look != nil {
		s.Looks = append(s.Looks, *r.look)
	}
}

// Add counts an entry.
func (s *Summary) Add(e *Entry) {
	r := rowOf(e)
	s.count(r)
	tally := func(counts map[string]Count, key string) { counts[key] = counts[key].plus(r) }
	for _, f := range e.Findings {
		tally(s.Findings, f.Kind)
	}
	if e.Source == nil {
		return
	}
	tally(s.Variants, e.Source.Variant)
	for _, codec := range e.Source.Compression {
		tally(s.Compression, string(codec))
	}
	for _, link := range e.Source.LinkTypes {
		tally(s.LinkTypes, link.String())
	}
}

// SortLooks puts the worst first, and otherwise goes by path.
func (s *Summary) SortLooks() {
	slices.SortFunc(s.Looks, func(a, b Look) int {
		return cmp.Or(slices.Index(Outcomes[:], b.Outcome)-slices.Index(Outcomes[:], a.Outcome), cmp.Compare(a.Path, b.Path))
	})
}
