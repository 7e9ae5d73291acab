package main

import (
	"cmp"
	"fmt"
	"os"
	"strings"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/report"
	"example.com/pcapmend/internal/text"
)

// wrap breaks text at spaces to fit a width, with a prefix for the first line and one for the others.
func wrap(s string, width int, first, others string) string {
	var out strings.Builder
	line := first
	empty := true
	for word := range strings.SplitSeq(s, " ") {
		if !empty && width > 0 && len(line)+1+len(word) >= width {
			out.WriteString(line + "\n")
			line = others
			empty = true
		}
		if !empty {
			line += " "
		}
		line += word
		empty = false
	}
	return out.String() + line + "\n"
}

// printWrapped prints a line after an indent. In a terminal, what does not fit goes on in lines that are indented more.
func printWrapped(out *os.File, indent, line string) {
	fmt.Fprint(out, wrap(line, columns(out), indent, "    "))
}

// summarise says what a capture is and what was found in it. A detailed summary needs the result's statistics.
func summarise(out *os.File, input string, result convert.Result, damage *report.DamageMap, detailed bool) {
	printWrapped(out, "", report.InputName(input)+": "+report.Heading(result))
	if detailed {
		for _, fact := range report.Facts(result) {
			printWrapped(out, "  ", fact.String())
		}
	}
	if !damage.IsSound() {
		fmt.Fprintf(out, "  [%v]  %s\n", damage, text.Size(damage.Size()))
	}
	for _, remark := range report.Remarks(result, damage) {
		printWrapped(out, "  ", remark.Text)
	}
}

func summariseOutputs(out *os.File, outputs []convert.Output, stream string) {
	if stream == "-" {
		stream = "standard output"
	}
	for _, o := range outputs {
		fmt.Fprintf(out, "wrote %s: %s\n", text.Safe(cmp.Or(o.Path, stream)), report.DescribeOutput(o))
	}
}
