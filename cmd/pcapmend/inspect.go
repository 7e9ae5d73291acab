package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/urfave/cli/v2"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/report"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/repair"
)

func inspectCommand() *cli.Command {
	return &cli.Command{
		Name: "inspect", Usage: "say what a capture is and what is wrong with it",
		UsageText:   "pcapmend inspect [flags] INPUT...",
		Description: "Shows what repair would do, and writes no file. The exit status is 3\nif a capture needs repair.",
		Flags: append(readFlags(), switchFlag("json", "print a JSON report for each input, one to a line"),
			switchFlag("quiet", "print nothing but errors", "q")),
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
	options.Read.Salvage, options.Digest = true, c.Bool("json")
	worst := done
	for _, path := range c.Args().Slice() {
		damage := &damageMap{}
		var json *report.Writer
		options.Read.OnSpan = func(s repair.Span) error { damage.add(s); return nil }
		if c.Bool("json") {
			json = report.NewWriter(os.Stdout, true)
			options.Read.OnSpan = json.Span
		}
		result, err := survey(path, options, !c.Bool("quiet") && json == nil)
		if _, isUsage := errors.AsType[usageError](err); isUsage || isClosedPipe(err) {
			return err
		}
		switch {
		case json != nil:
			if err := json.Finish(path, result, err); err != nil {
				return err
			}
		case err == nil && !c.Bool("quiet"):
			summarise(os.Stdout, path, result, damage, true)
			if err := pronounce(result); err != nil {
				return err
			}
		}
		if err != nil {
			if complain(path, err); errors.Is(err, repair.ErrLinkType) {
				fmt.Fprintln(os.Stderr, adviceFor(err, path, options.Read))
			}
			worst = failed
		} else if result.NeedsRepair() {
			worst = cmp.Or(worst, needsRepair)
		}
	}
	return worst
}

// survey reads a capture to its end. An interrupt may simply kill it, as it has nothing to clear away.
func survey(path string, options convert.Options, progress bool) (convert.Result, error) {
	in, err := openInput(path)
	if err != nil {
		return convert.Result{}, err
	}
	defer in.Close()
	defer showProgress(progress, in.size(), &in.read)()
	reader, err := convert.NewReader(context.Background(), in, options)
	if err != nil {
		return convert.Result{}, err
	}
	defer reader.Close()
	for _, err = range reader.Records() {
	}
	return reader.Result(), err
}

func pronounce(result convert.Result) error {
	verdict := "sound"
	if result.NeedsRepair() {
		verdict = "needs repair"
	}
	_, err := fmt.Printf("  %s in %s: %s\n", text.Count(result.Totals.Packets, "packet"), text.Size(result.Totals.Unpacked), verdict)
	return err
}
