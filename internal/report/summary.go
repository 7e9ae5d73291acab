package report

// This file words a result for people. The command and the browser page both show these words.

import (
	"fmt"
	"strings"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/repair"
)

// InputName returns an input's path as messages show it.
func InputName(path string) string {
	if path == "-" {
		return "standard input"
	}
	return text.Safe(path)
}

// Heading says what a capture is, and that nothing came of it if that is so.
func Heading(result convert.Result) string {
	source := result.Source
	facts := []string{source.Title, string(source.ByteOrder) + "-endian"}
	if source.Resolution != "" {
		facts = append(facts, string(source.Resolution)+"seconds")
	}
	for _, link := range source.LinkTypes {
		facts = append(facts, link.String())
	}
	for _, codec := range source.Compression {
		facts = append(facts, "in "+string(codec))
	}
	heading := strings.Join(facts, ", ")
	if SavedNothing(result) {
		return fmt.Sprintf("%v from this %s", ErrNothingSaved, heading)
	}
	return heading
}

// A Remark is a finding's message, or what the damage points to.
type Remark struct {
	Text     string          `json:"text"`
	Severity repair.Severity `json:"severity"`
}

// Remarks returns the findings in order, with the likely cause after the one about skipped bytes.
func Remarks(result convert.Result, damage *DamageMap) []Remark {
	var remarks []Remark
	for _, f := range result.Findings {
		remarks = append(remarks, Remark{Text: text.Safe(f.Message), Severity: f.Severity})
		if f.Kind == finding.BytesSkipped.Name() && damage.Cause() != "" {
			remarks = append(remarks, Remark{Text: damage.Cause(), Severity: repair.Note})
		}
	}
	return remarks
}

// Verdict says how much a capture holds, and whether it needs repair.
func Verdict(result convert.Result) string {
	verdict := "sound"
	if result.NeedsRepair() {
		verdict = "needs repair"
	}
	packets := text.Count(result.Totals.Packets, "packet")
	return fmt.Sprintf("%s in %s: %s", packets, text.Size(result.Totals.Unpacked), verdict)
}

// DescribeOutput says what an output holds, and in which format.
func DescribeOutput(o convert.Output) string {
	format := string(o.Format)
	if o.Compression != compress.None {
		format += " in " + string(o.Compression)
	}
	return text.Count(o.Packets, "packet") + ", as " + format
}
