package main

import (
	"cmp"
	"fmt"
	"maps"
	"os"
	"slices"

	"example.com/pcapmend/internal/batch/journal"
	"example.com/pcapmend/internal/text"
)

// columnGap is the number of spaces between columns.
const columnGap = 2

// A tableRow has a name and three counts.
type tableRow [4]string

func rowOf(name string, count journal.Count) tableRow {
	return tableRow{text.Safe(name), text.Number(count.Files), text.Size(count.Bytes), text.Number(count.Packets)}
}

// columnWidths returns those of the columns to show. A narrow window loses columns from the right, down to two.
func columnWidths(rows []tableRow, window int) []int {
	var widths []int
	total := -columnGap
	for column := range rows[0] {
		width := 0
		for _, row := range rows {
			width = max(width, len(row[column]))
		}
		total += columnGap + width
		if column >= 2 && window > 0 && total > window {
			break
		}
		widths = append(widths, width)
	}
	return widths
}

func printTable(out *os.File, heading string, rows []tableRow) {
	rows = slices.Insert(rows, 0, tableRow{heading, "files", "size", "packets"})
	widths := columnWidths(rows, columns(out))
	for _, row := range rows {
		line := fmt.Sprintf("%-*s", widths[0], row[0])
		for column := 1; column < len(widths); column++ {
			line += fmt.Sprintf("%*s", columnGap+widths[column], row[column])
		}
		fmt.Fprintln(out, line)
	}
}

// printOutcomes prints the table by outcome, up to some number of the files that need a look, and what else was skipped.
func printOutcomes(out *os.File, summary *journal.Summary, mostLooks int) {
	var rows []tableRow
	for _, outcome := range journal.Outcomes {
		rows = append(rows, rowOf(outcome.Title(), summary.Outcomes[outcome]))
	}
	printTable(out, "outcome", rows)
	if len(summary.Looks) > 0 {
		fmt.Fprintln(out, "\nto look at:")
	}
	for _, look := range summary.Looks[:min(len(summary.Looks), mostLooks)] {
		printWrapped(out, "  ", fmt.Sprintf("%v: %s: %v", look.Path, look.Outcome.Title(), look.Reason))
	}
	if more := len(summary.Looks) - mostLooks; more > 0 {
		fmt.Fprintf(out, "  and %s more: \"pcapmend report\" on the journal lists them all\n", text.Number(more))
	}
	if others := summary.DescribeOthers(); others != "" {
		fmt.Fprintln(out)
		printWrapped(out, "", "also skipped: "+others)
	}
}

// printSurvey prints what the files are and what is wrong with them.
func printSurvey(out *os.File, summary *journal.Summary) {
	printCounts(out, "variant", summary.Variants)
	printCounts(out, "compression", summary.Compression)
	printCounts(out, "link type", summary.LinkTypes)
	printCounts(out, "finding", summary.Findings)
}

// printCounts puts the most common first.
func printCounts(out *os.File, heading string, counts map[string]journal.Count) {
	if len(counts) == 0 {
		return
	}
	names := slices.SortedFunc(maps.Keys(counts), func(a, b string) int {
		return cmp.Or(cmp.Compare(counts[b].Files, counts[a].Files), cmp.Compare(a, b))
	})
	var rows []tableRow
	for _, name := range names {
		rows = append(rows, rowOf(name, counts[name]))
	}
	printTable(out, heading, rows)
	fmt.Fprintln(out)
}
