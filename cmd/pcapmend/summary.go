package main

import (
	"cmp"
	"fmt"
	"os"
	"strings"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/finding"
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

// summarise says what a capture is and what was found in it.
func summarise(out *os.File, input string, result convert.Result, damage *damageMap, evidence bool) {
	width := columns(out)
	item := func(s string) { fmt.Fprint(out, wrap(s, width, "  ", "    ")) }
	fmt.Fprint(out, wrap(displayName(input)+": "+describeSource(result.Source), width, "", "    "))
	if evidence {
		item("evidence: " + result.Source.Evidence)
	}
	if !damage.isSound() {
		fmt.Fprintf(out, "  %v  %s\n", damage, text.Size(damage.end))
	}
	for _, f := range result.Findings {
		item(text.Safe(f.Message))
		if f.Kind == finding.BytesSkipped.Name() && damage.cause() != "" {
			item(damage.cause())
		}
	}
}

func summariseOutputs(out *os.File, outputs []convert.Output, stream string) {
	if stream == "-" {
		stream = "standard output"
	}
	for _, o := range outputs {
		fmt.Fprintf(out, "wrote %s: %s\n", text.Safe(cmp.Or(o.Path, stream)), text.Count(o.Packets, "packet"))
	}
}
