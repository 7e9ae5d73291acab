package web

import (
	"errors"
	"math"
	"slices"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/linktype"
	"example.com/pcapmend/internal/report"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/repair"
)

// An Update tells the page what has happened. One with a Failure or a Report is the last.
type Update struct {
	Progress *Progress `json:"progress,omitempty"`
	Failure  *Failure  `json:"failure,omitempty"`
	// Summary and Result come together.
	Summary *Summary  `json:"summary,omitempty"`
	Result  *Download `json:"result,omitempty"`
	Report  *Download `json:"report,omitempty"`
}

// Progress counts the bytes of the repair, and once the Result has come, those that are hashed for the report.
type Progress struct {
	Done  int64  `json:"done"`
	Total int64  `json:"total"`
	Text  string `json:"text"`
}

// A Failure is the command's message for an error, and its advice.
type Failure struct {
	Message string `json:"message"`
	Advice  string `json:"advice"`
	// LinkTypes is set if one of them is needed to go on.
	LinkTypes []LinkType `json:"linkTypes,omitempty"`
}

// A LinkType is one answer that a Request can give.
type LinkType struct {
	Name  string `json:"name"`
	Title string `json:"title"`
}

// A Summary is what inspect says of a capture, in parts.
type Summary struct {
	Name    string `json:"name"`
	Heading string `json:"heading"`
	Verdict string `json:"verdict"`
	// Outcome is the class in the report page's style sheet that gives the verdict its colour and sign.
	Outcome string          `json:"outcome"`
	Facts   []report.Fact   `json:"facts"`
	Remarks []report.Remark `json:"remarks,omitempty"`
	// Map is empty if there is no damage to draw. Legend explains its characters.
	Map    []report.Cell `json:"map,omitempty"`
	Legend []report.Cell `json:"legend,omitempty"`
	Size   string        `json:"size"`
	// NeedsZone says that the file's times are local, and were read as UTC.
	NeedsZone bool   `json:"needsZone"`
	Command   string `json:"command"`
}

// A Download is a file to offer.
type Download struct {
	// Path is where it was written, and Name what it is to be saved as. Label is that name made safe to show.
	Path        string `json:"path"`
	Name        string `json:"name"`
	Label       string `json:"label"`
	Description string `json:"description"`
}

func newDownload(path, name, description string) *Download {
	return &Download{Path: path, Name: name, Label: text.Safe(name), Description: description}
}

func newFailure(path string, err error) *Failure {
	failure := &Failure{Message: report.Complaint(path, err), Advice: report.Advice(err)}
	if errors.Is(err, repair.ErrLinkType) {
		failure.LinkTypes = registeredLinkTypes()
	}
	return failure
}

func registeredLinkTypes() []LinkType {
	var types []LinkType
	for number := range math.MaxUint16 + 1 {
		if t := linktype.Type(number); linktype.Registered(t) {
			types = append(types, LinkType{Name: linktype.Slug(t), Title: t.String()})
		}
	}
	return types
}

func newSummary(request Request, result convert.Result, damage *report.DamageMap) *Summary {
	isZoneAssumed := func(f repair.Finding) bool { return f.Kind == repair.KindZoneAssumed }
	summary := &Summary{
		Name:      text.Safe(request.Name),
		Heading:   report.Heading(result),
		Verdict:   report.Verdict(result),
		Outcome:   outcomeOf(result),
		Facts:     report.Facts(result),
		Remarks:   report.Remarks(result, damage),
		Size:      text.Size(damage.Size()),
		NeedsZone: slices.ContainsFunc(result.Findings, isZoneAssumed),
		Command:   request.command(),
	}
	if !damage.IsSound() {
		summary.Map = report.Cells(damage.String())
		summary.Legend = report.Legend()
	}
	return summary
}

func outcomeOf(result convert.Result) string {
	switch {
	case report.SavedNothing(result):
		return "failed"
	case slices.ContainsFunc(result.Findings, func(f repair.Finding) bool { return f.Severity == repair.Lost }):
		return "salvaged"
	case result.NeedsRepair():
		return "repaired"
	}
	return "unchanged"
}
