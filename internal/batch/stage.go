package batch

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/batch/journal"
	"example.com/pcapmend/internal/fsys/access"
	"example.com/pcapmend/internal/fsys/atomicfile"
	"example.com/pcapmend/internal/report"
	"example.com/pcapmend/repair"
)

// stage does all that can be done without giving a file a real name. It returns nil if there is nothing to publish.
func (j *job) stage() (*commitIntent, error) {
	if err := j.open(); err != nil {
		return nil, err
	}
	defer j.input.close()
	j.input.origin.OnShortfall = func(short access.Shortfall) { j.shortfall = short }

	result, err := j.produce()
	if err == nil && j.isArchiveTakenForCapture() {
		return nil, j.handleNonCapture(repair.ErrNotCapture) // what was staged is cleared away
	}
	if err == nil && j.item.member != nil {
		err = j.accountForMember(&result)
	}
	j.entry.Input.Content = result.Input
	j.entry.Account = report.AccountOf(result)
	if !j.damage.IsSound() {
		j.entry.DamageMap = j.damage.String()
	}
	if err == nil && report.SavedNothing(result) {
		err = fmt.Errorf("%w, so the file was left alone", report.ErrNothingSaved)
	}
	if errors.Is(err, repair.ErrNotCapture) {
		return nil, j.handleNonCapture(err)
	}
	if change := j.input.checkUnchanged(); change != nil { // that would explain any error
		return nil, change
	}
	if err != nil || len(j.staged) == 0 {
		return nil, err
	}
	return j.intend(result.Source)
}

func (j *job) open() (err error) {
	if j.item.member != nil {
		return j.openMember()
	}
	j.input, err = openInput(j.item.path, j.run.system)
	if err != nil {
		return err
	}
	j.entry.Stamp = j.input.stamp
	return nil
}

func (j *job) newReader() (*convert.Reader, error) {
	options := j.run.config.readOptions(j.item)
	if j.item.member != nil && j.item.member.file.Unnamed {
		options.Read.NoSearch = false
	}
	j.damage = report.DamageMap{}
	options.Read.OnSpan = func(span repair.Span) error {
		j.damage.Add(span)
		if onSpan := j.run.config.Options.Read.OnSpan; onSpan != nil {
			return onSpan(span)
		}
		return nil
	}
	return convert.NewReader(j.run.ctx, j.input.snapshot(&j.progress), options)
}

// produce reads the file, sets its outcome, and stages the outputs if there are to be any.
func (j *job) produce() (convert.Result, error) {
	config := &j.run.config
	reader, err := j.newReader()
	if err != nil {
		return convert.Result{}, err
	}
	defer reader.Close()
	source := reader.Source()
	target := config.targetFor(source)
	// A first reading that writes nothing spares most files the writing, or the packing.
	maySpare := keepsCompression(source, target) && (config.InPlace || target.Compression != compress.None)
	if !config.DryRun && !maySpare {
		return j.write(reader, target)
	}
	plain := target
	plain.Compression = compress.None
	result, err := reader.DryRun(plain)
	if err != nil {
		return result, err
	}
	j.entry.Outcome = outcomeOf(result, target)
	switch {
	case config.DryRun:
		return result, nil
	case j.entry.Outcome == journal.Unchanged && config.InPlace:
		return result, checkUnlocked(j.item.path) // it may be an output that another run has yet to commit
	case j.entry.Outcome == journal.Unchanged:
		return result, j.copyUnchanged(result, target)
	}
	reader.Close()
	again, err := j.newReader()
	if err != nil {
		return result, err
	}
	defer again.Close()
	return j.write(again, target)
}

func outcomeOf(result convert.Result, target convert.Target) journal.Outcome {
	switch {
	case slices.ContainsFunc(result.Findings, func(f repair.Finding) bool { return f.Severity == repair.Lost }):
		return journal.Salvaged
	case result.NeedsRepair():
		return journal.Repaired
	case keepsCompression(result.Source, target) && result.Outputs[0].Unchanged:
		return journal.Unchanged
	}
	return journal.Converted
}

func (j *job) write(reader *convert.Reader, target convert.Target) (convert.Result, error) {
	if err := j.takeLock(); err != nil {
		return reader.Result(), j.blameOutput(err, reader.Source())
	}
	result, err := reader.WriteTemp(j.lock.stagePath(), target)
	if err != nil {
		return result, j.blameOutput(err, result.Source)
	}
	j.staged = result.Outputs
	j.entry.Outcome = outcomeOf(result, target)
	return result, nil
}

// copyUnchanged stages the input as it is.
func (j *job) copyUnchanged(result convert.Result, target convert.Target) (err error) {
	defer func() { err = j.blameOutput(err, result.Source) }()
	if err := j.takeLock(); err != nil {
		return err
	}
	file, err := atomicfile.Create(j.lock.stagePath(), j.input.origin)
	if err != nil {
		return err
	}
	defer file.Discard()
	if _, err := io.Copy(file, j.input.snapshot(&j.progress)); err != nil {
		return err
	}
	if err := file.Seal(); err != nil {
		return err
	}
	output := result.Outputs[0]
	output.Path = file.Keep()
	output.Compression = target.Compression
	output.Content = result.Input
	j.staged = []convert.Output{output}
	return nil
}

// takeLock makes the output's directory, and takes the lock there.
func (j *job) takeLock() (err error) {
	output := j.run.config.naturalName(j.item)
	switch {
	case j.run.config.InPlace:
		err = checkReplaceable(j.input)
	case j.item.member != nil:
		err = j.item.member.opened.makeDirectory(filepath.Dir(output))
	default:
		err = j.run.directories.ensure(filepath.Dir(output), filepath.Dir(j.item.path))
	}
	if err != nil {
		return err
	}
	j.lock, err = j.run.lockAndRecover(lockPathFor(output))
	return err
}

// blameOutput restates an error on a hidden file as one on the output, which is the name that the user knows.
func (j *job) blameOutput(err error, source repair.Source) error {
	pathErr, ok := errors.AsType[*fs.PathError](err)
	if !ok {
		return err
	}
	isStaged := j.lock != nil && pathErr.Path == j.lock.stagePath()
	if !isStaged && !isLeftover(filepath.Base(pathErr.Path)) {
		return err
	}
	return atomicfile.Blame("write", j.run.config.wantedName(j.item, source).String(), err)
}

// verify reads a staged file back: it must be what was written, with every packet, and need no repair.
func (j *job) verify(output convert.Output) error {
	file, err := os.Open(output.Path)
	if err != nil {
		return err
	}
	defer file.Close()
	reader, err := convert.NewReader(j.run.ctx, file, convert.Options{Read: repair.Options{Strict: true}, Digest: true})
	if err != nil {
		return fmt.Errorf("the new file fails its check: %v", err)
	}
	defer reader.Close()
	for _, err := range reader.Records() {
		if err != nil {
			return fmt.Errorf("the new file fails its check: %v", err)
		}
	}
	if got := reader.Result(); got.Input != output.Content || got.Totals.Packets != output.Packets {
		return errors.New("the new file does not read back as it was written")
	}
	return nil
}
