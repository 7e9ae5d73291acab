package journal

import (
	"cmp"
	"path"
	"slices"
	"strings"

	"example.com/pcapmend/internal/input/filetype"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/repair"
)

// Urgency orders the files that someone should look at.
type Urgency int

// The urgencies, from the least to the greatest.
const (
	NeedsNoLook Urgency = iota
	HasNote             // such as rights that an output could not be given
	IsUnread            // it may hold packets, and was not read
	HasGuess
	HasLoss
	HasFailed
)

// Urgency says how much the file needs a look.
func (e *Entry) Urgency() Urgency {
	isGuess := func(f repair.Finding) bool { return f.Guess }
	switch {
	case e.Outcome == Failed:
		return HasFailed
	case e.Outcome == Salvaged:
		return HasLoss
	case e.Outcome.IsSuccess() && slices.ContainsFunc(e.Findings, isGuess):
		return HasGuess
	case e.Busy, e.Unread && !e.Unidentified:
		return IsUnread
	case len(e.Notes) > 0:
		return HasNote
	}
	return NeedsNoLook
}

// otherFile is the kind of a skipped file that has no better one.
const otherFile = "other file"

// kind returns a noun in the singular for a skipped file.
func (e *Entry) kind() string {
	const longestExtension = 10
	extension := strings.ToLower(path.Ext(string(e.Relative)))
	switch {
	case !e.Unidentified:
		return cmp.Or(filetype.KindOf(string(e.Reason)), otherFile)
	case extension == "", len(extension) > longestExtension:
		return "unknown file"
	}
	return "unknown " + text.Safe(extension) + " file"
}

// Concern says why someone should look at the file. It is empty if no one need.
func (e *Entry) Concern() text.Name {
	var parts []string
	for _, concern := range e.concerns() {
		parts = append(parts, string(concern))
	}
	return text.Name(strings.Join(parts, "; "))
}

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
