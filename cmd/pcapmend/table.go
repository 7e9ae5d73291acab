package main

import (
	"cmp"
	"fmt"
	"maps"
	"os"
	"slices"

	"example.com/pcapmend/internal/batch"
	"example.com/pcapmend/internal/text"
)

func outcomeTitle(o batch.Outcome) string {
	if o == batch.Salvaged {
		return "salvaged with loss"
	}
	return text.Safe(string(o))
}

func printTable(out *os.File, heading string, names []string, counts func(i int) batch.Count) {
	rows := [][4]string{{heading, "files", "size", "packets"}}
	for i, name := range names {
		c := counts(i)
		rows = append(rows, [4]string{text.Safe(name), text.Number(c.Files), text.Size(c.Bytes), text.Number(c.Packets)})
	}
	var widths [4]int
	for _, row := range rows {
		for i, cell := range row {
			widths[i] = max(widths[i], len(cell))
		}
	}
	// A narrow window loses columns from the right.
	shown, width := len(widths), columns(out)
	for total := widths[0] + widths[1] + widths[2] + widths[3] + 6; shown > 2 && width > 0 && total > width; shown-- {
		total -= widths[shown-1] + 2
	}
	for _, row := range rows {
		line := fmt.Sprintf("%-*s", widths[0], row[0])
		for i := 1; i < shown; i++ {
			line += fmt.Sprintf("  %*s", widths[i], row[i])
		}
		fmt.Fprintln(out, line)
	}
}

// printOutcomes prints the table by outcome, and up to some number of the files that need a look.
func printOutcomes(out *os.File, s *batch.Summary, mostLooks int) {
	var titles []string
	for _, o := range batch.Outcomes {
		titles = append(titles, outcomeTitle(o))
	}
	printTable(out, "outcome", titles, func(i int) batch.Count { return s.Outcomes[batch.Outcomes[i]] })
	if len(s.Looks) > 0 {
		fmt.Fprintln(out, "\nto look at:")
	}
	width := columns(out)
	for _, look := range s.Looks[:min(len(s.Looks), mostLooks)] {
		fmt.Fprint(out, wrap(fmt.Sprintf("%v: %s: %v", look.Path, outcomeTitle(look.Outcome), look.Reason), width, "  ", "    "))
	}
	if more := len(s.Looks) - mostLooks; more > 0 {
		fmt.Fprintf(out, "  and %s more: \"pcapmend report\" on the journal lists them all\n", text.Number(more))
	}
}

// printSurvey prints what the files are and what is wrong with them, the most common first.
func printSurvey(out *os.File, s *batch.Summary) {
	for _, section := range []struct {
		heading string
		counts  map[string]batch.Count
	}{{"variant", s.Variants}, {"compression", s.Compression}, {"link type", s.LinkTypes}, {"finding", s.Findings}} {
		names := slices.SortedFunc(maps.Keys(section.counts), func(a, b string) int {
			return cmp.Or(cmp.Compare(section.counts[b].Files, section.counts[a].Files), cmp.Compare(a, b))
		})
		if len(names) > 0 {
			printTable(out, section.heading, names, func(i int) batch.Count { return section.counts[names[i]] })
			fmt.Fprintln(out)
		}
	}
}
