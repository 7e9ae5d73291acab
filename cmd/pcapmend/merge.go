package main

import (
	"cmp"
	"context"
	"errors"
	"io"
	"os"
	"runtime/debug"
	"slices"

	"github.com/urfave/cli/v2"

	"example.com/pcapmend/internal/fsys/atomicfile"
	"example.com/pcapmend/internal/fsys/filestat"
	"example.com/pcapmend/internal/merge"
	"example.com/pcapmend/internal/output"
	"example.com/pcapmend/internal/report"
)

func mergeCommand() *cli.Command {
	return &cli.Command{
		Name:      "merge",
		Usage:     "write the packets of many captures as one, in time order",
		UsageText: "pcapmend merge [flags] INPUT... -o OUTPUT",
		Description: "Takes files and directories, and repairs each capture on its own.\n" +
			"Interfaces that are described alike become one. A named input that is\n" +
			"no capture is an error; other files in a directory are listed.",
		Flags: slices.Concat([]cli.Flag{
			fileFlag("output", "write to `FILE`, or - for standard output", "o"),
			switchFlag("append", "keep the inputs one after another, and do not order the packets"),
		}, conversionFlags("by the output's extension"), []cli.Flag{
			fileFlag("report", "write the findings and an account of every input to `FILE`, as JSON"),
		}),
		Action: mergeAll,
	}
}

// A merging is one run of merge. Its conversion has no input, and serves for the flags and the outputs.
type merging struct {
	conversion
	paths    []string
	isAppend bool
}

func mergeAll(c *cli.Context) error {
	job, err := newMerging(c)
	if err != nil {
		return err
	}
	err = job.execute()
	if err == nil || isUsageError(err) || isClosedPipe(err) {
		return err
	}
	input := ""
	if inputErr, ok := errors.AsType[*merge.InputError](err); ok {
		input, err = inputErr.Path, inputErr.Err
	}
	advice := report.AdviceFor(err, input, job.options.Read)
	if errors.Is(err, merge.ErrIsInput) {
		advice = "choose another name, or a place outside the directories that are merged"
	}
	return fail(input, err, advice)
}

func newMerging(c *cli.Context) (*merging, error) {
	options, err := optionsOf(c)
	if err != nil {
		return nil, err
	}
	job := &merging{paths: c.Args().Slice(), isAppend: c.Bool("append"), conversion: conversion{
		output: c.String("output"), options: options, quiet: c.Bool("quiet"),
		sides: sideFiles{reportPath: c.String("report"), force: options.Write.Force},
	}}
	stdin := slices.Index(job.paths, merge.Stdin)
	switch {
	case len(job.paths) == 0:
		return nil, usageError("name the captures or directories to merge")
	case job.isAppend && options.Write.Sort:
		return nil, usageError("--append keeps the order of the inputs, and --sort changes it: give one of them")
	case stdin >= 0 && slices.Contains(job.paths[stdin+1:], merge.Stdin):
		return nil, usageError("standard input can be read only once")
	case stdin >= 0 && isTerminal(os.Stdin):
		return nil, usageError("a capture is not read from a terminal: name a file, or pipe it in")
	}
	return job, job.checkUsage()
}

// mergeMemory makes the garbage collector work harder before thousands of inputs and a full sorter take 256 MiB.
const mergeMemory = 192 << 20

func (job *merging) execute() error {
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(mergeMemory)
	}
	inputs, err := merge.Find(job.paths)
	if err != nil {
		return err
	}
	if err := job.checkOutputs(inputs); err != nil {
		return err
	}
	stream, err := job.openStream(nil)
	if err != nil {
		return err
	}
	ctx, cancel := interruptible()
	defer cancel(nil)
	ctx, backlog := output.WithBacklog(ctx)
	options := merge.Options{
		Read: job.options.Read, Write: job.options.Write, Output: job.output,
		Append: job.isAppend, Report: job.sides.reportPath != "",
	}
	if stream != nil {
		options.Stream = stream
	}
	m := merge.New(ctx, inputs, options)
	defer m.Close()
	defer job.sides.discard()
	stopProgress := showProgress(!job.quiet, inputs.Size(), func() int64 { return backlog.Worked(m.Worked()) })
	result, err := job.merge(m)
	stopProgress()
	if errors.Is(err, merge.ErrNoCaptures) && !job.quiet {
		listPassedOver(os.Stderr, inputs.PassedOver())
	}
	if err != nil {
		return cmp.Or(context.Cause(ctx), err)
	}
	if !job.quiet {
		summariseMerge(os.Stderr, result, job.output)
	}
	return nil
}

// checkOutputs refuses what can be refused before the inputs are read, which may take long.
func (job *merging) checkOutputs(inputs *merge.Inputs) error {
	for _, path := range []string{job.output, job.sides.reportPath} {
		err := inputs.CheckOutput(path)
		if path == "-" {
			err = inputs.CheckStream("standard output", filestat.Of(os.Stdout))
		}
		if err != nil {
			return err
		}
	}
	if path := job.sides.reportPath; path != "" && path != "-" {
		_, err := atomicfile.Check(path, job.sides.force, nil)
		return err
	}
	return nil
}

func (job *merging) merge(m *merge.Merge) (result merge.Result, err error) {
	if err := m.Prepare(); err != nil {
		return result, err
	}
	var reportFile io.Writer
	if job.sides.reportPath != "" {
		reportFile, err = job.sides.create(job.sides.reportPath, m.Origin())
		if err != nil {
			return result, err
		}
	}
	result, err = m.Write()
	if err != nil || reportFile == nil {
		return result, err
	}
	if err := m.WriteReport(reportFile, result); err != nil {
		return result, err
	}
	return result, job.sides.publish()
}
