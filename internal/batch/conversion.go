package batch

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/batch/commit"
	"example.com/pcapmend/internal/batch/find"
	"example.com/pcapmend/internal/batch/journal"
	"example.com/pcapmend/internal/batch/names"
	"example.com/pcapmend/internal/fsys/access"
	"example.com/pcapmend/internal/fsys/atomicfile"
	"example.com/pcapmend/internal/input/archive"
	"example.com/pcapmend/internal/report"
	"example.com/pcapmend/repair"
)

// A conversion reads one input, and writes its outputs under temporary names if there are to be any.
type conversion struct {
	run      *batchRun
	file     *find.File
	input    *input
	progress *progress
	// takeLock is called before anything is written.
	takeLock func() (*commit.Lock, error)

	// These are of the latest reading of the input.
	result  convert.Result
	outcome journal.Outcome
	damage  report.DamageMap

	tempOutputs []convert.Output
	// shortfall holds the rights that the outputs could not be given.
	shortfall access.Shortfall
}

// detect says what kind of capture some content is.
func detect(ctx context.Context, content io.Reader, options convert.Options) (repair.Source, error) {
	reader, err := convert.NewReader(ctx, content, options)
	if err != nil {
		return repair.Source{}, err
	}
	defer func() { _ = reader.Close() }()
	return reader.Source(), nil
}

func (c *conversion) newReader() (*convert.Reader, error) {
	options := c.run.config.readOptions(c.file)
	c.damage = report.DamageMap{}
	options.Read.OnSpan = func(span repair.Span) error {
		c.damage.Add(span)
		return nil
	}
	return convert.NewReader(c.run.ctx, c.input.snapshot(c.progress), options)
}

func (c *conversion) produce() error {
	config := &c.run.config
	c.input.origin.OnShortfall = func(short access.Shortfall) { c.shortfall = short }
	reader, err := c.newReader()
	if err != nil {
		return err
	}
	defer func() { _ = reader.Close() }()
	target := c.run.namer.Target(reader.Source())
	// A first reading that writes nothing spares most files the writing, or the compressing.
	maySpare := names.KeepsCompression(reader.Source(), target) && (config.InPlace || target.Compression != compress.None)
	if !config.DryRun && !maySpare {
		return c.write(reader, target)
	}
	plain := target
	plain.Compression = compress.None
	if c.result, err = reader.DryRun(plain); err != nil {
		return err
	}
	c.outcome = outcomeOf(c.result, target)
	switch {
	case config.DryRun:
		return nil
	case c.outcome == journal.Unchanged && config.InPlace:
		return commit.CheckUnlocked(c.file.Path) // it may be an output that another run has yet to commit
	case c.outcome == journal.Unchanged:
		return c.copyUnchanged(target)
	}
	_ = reader.Close()
	again, err := c.newReader()
	if err != nil {
		return err
	}
	defer func() { _ = again.Close() }()
	return c.write(again, target)
}

func outcomeOf(result convert.Result, target convert.Target) journal.Outcome {
	switch {
	case slices.ContainsFunc(result.Findings, func(f repair.Finding) bool { return f.Severity == repair.Lost }):
		return journal.Salvaged
	case result.NeedsRepair():
		return journal.Repaired
	case names.KeepsCompression(result.Source, target) && result.Outputs[0].Unchanged:
		return journal.Unchanged
	}
	return journal.Converted
}

func (c *conversion) write(reader *convert.Reader, target convert.Target) error {
	lock, err := c.takeLock()
	if err != nil {
		c.result = reader.Result()
		return err
	}
	if c.result, err = reader.WriteTemp(lock.TempPath(), target); err != nil {
		return err
	}
	c.tempOutputs = c.result.Outputs
	c.outcome = outcomeOf(c.result, target)
	return nil
}

// copyUnchanged makes an output of the input as it is.
func (c *conversion) copyUnchanged(target convert.Target) error {
	lock, err := c.takeLock()
	if err != nil {
		return err
	}
	file, err := atomicfile.Create(lock.TempPath(), c.input.origin)
	if err != nil {
		return err
	}
	defer file.Discard()
	if _, err := io.Copy(file, c.input.snapshot(c.progress)); err != nil {
		return err
	}
	if err := file.Seal(); err != nil {
		return err
	}
	output := c.result.Outputs[0]
	output.Path = file.Keep()
	output.Compression = target.Compression
	output.Content = c.result.Input
	c.tempOutputs = []convert.Output{output}
	return nil
}

// isArchiveTakenForCapture knows an archive whose headers the search for a capture has taken for junk: a tar file that
// has no magic number, or an archive that has lost its start.
func (c *conversion) isArchiveTakenForCapture() bool {
	mayBe := c.run.config.Archives && c.file.Member == nil && c.outcome == journal.Salvaged
	return mayBe && archive.Identify(c.input.section(), c.file.Path) != ""
}

// account puts in an entry what was read, and what its archive says against a member. It is given the error of produce,
// and returns the file's.
func (c *conversion) account(entry *journal.Entry, err error) error {
	if member := c.file.Member; err == nil && member != nil && member.Flaw() != nil {
		c.result.Findings = append(c.result.Findings, member.Flaw().Finding())
		c.outcome = journal.Salvaged
		if c.run.config.Options.Read.Strict {
			err = errors.New(member.Flaw().Detail)
		}
	}
	entry.Outcome = c.outcome
	entry.Input.Content = c.result.Input
	entry.Account = report.AccountOf(c.result)
	if !c.damage.IsSound() {
		entry.DamageMap = c.damage.String()
	}
	if err == nil && report.SavedNothing(c.result) {
		return fmt.Errorf("%w, so the file was left alone", report.ErrNothingSaved)
	}
	return err
}

const lacksAttribute = "an ACL or extended attribute could not be kept"

// noteShortfall lists the rights that the outputs could not be given.
func (c *conversion) noteShortfall(intent *commit.Intent) {
	short := c.shortfall
	if short.Owner && c.run.config.InPlace { // a copy is expected to be its maker's
		intent.Note("the owner could not be kept")
	}
	if short.Group && (c.run.config.InPlace || short.Narrowed) {
		intent.Note("the group could not be kept")
	}
	if short.Attributes {
		intent.Note(lacksAttribute)
	}
	if short.Narrowed {
		intent.Note("the output is open to fewer users")
	}
	if short.Exposed {
		intent.Note("the output's file system ignores modes, and lets more users read it")
	}
}
