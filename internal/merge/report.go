package merge

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"slices"

	"example.com/pcapmend/internal/fsys/scratch"
	"example.com/pcapmend/internal/report"
	"example.com/pcapmend/repair"
)

// reportVersion is that of the merge report's format. Adding a field does not change it.
const reportVersion = 1

// An accountWriter takes the report of one input. Those of all inputs wait in one temporary file until the merge has
// succeeded, since their spans have no bound. Inputs that are open together take turns at its end.
type accountWriter struct {
	accounts *scratch.Spool
	input    *input
}

// An extent is where a piece of an input's report lies in that file.
type extent struct{ offset, size int64 }

func (w accountWriter) Write(p []byte) (int, error) {
	piece := extent{offset: w.accounts.Size(), size: int64(len(p))}
	if _, err := w.accounts.Write(p); err != nil {
		return 0, fmt.Errorf("the report needs %w", err)
	}
	w.input.account = append(w.input.account, piece)
	return len(p), nil
}

// A conclusion is what the report says after the inputs.
type conclusion struct {
	PassedOver  []PassedOver    `json:"passed_over"`
	NeedsRepair bool            `json:"needs_repair"`
	Findings    []mergeFinding  `json:"findings"`
	Outputs     []report.Output `json:"outputs"`
}

// A mergeFinding is a repair.Finding with no offset, as it belongs to no one input.
type mergeFinding struct {
	Kind     string          `json:"kind"`
	Severity repair.Severity `json:"severity"`
	Count    int64           `json:"count"`
	Bytes    int64           `json:"bytes,omitempty"`
	Message  string          `json:"message"`
}

func conclusionOf(result Result) conclusion {
	c := conclusion{PassedOver: result.PassedOver, Findings: []mergeFinding{}, Outputs: report.OutputsOf(result.Outputs)}
	c.NeedsRepair = slices.ContainsFunc(result.Noted, func(in Capture) bool { return in.Result.NeedsRepair() })
	for _, f := range result.Findings {
		c.Findings = append(c.Findings, mergeFinding{
			Kind: f.Kind, Severity: f.Severity, Count: f.Count, Bytes: f.Bytes, Message: f.Message,
		})
	}
	return c
}

// WriteReport writes the account of a merge that had Options.Report set, with the result of Write.
func (m *Merge) WriteReport(w io.Writer, result Result) error {
	rest, err := json.MarshalIndent(conclusionOf(result), "", "  ")
	if err != nil {
		return err
	}
	out := bufio.NewWriter(w) // it keeps any error for Flush
	fmt.Fprintf(out, `{"format": "pcapmend-merge-report", "version": %d, "inputs": [`, reportVersion)
	before := "\n"
	for _, in := range m.inputs.captures() {
		fmt.Fprint(out, before)
		before = ","
		for _, piece := range in.account {
			if _, err := io.Copy(out, io.NewSectionReader(m.accounts.Content(), piece.offset, piece.size)); err != nil {
				return err
			}
		}
	}
	fmt.Fprintf(out, "],%s\n", rest[len("{"):]) // the object was opened before the inputs
	return out.Flush()
}
