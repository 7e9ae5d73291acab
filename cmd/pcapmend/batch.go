package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"strconv"
	"sync/atomic"

	"github.com/urfave/cli/v2"

	"example.com/pcapmend/internal/batch"
	"example.com/pcapmend/internal/batch/find"
	"example.com/pcapmend/internal/batch/journal"
	"example.com/pcapmend/internal/output"
	"example.com/pcapmend/internal/report"
	"example.com/pcapmend/internal/text"
)

const (
	// longestList holds millions of paths. Anything longer is some other file.
	longestList = 1 << 30
	// screenful is how many files to look at a run lists.
	screenful = 50
)

func batchCommand() *cli.Command {
	return &cli.Command{
		Name:  "batch",
		Usage: "convert and salvage every capture under some paths",
		UsageText: "pcapmend batch [flags] PATH... --out-dir DIR\n" +
			"pcapmend batch [flags] PATH... --in-place\n" +
			"pcapmend batch [flags] PATH... --dry-run",
		Description: "Finds captures by content and keeps a journal. It is safe to kill:\n" +
			"the same command again resumes. The exit status is 1 if a file failed.",
		Flags:  append(batchFlags(), conversionFlags("as each input has it")...),
		Action: runBatch,
	}
}

func batchFlags() []cli.Flag {
	return []cli.Flag{
		fileFlag("out-dir", "mirror the tree below each path in `DIR`"),
		switchFlag("in-place", "replace the files that need a change, and keep NAME.orig"),
		switchFlag("no-backup", "keep NAME.orig only if it may hold something that the new file lacks"),
		switchFlag("archives", "also take the captures inside tar and zip files"),
		switchFlag("dry-run", "survey the archive and write nothing", "n"),
		&cli.StringFlag{
			Name:    "jobs",
			Aliases: []string{"j"},
			Usage:   "work on `N` files at once (default: the cores)",
			Value:   strconv.Itoa(runtime.GOMAXPROCS(0)),
		},
		globFlag("include", "take only files that match a `GLOB`"),
		globFlag("exclude", "leave out files and directories that match a `GLOB`"),
		fileFlag("files-from", "read paths from `FILE`, or - for standard input: lines, or NUL-separated"),
		&cli.StringFlag{Name: "shard", Usage: "take share `K/N` of the files, with K from 1"},
		fileFlag("journal", "keep the journal in `FILE` (default: pcapmend-journal.jsonl in the output)"),
	}
}

func globFlag(name, usage string) cli.Flag {
	return &cli.StringSliceFlag{Name: name, KeepSpace: true, Usage: usage + "; may be repeated"}
}

func batchConfig(c *cli.Context) (batch.Config, error) {
	config := batch.Config{
		Paths:    c.Args().Slice(),
		Include:  c.StringSlice("include"),
		Exclude:  c.StringSlice("exclude"),
		Archives: c.Bool("archives"),
		OutDir:   c.String("out-dir"),
		InPlace:  c.Bool("in-place"),
		NoBackup: c.Bool("no-backup"),
		DryRun:   c.Bool("dry-run"),
		Journal:  c.String("journal"),
	}
	var err error
	config.Jobs, err = strconv.Atoi(c.String("jobs"))
	switch {
	case c.NArg() == 0 && !c.IsSet("files-from"):
		return config, usageError("name the files or directories to work on")
	case config.InPlace && config.OutDir != "":
		return config, usageError("choose --out-dir or --in-place, not both")
	case !config.InPlace && config.OutDir == "" && !config.DryRun:
		return config, usageError("say where the results go with --out-dir DIR or --in-place, or survey with --dry-run")
	case config.NoBackup && !config.InPlace:
		return config, usageError("--no-backup goes with --in-place")
	case err != nil || config.Jobs < 1:
		return config, usageError(fmt.Sprintf("--jobs is a number of at least 1, not %q", c.String("jobs")))
	}
	if c.IsSet("shard") {
		config.Shard, err = find.ParseShard(c.String("shard"))
		if err != nil {
			return config, usageError(err.Error())
		}
	}
	config.Options, err = optionsOf(c)
	if err == nil && c.IsSet("files-from") {
		config.Listed, err = readList(c.String("files-from"))
	}
	return config, err
}

func readList(path string) ([]string, error) {
	list := os.Stdin
	if path != "-" {
		file, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		defer func() { _ = file.Close() }()
		list = file
	}
	data, err := io.ReadAll(io.LimitReader(list, longestList))
	if err != nil {
		return nil, err
	}
	if len(data) == longestList {
		return nil, fmt.Errorf("%s: a list of files must be shorter than 1 GiB", report.InputName(path))
	}
	return find.ParseList(data), nil
}

func runBatch(c *cli.Context) error {
	config, err := batchConfig(c)
	if err != nil {
		return err
	}
	ctx, cancel := interruptible()
	defer cancel(nil)
	ctx, backlog := output.WithBacklog(ctx)
	stopProgress := func() {}
	config.OnStart = func(total int64, read *atomic.Int64) {
		stopProgress = showProgress(!c.Bool("quiet"), total, func() int64 { return backlog.Worked(read.Load()) })
	}
	result, err := batch.Run(ctx, config)
	stopProgress()
	switch {
	case errors.Is(err, batch.ErrUsage):
		return usageError(err.Error())
	case result == nil:
		return cmp.Or(context.Cause(ctx), err)
	case c.Bool("quiet"):
		complainOfFailures(result.Summary)
	case config.DryRun:
		printDryRun(result.Summary)
	default:
		printRun(result)
	}
	if err != nil {
		complain("", err)
	}
	if err != nil && !config.DryRun {
		fmt.Fprintln(os.Stderr, "the same command again resumes")
	}
	if err != nil || result.Summary.Outcomes[journal.Failed].Files > 0 {
		return failed
	}
	return nil
}

func complainOfFailures(summary *journal.Summary) {
	for _, look := range summary.Looks {
		if look.Outcome == journal.Failed {
			complain(string(look.Path), errors.New(string(look.Reason)))
		}
	}
}

// printDryRun uses standard output, since here the tables are the result and not a summary of it.
func printDryRun(summary *journal.Summary) {
	printSurvey(os.Stdout, summary)
	printOutcomes(os.Stdout, summary, len(summary.Looks))
	fmt.Println("\nthis was a dry run: nothing was written")
}

func printRun(result *batch.Result) {
	printOutcomes(os.Stderr, result.Summary, screenful)
	fmt.Fprintln(os.Stderr)
	if result.Resumed > 0 {
		fmt.Fprintln(os.Stderr, "an earlier run had finished", text.Count(result.Resumed, "file"))
	}
	fmt.Fprintln(os.Stderr, "journal:", text.Safe(result.Journal))
}
