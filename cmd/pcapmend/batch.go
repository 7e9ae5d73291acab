package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"slices"
	"strconv"
	"sync/atomic"

	"github.com/urfave/cli/v2"

	"example.com/pcapmend/internal/batch"
	"example.com/pcapmend/internal/text"
)

// longestList holds millions of paths. Anything longer is some other file.
const longestList = 1 << 30

func batchCommand() *cli.Command {
	return &cli.Command{
		Name: "batch", Usage: "convert and salvage every capture under some paths",
		UsageText: "pcapmend batch [flags] PATH... --out-dir DIR\npcapmend batch [flags] PATH... --in-place\npcapmend batch [flags] PATH... --dry-run",
		Description: "Finds captures by content and keeps a journal. It is safe to kill:\n" +
			"the same command again resumes. The exit status is 1 if a file failed.",
		Flags: slices.Concat([]cli.Flag{
			fileFlag("out-dir", "mirror the tree below each path in `DIR`"),
			switchFlag("in-place", "replace the files that need a change, and keep NAME.orig"),
			switchFlag("no-backup", "keep NAME.orig only if something was dropped or guessed"),
			switchFlag("dry-run", "survey the archive and write nothing", "n"),
			&cli.StringFlag{Name: "jobs", Aliases: []string{"j"}, Usage: "work on `N` files at once (default: the cores)", Value: strconv.Itoa(runtime.GOMAXPROCS(0))},
			&cli.StringSliceFlag{Name: "include", KeepSpace: true, Usage: "take only files that match a `GLOB`; may be repeated"},
			&cli.StringSliceFlag{Name: "exclude", KeepSpace: true, Usage: "leave out files and directories that match a `GLOB`; may be repeated"},
			fileFlag("files-from", "read paths from `FILE`, or - for standard input: lines, or NUL-separated"),
			&cli.StringFlag{Name: "shard", Usage: "take share `K/N` of the files, with K from 1"},
			fileFlag("journal", "keep the journal in `FILE` (default: pcapmend-journal.jsonl in the output)"),
		}, conversionFlags("as each input has it")),
		Action: runBatch,
	}
}

func batchConfig(c *cli.Context) (config batch.Config, err error) {
	config = batch.Config{
		Paths: c.Args().Slice(), Include: c.StringSlice("include"), Exclude: c.StringSlice("exclude"),
		OutDir: c.String("out-dir"), InPlace: c.Bool("in-place"), NoBackup: c.Bool("no-backup"), DryRun: c.Bool("dry-run"),
		Journal: c.String("journal"),
	}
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
		if config.Shard, err = batch.ParseShard(c.String("shard")); err != nil {
			return config, usageError(err.Error())
		}
	}
	if config.Options, err = optionsOf(c); err != nil || !c.IsSet("files-from") {
		return config, err
	}
	config.Listed, err = readList(c.String("files-from"))
	return config, err
}

func readList(path string) (paths []string, err error) {
	f := os.Stdin
	if path != "-" {
		if f, err = os.Open(path); err != nil {
			return nil, err
		}
		defer f.Close()
	}
	data, err := io.ReadAll(io.LimitReader(f, longestList))
	if err == nil && len(data) == longestList {
		err = fmt.Errorf("%s: a list of files must be shorter than 1 GiB", displayName(path))
	}
	if err != nil {
		return nil, err
	}
	return batch.ParseList(data), nil
}

func runBatch(c *cli.Context) error {
	config, err := batchConfig(c)
	if err != nil {
		return err
	}
	ctx, cancel := interruptible()
	defer cancel(nil)
	stopProgress := func() {}
	config.OnStart = func(total int64, read *atomic.Int64) { stopProgress = showProgress(!c.Bool("quiet"), total, read) }
	summary, err := batch.Run(ctx, config)
	if stopProgress(); errors.Is(err, batch.ErrUsage) {
		return usageError(err.Error())
	}
	if summary == nil {
		return cmp.Or(context.Cause(ctx), err)
	}
	switch summary.SortLooks(); {
	case c.Bool("quiet"):
		for _, look := range summary.Looks {
			if look.Outcome == batch.Failed {
				complain(string(look.Path), errors.New(string(look.Reason)))
			}
		}
	case config.DryRun: // here the table is the result, not a summary of it
		printSurvey(os.Stdout, summary)
		printOutcomes(os.Stdout, summary, len(summary.Looks))
		fmt.Println("\nthis was a dry run: nothing was written")
	default:
		const screenful = 50
		printOutcomes(os.Stderr, summary, screenful)
		if fmt.Fprintln(os.Stderr); summary.Resumed > 0 {
			fmt.Fprintln(os.Stderr, "an earlier run had finished", text.Count(summary.Resumed, "file"))
		}
		fmt.Fprintln(os.Stderr, "journal:", text.Safe(summary.Journal))
	}
	if err != nil {
		if complain("", err); !config.DryRun {
			fmt.Fprintln(os.Stderr, "the same command again resumes")
		}
	}
	if err != nil || summary.Outcomes[batch.Failed].Files > 0 {
		return failed
	}
	return nil
}
