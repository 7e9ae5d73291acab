package main

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"os"

	"github.com/urfave/cli/v2"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/fsys/atomicfile"
	"example.com/pcapmend/internal/fsys/filestat"
	"example.com/pcapmend/internal/input/capturefile"
	"example.com/pcapmend/internal/input/compression"
	"example.com/pcapmend/internal/output"
	"example.com/pcapmend/internal/output/filename"
	"example.com/pcapmend/internal/report"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/repair"
)

func singleFileFlags() []cli.Flag {
	flags := []cli.Flag{fileFlag("output", "write to `FILE`, or - for standard output", "o")}
	flags = append(flags, conversionFlags("by the output's extension")...)
	return append(flags, fileFlag("report", "write the findings and an account of every byte to `FILE`, as JSON"))
}

func convertCommand() *cli.Command {
	return &cli.Command{
		Name:      "convert",
		Usage:     "write a capture as standard pcap or pcapng",
		UsageText: "pcapmend convert [flags] INPUT -o OUTPUT\npcapmend convert [flags] INPUT OUTPUT",
		Description: "Makes the repairs that keep every captured byte. Where it would have\n" +
			"to skip bytes or guess at a header, it stops; repair goes on.",
		Flags:  singleFileFlags(),
		Action: func(c *cli.Context) error { return convertOne(c, false) },
	}
}

func repairCommand() *cli.Command {
	return &cli.Command{
		Name:      "repair",
		Usage:     "salvage every packet that damage did not touch",
		UsageText: "pcapmend repair [flags] INPUT [-o OUTPUT]\npcapmend repair [flags] INPUT OUTPUT",
		Description: "Works as convert does, and goes on past any damage. The output is\n" +
			"NAME.fixed.pcap or NAME.fixed.pcapng beside the input, unless named.\n" +
			"For several inputs, use merge or batch.",
		Flags:  append(singleFileFlags(), fileFlag("rejects", "save the skipped bytes, with their offsets, in `FILE`")),
		Action: func(c *cli.Context) error { return convertOne(c, true) },
	}
}

// A conversion is one run of convert or repair.
type conversion struct {
	input string
	// output is empty for repair's default, until the input's format is known.
	output  string
	options convert.Options
	quiet   bool
	sides   sideFiles
}

func convertOne(c *cli.Context, salvage bool) error {
	job, err := newConversion(c, salvage)
	if err != nil {
		return err
	}
	err = job.execute()
	if err == nil || isUsageError(err) || isClosedPipe(err) {
		return err
	}
	advice := report.AdviceFor(err, job.input, job.options.Read)
	switch {
	case isDirectory(job.input):
		advice = "for the captures in a directory, " + manyInputsAdvice(text.ShellWord(job.input))
	case c.NArg() == 2 && isExistingCapture(err, job.output):
		advice = secondInputAdvice(job.input, job.output)
	}
	return fail(job.input, err, advice)
}

func newConversion(c *cli.Context, salvage bool) (*conversion, error) {
	options, err := optionsOf(c)
	if err != nil {
		return nil, err
	}
	options.Read.Salvage = salvage
	job := &conversion{
		input:   c.Args().First(),
		output:  c.String("output"),
		options: options,
		quiet:   c.Bool("quiet"),
		sides:   sideFiles{reportPath: c.String("report"), rejectsPath: c.String("rejects"), force: options.Write.Force},
	}
	hasSeveralInputs := c.NArg() > 2 || c.NArg() == 2 && job.output != ""
	switch {
	case c.NArg() == 0:
		return nil, usageError("name the capture to read, or - for standard input")
	case hasSeveralInputs:
		return nil, usageError(c.Command.Name + " takes one input and one output; for several inputs, " +
			manyInputsAdvice("INPUT..."))
	case c.NArg() == 2:
		job.output = c.Args().Get(1)
	}
	return job, job.checkUsage()
}

func (job *conversion) checkUsage() error {
	write := job.options.Write
	named := compress.ByExtension(job.output)
	switch {
	case job.output == "" && (!job.options.Read.Salvage || job.input == "-"):
		return usageError("name the output with -o FILE, or -o - for standard output")
	case write.Compression == "" && compression.CheckWritable(named) != nil:
		return usageError(string(named) + " is read but not written: name the output .gz, .zst, .xz or .lz4")
	case write.Split && job.output == "-":
		return usageError("--split writes several files, so it needs an output name")
	case write.Split && job.formatFor("") == convert.Pcapng:
		return errSplitPcapng
	}
	return job.sides.checkApart(job.output)
}

// formatFor returns the output's format, for an input of some variant.
func (job *conversion) formatFor(variant string) convert.Format {
	return convert.Format(filename.ChooseFormat(filename.FormatRequest{
		Asked:   string(job.options.Write.Format),
		Output:  job.output,
		Variant: variant,
		Salvage: job.options.Read.Salvage,
		Split:   job.options.Write.Split,
	}))
}

func (job *conversion) execute() error {
	in, err := openInput(job.input)
	if err != nil {
		return err
	}
	defer in.Close()
	stream, err := job.openStream(in.Origin().Info)
	if err != nil {
		return err
	}
	ctx, cancel := interruptible()
	defer cancel(nil)
	isLive := stream != nil && !filestat.IsStored(in.Origin().Info)
	job.options.Read.Live = isLive
	if isLive {
		watchPipe(ctx, stream, cancel)
	}
	defer job.sides.discard()
	damage := &report.DamageMap{}
	if err := job.sides.open(&job.options, in.Origin(), damage); err != nil {
		return err
	}
	ctx, backlog := output.WithBacklog(ctx)
	worked := func() int64 { return backlog.Worked(in.BytesRead()) }
	// A live stream has no end to show progress towards.
	stopProgress := showProgress(!job.quiet && !isLive, in.Size(), worked)
	result, err := job.convert(ctx, in, stream)
	stopProgress()
	if err != nil {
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
func (job *conversion) openStream(input fs.FileInfo) (*os.File, error) {
	if job.output == "" {
		return nil, nil
	}
	stream := os.Stdout
	if job.output != "-" {
		// With --split, the name itself may turn out not to be written.
		place, err := atomicfile.Check(job.output, job.options.Write.Force || job.options.Write.Split, input)
		if err != nil || !place.Stream {
			return nil, err
		}
		stream, err = atomicfile.OpenStream(job.output)
		if err != nil {
			return nil, err
		}
	}
	if isTerminal(stream) {
		return nil, usageError("a capture is not written to a terminal: name a file with -o, or pipe it")
	}
	return stream, nil
}

func (job *conversion) convert(ctx context.Context, in *capturefile.File, stream *os.File) (convert.Result, error) {
	reader, err := in.NewReader(ctx, job.options)
	if err != nil {
		return convert.Result{}, err
	}
	defer reader.Close()
	target := job.options.Write
	target.Format = job.formatFor(reader.Source().Variant)
	if stream != nil {
		target.Compression = cmp.Or(target.Compression, compress.ByExtension(job.output))
		return reader.WriteStream(stream, target)
	}
	if job.output == "" {
		job.output = capturefile.RepairedPath(job.input, target)
		if err := job.sides.checkApart(job.output); err != nil {
			return convert.Result{}, err
		}
	}
	return reader.WriteFile(job.output, target)
}

func isDirectory(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir() && path != "-"
}

// isExistingCapture reports whether an error says that a path is taken, and a capture is there.
func isExistingCapture(err error, path string) bool {
	pathErr, ok := errors.AsType[*fs.PathError](err)
	if !ok || pathErr.Path != path || !errors.Is(err, fs.ErrExist) {
		return false
	}
	if filename.LikeCapture(path) {
		return true
	}
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer func() { _ = file.Close() }() // it was only read
	options := convert.Options{Read: repair.Options{Salvage: true, NoSearch: true}}
	reader, err := convert.NewReader(context.Background(), file, options)
	return err == nil && reader.Close() == nil
}
