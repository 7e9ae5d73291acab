package main

import (
	"cmp"
	"fmt"
	"os"
	"strings"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/report"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/repair"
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

func describeSource(s repair.Source) string {
	facts := []string{s.Title, string(s.ByteOrder) + "-endian"}
	if s.Resolution != "" {
		facts = append(facts, string(s.Resolution)+"seconds")
	}
	for _, link := range s.LinkTypes {
		facts = append(facts, link.String())
	}
	for _, codec := range s.Compression {
		facts = append(facts, "in "+string(codec))
	}
	return strings.Join(facts, ", ")
}

// summarise says what a capture is and what was found in it. A detailed summary needs the result's statistics.
func summarise(out *os.File, input string, result convert.Result, damage *report.DamageMap, detailed bool) {
	width := columns(out)
	item := func(s string) { fmt.Fprint(out, wrap(s, width, "  ", "    ")) }
	heading := describeSource(result.Source)
	if report.SavedNothing(result) {
		heading = fmt.Sprintf("%v from this %s", report.ErrNothingSaved, heading)
	}
	fmt.Fprint(out, wrap(displayName(input)+": "+heading, width, "", "    "))
	if detailed {
		item("evidence: " + result.Source.Evidence)
		for _, line := range describeStatistics(result.Statistics) {
			item(line)
		}
	}
	if !damage.IsSound() {
		fmt.Fprintf(out, "  [%v]  %s\n", damage, text.Size(damage.Size()))
	}
	for _, f := range result.Findings {
		item(text.Safe(f.Message))
		if f.Kind == finding.BytesSkipped.Name() && damage.Cause() != "" {
			item(damage.Cause())
		}
	}
}

func summariseOutputs(out *os.File, outputs []convert.Output, stream string) {
	if stream == "-" {
		stream = "standard output"
	}
	for _, o := range outputs {
		format := string(o.Format)
		if o.Compression != compress.None {
			format += " in " + string(o.Compression)
		}
		fmt.Fprintf(out, "wrote %s: %s, as %s\n", text.Safe(cmp.Or(o.Path, stream)), text.Count(o.Packets, "packet"), format)
	}
}
