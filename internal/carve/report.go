package carve

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"

	"example.com/pcapmend/internal/text"
)

// The name and the version of the report's format. Adding a field does not change the version.
const (
	ReportFormat  = "pcapmend-carve"
	ReportVersion = 1
)

// A Report is the JSON account of one run. The captures come first, as they are found, so that their number needs
// no memory.
type Report struct {
	out *bufio.Writer
	// comma is empty before the first capture.
	comma string
}

type reportedImage struct {
	Path    text.Name `json:"path"`
	Bytes   int64     `json:"bytes"`
	Scanned int64     `json:"scanned_bytes"`
}

type conclusion struct {
	Image      reportedImage `json:"image"`
	Unreadable []Extent      `json:"unreadable"`
	Error      text.Name     `json:"error,omitempty"`
}

// NewReport starts a report.
func NewReport(w io.Writer) *Report {
	r := &Report{out: bufio.NewWriter(w)}
	fmt.Fprintf(r.out, `{"format": %q, "version": %d, "captures": [`, ReportFormat, ReportVersion)
	return r
}

// Add adds the next capture.
func (r *Report) Add(capture Capture) error {
	line, err := json.Marshal(capture)
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(r.out, "%s\n%s", r.comma, line)
	r.comma = ","
	return err
}

// Finish ends the report. Failure may be nil.
func (r *Report) Finish(path string, image *Image, result Result, failure error) error {
	c := conclusion{
		Image:      reportedImage{Path: text.Name(path), Bytes: image.Size, Scanned: result.Scanned},
		Unreadable: append([]Extent{}, result.Unreadable...),
	}
	if failure != nil {
		c.Error = text.Name(failure.Error())
	}
	rest, err := json.Marshal(c)
	if err != nil {
		return err
	}
	fmt.Fprintf(r.out, "\n], %s\n", rest[len("{"):])
	return r.out.Flush()
}
