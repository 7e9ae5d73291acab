package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/urfave/cli/v2"
	"golang.org/x/term"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/atomicfile"
	"example.com/pcapmend/internal/filename"
)

func singleFileFlags() []cli.Flag {
	flags := append([]cli.Flag{fileFlag("output", "write to `FILE`, or - for standard output", "o")}, conversionFlags("by the output's extension")...)
	return append(flags, fileFlag("report", "write the findings and an account of every byte to `FILE`, as JSON"))
}

func convertCommand() *cli.Command {
	return &cli.Command{
		Name: "convert", Usage: "write a capture as standard pcap or pcapng",
		UsageText: "pcapmend convert [flags] INPUT -o OUTPUT\npcapmend convert [flags] INPUT OUTPUT",
		Description: "Makes the repairs that keep every captured byte. Where it would have\n" +
			"to skip bytes or guess at a header, it stops; repair goes on.",
		Flags:  singleFileFlags(),
		Action: func(c *cli.Context) error { return convertOne(c, false) },
	}
}

func repairCommand() *cli.Command {
	return &cli.Command{
		Name: "repair", Usage: "salvage every packet that damage did not touch",
		UsageText: "pcapmend repair [flags] INPUT [-o OUTPUT]",
		Description: "Works as convert does, and goes on past any damage. The output is\n" +
			"NAME.fixed.pcap or NAME.fixed.pcapng beside the input, unless named.",
		Flags:  append(singleFileFlags(), fileFlag("rejects", "save the skipped bytes, with their offsets, in `FILE`")),
		Action: func(c *cli.Context) error { return convertOne(c, true) },
	}
}

// A conversion is one run of convert or repair.
type conversion struct {
	input, output string // output is empty for repair's default
	options       convert.Options
	quiet         bool
	sides         sideFiles
}

func convertOne(c *cli.Context, salvage bool) (err error) {
	job := conversion{input: c.Args().First(), output: c.String("output"), quiet: c.Bool("quiet")}
	job.sides = sideFiles{reportPath: c.String("report"), rejectsPath: c.String("rejects")}
	if job.options, err = optionsOf(c); err != nil {
		return err
	}
	job.options.Read.Salvage = salvage
	switch {
	case c.NArg() == 0:
		return usageError("name the capture to read, or - for standard input")
	case c.NArg() > 2 || c.NArg() == 2 && job.output != "":
		return usageError(c.Command.Name + " takes one input and one output; \"pcapmend batch\" takes many")
	case c.NArg() == 2:
		job.output = c.Args().Get(1)
	}
	if err := job.checkUsage(); err != nil {
		return err
	}
	err = job.run()
	if _, isUsage := errors.AsType[usageError](err); err == nil || isUsage || isClosedPipe(err) {
		return err
	}
	complain(job.input, err)
	if advice := adviceFor(err, job.input, job.options.Read); advice != "" {
		fmt.Fprintln(os.Stderr, advice)
	}
	return failed
}

func (job *conversion) checkUsage() error {
	write := job.options.Write
	switch {
	case job.output == "" && (!job.options.Read.Salvage || job.input == "-"):
		return usageError("name the output with -o FILE, or -o - for standard output")
	case write.Compression == "" && compress.ByExtension(job.output) == compress.Bzip2:
		return usageError("bzip2 is read but not written: name the output .gz, .zst, .xz or .lz4")
	case write.Split && job.output == "-":
		return usageError("--split writes several files, so it needs an output name")
	case write.Split && write.Format == "" && filename.FormatOf(job.output) == string(convert.Pcapng):
		return errSplitPcapng
	}
	return job.sides.checkApart(job.output)
}

func (job *conversion) run() error {
	in, err := openInput(job.input)
	if err != nil {
		return err
	}
	defer in.Close()
	stream, err := job.openStream(in.info)
	if err != nil {
		return err
	}
	ctx, cancel := interruptible()
	defer cancel(nil)
	if job.options.Read.Live = stream != nil; stream != nil && !in.info.Mode().IsRegular() {
		watchPipe(ctx, stream, cancel)
	}
	defer job.sides.discard()
	damage := &damageMap{}
	if err := job.sides.open(&job.options, in.info, damage.add); err != nil {
		return err
	}
	// A live stream has no end to show progress towards.
	stopProgress := showProgress(!job.quiet && (stream == nil || in.size() > 0), in.size(), &in.read)
	result, err := job.convert(ctx, in, stream)
	if stopProgress(); err != nil {
		return cmp.Or(context.Cause(ctx), err)
	}
	if err := job.sides.commit(job.input, result); err != nil {
		return err
	}
	if !job.quiet {
		summarise(os.Stderr, job.input, result, damage, false)
		summariseOutputs(os.Stderr, result.Outputs, job.output)
	}
	return nil
}

// openStream returns the output if it is a stream. If it is a file, it checks that it may be written.
func (job *conversion) openStream(input fs.FileInfo) (stream *os.File, err error) {
	switch job.output {
	case "":
		return nil, nil
	case "-":
		stream = os.Stdout
	default:
		place, err := atomicfile.Check(job.output, job.options.Write.Force || job.options.Write.Split, input)
		if err != nil || !place.Stream {
			return nil, err
		}
		if stream, err = os.OpenFile(job.output, os.O_WRONLY, 0); err != nil {
			return nil, err
		}
	}
	if isTerminal(stream) {
		return nil, usageError("a capture is not written to a terminal: name a file with -o, or pipe it")
	}
	return stream, nil
}

func isTerminal(f *os.File) bool { return term.IsTerminal(int(f.Fd())) }

func (job *conversion) convert(ctx context.Context, in *input, stream *os.File) (convert.Result, error) {
	reader, err := convert.NewReader(ctx, in, job.options)
	if err != nil {
		return convert.Result{}, err
	}
	defer reader.Close()
	target := job.options.Write
	if stream != nil {
		target.Compression = cmp.Or(target.Compression, compress.ByExtension(job.output))
		target.Format = cmp.Or(target.Format, convert.Format(filename.FormatOf(job.output)))
		return reader.WriteStream(stream, target)
	}
	if job.output == "" {
		format := convert.Pcap
		if reader.Source().Variant == string(convert.Pcapng) && !target.Split {
			format = convert.Pcapng
		}
		job.output = filename.Split(job.input).Stem + ".fixed." + string(cmp.Or(target.Format, format)) + target.Compression.Extension()
		if err := job.sides.checkApart(job.output); err != nil {
			return convert.Result{}, err
		}
	}
	return reader.WriteFile(job.output, target)
}
