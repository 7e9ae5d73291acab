package journal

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

func (c Count) plus(entry *Entry) Count {
	c.Files++
	c.Bytes += entry.Input.Bytes
	if entry.Outcome.IsSuccess() {
		c.Packets += entry.Totals.Packets
	}
	return c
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
}

// NewSummary returns an empty summary.
func NewSummary() *Summary {
	s := &Summary{
		Outcomes:    map[Outcome]Count{},
		Variants:    map[string]Count{},
		Compression: map[string]Count{},
		LinkTypes:   map[string]Count{},
		Findings:    map[string]Count{},
		Looks:       []Look{},
	}
	for _, outcome := range Outcomes {
		s.Outcomes[outcome] = Count{}
	}
	return s
}

// AddOutcome counts an entry in Outcomes and Looks only.
func (s *Summary) AddOutcome(entry *Entry) {
	s.Outcomes[entry.Outcome] = s.Outcomes[entry.Outcome].plus(entry)
	if concern := entry.Concern(); concern != "" {
		s.Looks = append(s.Looks, Look{Path: entry.Relative, Outcome: entry.Outcome, Reason: concern})
	}
}

// Add counts an entry.
func (s *Summary) Add(entry *Entry) {
	s.AddOutcome(entry)
	tally := func(counts map[string]Count, key string) { counts[key] = counts[key].plus(entry) }
	for _, f := range entry.Findings {
		tally(s.Findings, f.Kind)
	}
	if entry.Source == nil {
		return
	}
	tally(s.Variants, entry.Source.Variant)
	for _, codec := range entry.Source.Compression {
		tally(s.Compression, string(codec))
	}
	for _, link := range entry.Source.LinkTypes {
		tally(s.LinkTypes, link.String())
	}
}

// SortLooks puts the worst first, and otherwise goes by path.
func (s *Summary) SortLooks() {
	slices.SortFunc(s.Looks, func(a, b Look) int {
		return cmp.Or(b.Outcome.rank()-a.Outcome.rank(), cmp.Compare(a.Path, b.Path))
	})
}

// Concern says why someone should look at the file. It is empty if no one need.
func (e *Entry) Concern() text.Name { return joinNames(e.concerns(), "; ") }

func (e *Entry) concerns() []text.Name {
	switch {
	case e.Outcome == Failed, e.Busy, e.Unread:
		return append([]text.Name{e.Reason}, e.Notes...)
	case e.Outcome == Skipped:
		return e.Notes
	}
	var kinds []string
	for _, f := range e.Findings {
		if f.Severity == repair.Lost || f.Guess {
			kinds = append(kinds, f.Kind)
		}
	}
	if len(kinds) == 0 {
		return e.Notes
	}
	return append([]text.Name{text.Name(strings.Join(kinds, ", "))}, e.Notes...)
}
