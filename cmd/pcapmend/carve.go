package main

import (
	"cmp"
	"context"
	"errors"
	"os"
	"sync/atomic"

	"github.com/urfave/cli/v2"

	"example.com/pcapmend/internal/carve"
	"example.com/pcapmend/internal/report"
)

func carveCommand() *cli.Command {
	return &cli.Command{
		Name:      "carve",
		Usage:     "recover the captures in a disk image or block device",
		UsageText: "pcapmend carve [flags] IMAGE --out-dir DIR\npcapmend carve [flags] IMAGE --dry-run",
		Description: "Writes each capture in IMAGE as its own file, named by its offset.\n" +
			"It needs no file system, and only reads IMAGE. Put DIR on another disk.\n" +
			"The exit status is 1 if a capture could not be written.",
		Flags: []cli.Flag{
			fileFlag("out-dir", "write the captures in `DIR`"),
			switchFlag("dry-run", "list the captures and write none", "n"),
			&cli.StringFlag{Name: "link-type", Usage: "the link type `NAME|N` of fragments whose packets do not tell it"},
			fileFlag("report", "write where each capture lay to `FILE`, as JSON"),
			switchFlag("force", "replace existing files", "f"),
			switchFlag("quiet", "show no table and no progress", "q"),
		},
		Action: runCarve,
	}
}

// A carving is one run of carve.
type carving struct {
	path    string
	options carve.Options
	quiet   bool
	sides   sideFiles
	report  *carve.Report
	summary carveSummary
}

func newCarving(c *cli.Context) (*carving, error) {
	options, err := optionsOf(c)
	job := &carving{
		path: c.Args().First(),
		options: carve.Options{
			Dir:      c.String("out-dir"),
			Force:    options.Write.Force,
			DryRun:   c.Bool("dry-run"),
			LinkType: options.Read.Hints.LinkType,
		},
		quiet: c.Bool("quiet"),
		sides: sideFiles{reportPath: c.String("report"), force: options.Write.Force},
	}
	switch {
	case c.NArg() != 1:
		return nil, usageError("name one disk image or block device")
	case job.path == "-":
		return nil, usageError("carve goes back and forth in its input, so it cannot read standard input: name a file")
	case job.options.Dir == "" && !job.options.DryRun:
		return nil, usageError("say where the captures go with --out-dir DIR, or list them with --dry-run")
	}
	return job, err
}

func runCarve(c *cli.Context) error {
	job, err := newCarving(c)
	if err != nil {
		return err
	}
	err = job.run()
	switch {
	case err == nil && job.summary.hasFailures():
		return failed
	case err == nil, isClosedPipe(err):
		return err
	}
	advice := report.Advice(err)
	if job.summary.count > 0 && !job.options.DryRun {
		advice = "the files so far are whole; the same command again keeps them and writes the rest"
	}
	return fail(job.path, err, advice)
}

func (job *carving) run() error {
	image, err := carve.Open(job.path)
	if err != nil {
		return err
	}
	defer func() { _ = image.Close() }() // it was only read
	ctx, cancel := interruptible()
	defer cancel(nil)
	defer job.sides.discard()
	if err := job.openReport(image); err != nil {
		return err
	}
	var scanned atomic.Int64
	job.options.OnProgress = scanned.Store
	job.options.OnCapture = job.add
	stopProgress := showProgress(!job.quiet, image.Size, scanned.Load)
	result, err := carve.Run(ctx, image, job.options)
	stopProgress()
	if errors.Is(err, context.Canceled) {
		err = context.Cause(ctx)
	}
	if err == nil || job.summary.count > 0 {
		job.printSummary(image)
	}
	printUnreadable(result.Unreadable)
	job.summary.printFailures()
	return cmp.Or(err, job.finishReport(image, result, err))
}

func (job *carving) openReport(image *carve.Image) error {
	path := job.sides.reportPath
	if path == "" {
		return nil
	}
	if err := image.CheckDestination(path); err != nil && path != "-" {
		return err
	}
	if !job.options.DryRun { // the report may be meant to lie beside the captures
		if err := image.MakeDestination(job.options.Dir); err != nil {
			return err
		}
	}
	w, err := job.sides.create(path, image.Origin())
	if err != nil {
		return err
	}
	job.report = carve.NewReport(w)
	return nil
}

func (job *carving) add(capture carve.Capture) error {
	job.summary.add(capture)
	if job.report == nil {
		return nil
	}
	return job.report.Add(capture)
}

// finishReport also accounts for a run that failed, since that may have written files.
func (job *carving) finishReport(image *carve.Image, result carve.Result, failure error) error {
	if job.report == nil {
		return nil
	}
	if err := job.report.Finish(job.path, image, result, failure); err != nil {
		return err
	}
	return job.sides.publish()
}

func (job *carving) printSummary(image *carve.Image) {
	if job.quiet {
		return
	}
	// In a dry run the table is the result, unless the report takes its place.
	out := os.Stderr
	if job.options.DryRun && job.sides.reportPath != "-" {
		out = os.Stdout
	}
	job.summary.printTable(out)
	job.summary.printTotals(out, image.Size, job.options)
}
