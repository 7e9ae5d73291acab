package journal

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"example.com/pcapmend/internal/text"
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
	Urgency Urgency   `json:"-"`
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
	// Others counts by kind the skipped files that need no look.
	Others map[string]int64 `json:"other_files"`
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
		Others:      map[string]int64{},
	}
	for _, outcome := range Outcomes {
		s.Outcomes[outcome] = Count{}
	}
	return s
}

// AddOutcome counts an entry in Outcomes, Looks and Others only.
func (s *Summary) AddOutcome(entry *Entry) {
	s.Outcomes[entry.Outcome] = s.Outcomes[entry.Outcome].plus(entry)
	switch urgency := entry.Urgency(); {
	case urgency != NeedsNoLook:
		s.Looks = append(s.Looks, Look{Path: entry.Relative, Outcome: entry.Outcome, Reason: entry.Concern(), Urgency: urgency})
	case entry.Outcome == Skipped && entry.Members == 0:
		s.Others[entry.kind()]++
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

// SortLooks puts the most urgent first, and otherwise goes by path.
func (s *Summary) SortLooks() {
	slices.SortFunc(s.Looks, func(a, b Look) int {
		return cmp.Or(cmp.Compare(b.Urgency, a.Urgency), cmp.Compare(a.Path, b.Path))
	})
}

// DescribeOthers sums up the Others in a line or two, the commonest kind first. It is empty if there are none.
func (s *Summary) DescribeOthers() string {
	const mostKinds = 6
	kinds := slices.SortedFunc(maps.Keys(s.Others), func(a, b string) int {
		return cmp.Or(cmp.Compare(s.Others[b], s.Others[a]), cmp.Compare(a, b))
	})
	var parts []string
	var rest int64
	for _, kind := range kinds {
		if kind == otherFile || len(parts) == mostKinds {
			rest += s.Others[kind]
		} else {
			parts = append(parts, text.Count(s.Others[kind], kind))
		}
	}
	if rest > 0 {
		parts = append(parts, text.Count(rest, otherFile))
	}
	return strings.Join(parts, ", ")
}
