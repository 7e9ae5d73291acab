package main

import (
	"cmp"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"example.com/pcapmend/internal/carve"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/repair"
)

// mostCarveRows bounds the table. The report has no limit.
const mostCarveRows = 10000

// The columns of the table.
const (
	offsetColumn = iota
	sizeColumn
	variantColumn
	linkColumn
	packetsColumn
	timeColumn
	notesColumn
	carveColumns
)

type carveRow struct {
	offset int64
	cells  [carveColumns]string
}

// A carveSummary gathers what is printed at the end of a carve.
type carveSummary struct {
	rows     []carveRow
	count    int
	byStatus map[carve.Status]int
	// errors holds the first few reasons why captures have failed.
	errors []string
}

func (s *carveSummary) add(c carve.Capture) {
	if s.byStatus == nil {
		s.byStatus = map[carve.Status]int{}
	}
	s.count++
	s.byStatus[c.Status]++
	if c.Error != "" && len(s.errors) < screenful {
		s.errors = append(s.errors, fmt.Sprintf("the capture at offset %d cannot be written: %v", c.Offset, c.Error))
	}
	if len(s.rows) < mostCarveRows {
		s.rows = append(s.rows, carveRow{offset: c.Offset, cells: [carveColumns]string{
			offsetColumn:  strconv.FormatInt(c.Offset, 10),
			sizeColumn:    text.Size(c.Bytes),
			variantColumn: describeVariant(c),
			linkColumn:    describeLinks(c),
			packetsColumn: text.Number(c.Packets),
			timeColumn:    describeTimeSpan(c.Earliest, c.Latest),
			notesColumn:   strings.Join(notesOn(c), ", "),
		}})
	}
}

func (s *carveSummary) hasFailures() bool {
	return s.byStatus[carve.NameTaken]+s.byStatus[carve.NoLinkType]+s.byStatus[carve.Failed] > 0
}

func describeVariant(c carve.Capture) string {
	name := c.Variant
	for _, codec := range slices.Backward(c.Compression) {
		name += codec.Extension()
	}
	return name
}

func describeLinks(c carve.Capture) string {
	switch len(c.LinkTypes) {
	case 0:
		return "unknown"
	case 1:
		return c.LinkTypes[0].String()
	}
	return fmt.Sprintf("%v +%d", c.LinkTypes[0], len(c.LinkTypes)-1)
}

func describeTimeSpan(earliest, latest time.Time) string {
	const day, hoursInDay = 24 * time.Hour, 24
	if earliest.IsZero() {
		return "no times"
	}
	length := latest.Sub(earliest)
	start := earliest.Format(time.DateTime)
	switch {
	case length >= 2*day:
		return fmt.Sprintf("%s +%.0fd", start, length.Hours()/hoursInDay)
	case length >= time.Second:
		return fmt.Sprintf("%s +%v", start, length.Round(time.Second))
	}
	return fmt.Sprintf("%s +%v", start, length.Round(time.Millisecond))
}

func notesOn(c carve.Capture) []string {
	var notes []string
	note := func(applies bool, words string) {
		if applies {
			notes = append(notes, words)
		}
	}
	note(c.Fragment, "fragment")
	if c.Header != nil {
		notes = append(notes, fmt.Sprint("header from ", c.Header.Offset))
	}
	note(len(c.Extents) > 1+c.Gaps, "joined")
	note(c.Gaps > 0, text.Count(c.Gaps, "gap"))
	note(c.Cut, "cut")
	note(!c.Fragment && slices.ContainsFunc(c.Findings, repair.Finding.NeedsRepair), "repaired")
	note(c.Status.IsFailure(), "not written")
	return notes
}

func (s *carveSummary) printTable(out *os.File) {
	if s.count == 0 {
		return
	}
	slices.SortFunc(s.rows, func(a, b carveRow) int { return cmp.Compare(a.offset, b.offset) })
	heading := carveRow{cells: [carveColumns]string{"offset", "size", "variant", "link type", "packets", "time span (UTC)"}}
	rows := slices.Concat([]carveRow{heading}, s.rows)
	var widths [carveColumns]int
	for _, row := range rows {
		for column, cell := range row.cells {
			widths[column] = max(widths[column], len(cell))
		}
	}
	for _, row := range rows {
		fmt.Fprintln(out, row.layOut(widths))
	}
	if s.count > len(s.rows) {
		fmt.Fprintf(out, "and %s more: --report lists them all\n", text.Number(s.count-len(s.rows)))
	}
	fmt.Fprintln(out)
}

// layOut aligns numbers to the right and words to the left.
func (r carveRow) layOut(widths [carveColumns]int) string {
	var cells []string
	for column, cell := range r.cells {
		width := -widths[column]
		if column == offsetColumn || column == sizeColumn || column == packetsColumn {
			width = widths[column]
		}
		cells = append(cells, fmt.Sprintf("%*s", width, cell))
	}
	return strings.TrimRight(strings.Join(cells, strings.Repeat(" ", columnGap)), " ")
}

func (s *carveSummary) printTotals(out *os.File, imageSize int64, options carve.Options) {
	fmt.Fprintf(out, "found %s in an image of %s\n", text.Count(s.count, "capture"), text.Size(imageSize))
	if s.byStatus[carve.AlreadyThere] > 0 {
		fmt.Fprintln(out, "an earlier run had written", text.Count(s.byStatus[carve.AlreadyThere], "file"))
	}
	switch {
	case options.DryRun:
		fmt.Fprintln(out, "this was a dry run: no capture was written")
	case s.byStatus[carve.Written] > 0:
		fmt.Fprintf(out, "wrote %s in %s\n", text.Count(s.byStatus[carve.Written], "file"), text.Safe(options.Dir))
	}
}

func (s *carveSummary) printFailures() {
	for _, message := range s.errors {
		fmt.Fprintln(os.Stderr, "pcapmend:", message)
	}
	if s.byStatus[carve.NameTaken] > 0 {
		fmt.Fprintf(os.Stderr, "pcapmend: for %s, a different file has the name: choose another --out-dir, or --force\n",
			text.Count(s.byStatus[carve.NameTaken], "capture"))
	}
	if s.byStatus[carve.NoLinkType] > 0 {
		fmt.Fprintf(os.Stderr, "pcapmend: the link type of %s cannot be told: give it with --link-type NAME or NUMBER\n",
			text.Count(s.byStatus[carve.NoLinkType], "fragment"))
	}
}

func printUnreadable(stretches []carve.Extent) {
	if len(stretches) == 0 {
		return
	}
	var total int64
	for _, stretch := range stretches {
		total += stretch.Length
	}
	fmt.Fprintf(os.Stderr, "pcapmend: %s in %s could not be read, the first at offset %d; --report lists them\n",
		text.Size(total), text.Count(len(stretches), "place"), stretches[0].Offset)
}
