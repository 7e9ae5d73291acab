package main

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/urfave/cli/v2"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/output/encode"
	"example.com/pcapmend/internal/report"
	"example.com/pcapmend/repair"
)

func inspectCommand() *cli.Command {
	return &cli.Command{
		Name:        "inspect",
		Usage:       "say what a capture is and what is wrong with it",
		UsageText:   "pcapmend inspect [flags] INPUT...",
		Description: "Shows what repair would do, and writes no file. The exit status is 3\nif a capture needs repair.",
		Flags: append(readFlags(),
			switchFlag("json", "print a JSON report for each input, one to a line"),
			switchFlag("quiet", "print nothing but errors", "q"),
		),
		Action: inspect,
	}
}

func inspect(c *cli.Context) error {
	options, err := optionsOf(c)
	if err != nil {
		return err
	}
	if c.NArg() == 0 {
		return usageError("name the captures to inspect, or - for standard input")
	}
	options.Read.Salvage = true
	options.Statistics = true
	options.Digest = c.Bool("json")
	worst := done
	for _, path := range c.Args().Slice() {
		outcome, err := inspectOne(c, path, options)
		if err != nil {
			return err
		}
		if outcome == failed || worst == done {
			worst = outcome
		}
	}
	return worst
}

// inspectOne returns an error only if the other inputs must not be inspected.
func inspectOne(c *cli.Context, path string, options convert.Options) (status, error) {
	isDescribed := !c.Bool("quiet") && !c.Bool("json")
	damage := &report.DamageMap{}
	var json *report.Writer
	if c.Bool("json") {
		json = report.NewWriter(os.Stdout, true)
	}
	options.Read.OnSpan = damage.OnSpan(json)
	result, failure := readToEnd(path, options, isDescribed)
	var err error
	switch {
	case isUsageError(failure), isClosedPipe(failure):
		err = failure
	case json != nil:
		err = json.Finish(path, result, failure)
	case failure == nil && isDescribed:
		summarise(os.Stdout, path, result, damage, true)
		_, err = fmt.Printf("  %s\n", report.Verdict(result))
	}
	switch {
	case err != nil:
		return failed, err
	case failure != nil:
		complain(path, failure)
		if errors.Is(failure, repair.ErrLinkType) {
			fmt.Fprintln(os.Stderr, report.AdviceFor(failure, path, options.Read))
		}
		return failed, nil
	case result.NeedsRepair():
		return needsRepair, nil
	}
	return done, nil
}

// readToEnd reads a capture and writes nothing. An interrupt may simply kill it, as it has nothing to clear away.
func readToEnd(path string, options convert.Options, progress bool) (convert.Result, error) {
	in, err := openInput(path)
	if err != nil {
		return convert.Result{}, err
	}
	defer in.Close()
	stopProgress := showProgress(progress, in.Size(), in.BytesRead)
	defer stopProgress()
	reader, err := in.NewReader(context.Background(), options)
	if err != nil {
		return convert.Result{}, err
	}
	defer reader.Close()
	notes, err := encode.CheckReaders(context.Background(), reader.Source().Variant, reader.Records())
	result := reader.Result()
	if !result.NeedsRepair() {
		result.Findings = append(result.Findings, notes...)
	}
	return result, err
}
