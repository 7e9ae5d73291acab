package main

import (
	"bufio"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/batch/journal"
	"example.com/pcapmend/internal/report/html"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/repair"
	"example.com/pcapmend/variants"
)

// summaryVersion is that of the JSON summary's format. Adding a field does not change it.
const summaryVersion = 1

func reportCommand() *cli.Command {
	return &cli.Command{
		Name:      "report",
		Usage:     "sum up the journals of batch runs",
		UsageText: "pcapmend report [--json | --csv | --html] JOURNAL...",
		Description: "Each file counts once, and a later run hides no earlier loss.\n" +
			"A directory stands for the journals in it.",
		Flags: []cli.Flag{
			switchFlag("json", "print the sums as JSON"),
			switchFlag("csv", "print a row for each file, safe to open in a spreadsheet"),
			switchFlag("html", "print one web page that needs no other file and no network"),
		},
		Action: reportJournals,
	}
}

func reportJournals(c *cli.Context) error {
	switch {
	case c.NArg() == 0:
		return usageError("name the journals to sum up")
	case c.Bool("json") && c.Bool("csv"), c.Bool("html") && (c.Bool("json") || c.Bool("csv")):
		return usageError("choose one of --json, --csv and --html")
	case c.Bool("csv"):
		return reportRows(c.Args().Slice())
	case c.Bool("html"):
		return reportPage(c.Args().Slice())
	}
	summary := journal.NewSummary()
	err := readJournals(c.Args().Slice(), func(entry *journal.Entry) error {
		summary.Add(entry)
		return nil
	})
	if err != nil {
		return err
	}
	summary.SortLooks()
	if !c.Bool("json") {
		printOutcomes(os.Stdout, summary, len(summary.Looks))
		return nil
	}
	encoder := json.NewEncoder(os.Stdout)
	encoder.SetIndent("", "  ")
	return encoder.Encode(jsonSummary{Format: "pcapmend-summary", Version: summaryVersion, Summary: summary})
}

type jsonSummary struct {
	Format  string `json:"format"`
	Version int    `json:"version"`
	// Summary is embedded so that its fields stand in the JSON object itself.
	*journal.Summary
}

func readJournals(paths []string, visit func(*journal.Entry) error) error {
	torn, err := journal.ReadViews(paths, visit)
	if err == nil && torn > 0 {
		fmt.Fprintf(os.Stderr, "pcapmend: passed over %s; running the batch again redoes those files\n",
			text.Count(torn, "torn line"))
	}
	return err
}

func reportPage(paths []string) error {
	page := html.New()
	err := readJournals(paths, func(entry *journal.Entry) error {
		page.Add(entry)
		return nil
	})
	if err != nil {
		return err
	}
	out := bufio.NewWriter(os.Stdout)
	if err := page.Write(out); err != nil {
		return err
	}
	return out.Flush()
}

func reportRows(paths []string) error {
	rows := csv.NewWriter(os.Stdout)
	rows.Write(csvHeader) // an error stays in rows
	if err := readJournals(paths, func(entry *journal.Entry) error { return rows.Write(csvRow(entry)) }); err != nil {
		return err
	}
	rows.Flush()
	return rows.Error()
}

// Columns are only ever added at the end.
var csvHeader = []string{
	"path", "outcome", "variant", "link_types", "bytes", "packets", "skipped_bytes", "findings", "reason",
	"input", "input_sha256", "outputs", "output_sha256", "backup", "notes",
	"first_time", "last_time", "duration_seconds", "snaplen", "out_of_order", "interfaces",
}

func csvRow(entry *journal.Entry) []string {
	var source repair.Source
	if entry.Source != nil {
		source = *entry.Source
	}
	row := []string{
		string(entry.Relative),
		string(entry.Outcome),
		source.Variant,
		listCell(source.LinkTypes, variants.LinkType.String),
		strconv.FormatInt(entry.Input.Bytes, 10),
		strconv.FormatInt(entry.Totals.Packets, 10),
		strconv.FormatInt(entry.Totals.Skipped, 10),
		listCell(entry.Findings, func(f repair.Finding) string { return f.Kind }),
		string(entry.Reason),
		string(entry.Input.Path),
		entry.Input.SHA256,
		listCell(entry.Outputs, func(o journal.Output) string { return string(o.Path) }),
		listCell(entry.Outputs, func(o journal.Output) string { return o.SHA256 }),
		string(entry.Backup),
		listCell(entry.Notes, func(note text.Name) string { return string(note) }),
	}
	row = append(row, statisticsCells(entry.Statistics)...)
	for i, cell := range row {
		row[i] = text.Cell(cell)
	}
	return row
}

// statisticsCells returns the last six columns, which are empty for a file that has no statistics.
func statisticsCells(s *convert.Statistics) []string {
	if s == nil {
		return make([]string, 6)
	}
	var first, last string
	if !s.FirstTime.IsZero() {
		first = s.FirstTime.Format(time.RFC3339Nano)
		last = s.LastTime.Format(time.RFC3339Nano)
	}
	describe := func(iface convert.InterfaceStatistics) string {
		return strings.TrimSpace(fmt.Sprintf("%s (%v, %s)", iface.Name, iface.LinkType, text.Count(iface.Packets, "packet")))
	}
	return []string{
		first,
		last,
		strconv.FormatFloat(s.Seconds, 'f', -1, 64),
		strconv.FormatUint(uint64(s.SnapLen), 10),
		strconv.FormatInt(s.OutOfOrder, 10),
		listCell(s.Interfaces, describe),
	}
}

func listCell[Item any](items []Item, word func(Item) string) string {
	words := make([]string, len(items))
	for i, item := range items {
		words[i] = word(item)
	}
	return strings.Join(words, " | ")
}
