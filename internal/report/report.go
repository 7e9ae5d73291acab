// Package report accounts for one capture: in words for people, in the JSON report and in the rejects.
// It returns text and prints nothing.
package report

import (
	"bufio"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/repair"
)

// Version is that of the report's format. Adding a field does not change it.
const Version = 1

// An Input is the file that was read. Here and below, a struct is embedded so that its fields stand in the JSON object.
type Input struct {
	Path text.Name `json:"path"`
	convert.Content
}

// An Output is a file that was written.
type Output struct {
	Path text.Name `json:"path"`
	convert.Output
}

// OutputsOf gives each output its path, which is - for a stream.
func OutputsOf(written []convert.Output) (outputs []Output) {
	for _, o := range written {
		outputs = append(outputs, Output{Path: text.Name(cmp.Or(o.Path, "-")), Output: o})
	}
	return outputs
}

// Account is what reports and batch journals both say of a capture.
type Account struct {
	Source     *repair.Source      `json:"source,omitempty"`
	Totals     repair.Totals       `json:"totals"`
	Findings   []repair.Finding    `json:"findings"`
	Statistics *convert.Statistics `json:"statistics,omitempty"`
}

// AccountOf extracts the account from a result, which may be that of a failure.
func AccountOf(r convert.Result) Account {
	a := Account{Totals: r.Totals, Findings: append([]repair.Finding{}, r.Findings...), Statistics: r.Statistics}
	if r.Source.Variant != "" {
		a.Source = &r.Source
	}
	return a
}

// ErrNothingSaved words what SavedNothing finds.
var ErrNothingSaved = errors.New("no packet could be saved")

// SavedNothing reports whether an input was damaged and gave no packet. One that is merely empty is sound.
func SavedNothing(r convert.Result) bool {
	isLoss := func(f repair.Finding) bool { return f.Severity == repair.Lost }
	return r.Totals.Packets == 0 && slices.ContainsFunc(r.Findings, isLoss)
}

type conclusion struct {
	Input       Input     `json:"input"`
	Error       text.Name `json:"error,omitempty"`
	NeedsRepair bool      `json:"needs_repair"`
	Account
	Outputs []Output `json:"outputs,omitempty"`
}

// A Writer writes one report. The spans come first, as they are found, so that their number needs no memory.
type Writer struct {
	out *bufio.Writer
	// gap is a line end, or nothing for a report on one line.
	gap string
	// comma goes before the next span. It is empty for the first.
	comma string
}

// NewWriter starts a report, on one line or laid out for reading.
func NewWriter(w io.Writer, oneLine bool) *Writer {
	r := &Writer{out: bufio.NewWriterSize(w, 64<<10), gap: "\n"}
	if oneLine {
		r.gap = ""
	}
	fmt.Fprintf(r.out, `{"format": "pcapmend-report", "version": %d, "spans": [`, Version)
	return r
}

// Span adds the next span.
func (r *Writer) Span(s repair.Span) error {
	line, err := json.Marshal(s)
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(r.out, "%s%s%s", r.comma, r.gap, line)
	r.comma = ","
	return err
}

// Finish ends the report. Failure may be nil.
func (r *Writer) Finish(path string, result convert.Result, failure error) error {
	c := conclusion{
		Input:       Input{Path: text.Name(path), Content: result.Input},
		NeedsRepair: result.NeedsRepair(),
		Account:     AccountOf(result),
		Outputs:     OutputsOf(result.Outputs),
	}
	if failure != nil {
		c.Error = text.Name(failure.Error())
	}
	rest, err := r.marshal(c)
	if err != nil {
		return err
	}
	// The object was opened before the spans.
	fmt.Fprintf(r.out, "%s],%s\n", r.gap, rest[len("{"):])
	return r.out.Flush()
}

func (r *Writer) marshal(c conclusion) ([]byte, error) {
	if r.gap == "" {
		return json.Marshal(c)
	}
	return json.MarshalIndent(c, "", "  ")
}
