package main

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"os"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"example.com/pcapmend/internal/batch"
	"example.com/pcapmend/internal/text"
)

// summaryVersion is that of the JSON summary's format. Adding a field does not change it.
const summaryVersion = 1

func reportCommand() *cli.Command {
	return &cli.Command{
		Name: "report", Usage: "sum up the journals of batch runs",
		UsageText:   "pcapmend report [--json | --csv] JOURNAL...",
		Description: "Each file counts once, by its latest entry in any of the journals.\nA directory stands for the journals in it.",
		Flags: []cli.Flag{
			switchFlag("json", "print the sums as JSON"),
			switchFlag("csv", "print a row for each file, safe to open in a spreadsheet"),
		},
		Action: reportJournals,
	}
}

func reportJournals(c *cli.Context) error {
	switch {
	case c.NArg() == 0:
		return usageError("name the journals to sum up")
	case c.Bool("json") && c.Bool("csv"):
		return usageError("choose --json or --csv, not both")
	}
	summary, rows := batch.NewSummary(), csv.NewWriter(os.Stdout)
	visit := func(e *batch.Entry) error { summary.Add(e); return nil }
	if c.Bool("csv") {
		rows.Write(csvHeader) // an error stays in rows
		visit = func(e *batch.Entry) error { return rows.Write(csvRow(e)) }
	}
	torn, err := batch.ReadJournals(c.Args().Slice(), visit)
	if err != nil {
		return err
	}
	if torn > 0 {
		fmt.Fprintf(os.Stderr, "pcapmend: passed over %s; running the batch again redoes those files\n", text.Count(torn, "torn line"))
	}
	switch summary.SortLooks(); {
	case c.Bool("csv"):
		rows.Flush()
		return rows.Error()
	case c.Bool("json"):
		encoder := json.NewEncoder(os.Stdout)
		encoder.SetIndent("", "  ")
		return encoder.Encode(struct {
			Format  string `json:"format"`
			Version int    `json:"version"`
			*batch.Summary
		}{"pcapmend-summary", summaryVersion, summary})
	}
	printOutcomes(os.Stdout, summary, len(summary.Looks))
	return nil
}

// Columns are only ever added at the end.
var csvHeader = []string{
	"path", "outcome", "variant", "link_types", "bytes", "packets", "skipped_bytes", "findings", "reason",
	"input", "input_sha256", "outputs", "output_sha256", "backup",
}

func csvRow(e *batch.Entry) []string {
	var variant string
	var links, kinds, outputs, sums []string
	if e.Source != nil {
		variant = e.Source.Variant
		for _, link := range e.Source.LinkTypes {
			links = append(links, link.String())
		}
	}
	for _, f := range e.Findings {
		kinds = append(kinds, f.Kind)
	}
	for _, o := range e.Outputs {
		outputs, sums = append(outputs, string(o.Path)), append(sums, o.SHA256)
	}
	number := func(n int64) string { return strconv.FormatInt(n, 10) }
	list := func(items []string) string { return strings.Join(items, " | ") }
	row := []string{
		string(e.Relative), string(e.Outcome), variant, list(links), number(e.Input.Bytes), number(e.Totals.Packets),
		number(e.Totals.Skipped), list(kinds), string(e.Reason), string(e.Input.Path), e.Input.SHA256, list(outputs), list(sums), string(e.Backup),
	}
	for i, cell := range row {
		row[i] = text.Cell(cell)
	}
	return row
}
