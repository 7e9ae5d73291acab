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

// A table has a name and three counts in each row.
type table struct{ rows [][4]string }

func newTable(heading string) *table {
	return &table{rows: [][4]string{{heading, "files", "size", "packets"}}}
}

func (t *table) add(name string, count journal.Count) {
	row := [4]string{text.Safe(name), text.Number(count.Files), text.Size(count.Bytes), text.Number(count.Packets)}
	t.rows = append(t.rows, row)
}

// widths returns those of the columns to show. A narrow window loses columns from the right, down to two.
func (t *table) widths(window int) []int {
	var widths []int
	total := -columnGap
	for column := range t.rows[0] {
		width := 0
		for _, row := range t.rows {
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

func (t *table) print(out *os.File) {
	widths := t.widths(columns(out))
	for _, row := range t.rows {
		line := fmt.Sprintf("%-*s", widths[0], row[0])
		for column := 1; column < len(widths); column++ {
			line += fmt.Sprintf("%*s", columnGap+widths[column], row[column])
		}
		fmt.Fprintln(out, line)
	}
}

// printOutcomes prints the table by outcome, up to some number of the files that need a look, and what else was skipped.
func printOutcomes(out *os.File, summary *journal.Summary, mostLooks int) {
	outcomes := newTable("outcome")
	for _, outcome := range journal.Outcomes {
		outcomes.add(outcome.Title(), summary.Outcomes[outcome])
	}
	outcomes.print(out)
	if len(summary.Looks) > 0 {
		fmt.Fprintln(out, "\nto look at:")
	}
	width := columns(out)
	for _, look := range summary.Looks[:min(len(summary.Looks), mostLooks)] {
		line := fmt.Sprintf("%v: %s: %v", look.Path, look.Outcome.Title(), look.Reason)
		fmt.Fprint(out, wrap(line, width, "  ", "    "))
	}
	if more := len(summary.Looks) - mostLooks; more > 0 {
		fmt.Fprintf(out, "  and %s more: \"pcapmend report\" on the journal lists them all\n", text.Number(more))
	}
	if others := summary.DescribeOthers(); others != "" {
		fmt.Fprint(out, "\n", wrap("also skipped: "+others, width, "", "    "))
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
	t := newTable(heading)
	for _, name := range names {
		t.add(name, counts[name])
	}
	t.print(out)
	fmt.Fprintln(out)
}
