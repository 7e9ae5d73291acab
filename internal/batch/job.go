package batch

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync/atomic"

	"example.com/pcapmend/compress"
	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/filename"
	"example.com/pcapmend/internal/report"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/repair"
)

var errBusy = errors.New("it is being written to, so it was left alone")

// A job is the work on one file.
type job struct {
	*run
	*item
	file *os.File
	info fs.FileInfo
	// counted is how much of the file the progress has been told of, also by a goroutine that reads ahead.
	counted atomic.Int64
	claim
	claims *claimFile
}

func (r *run) newJob(it *item, claims *claimFile) *job {
	j := &job{run: r, item: it, claims: claims}
	j.Entry = Entry{
		Input: report.Input{Path: text.Name(it.path)}, Relative: text.Name(filepath.ToSlash(it.relative)), Stamp: it.stamp,
		Flags: r.flags, Outcome: it.verdict, Reason: text.Name(it.reason), Account: report.AccountOf(convert.Result{}),
	}
	return j
}

func (r *run) process(it *item, claims *claimFile) {
	j := r.newJob(it, claims)
	var err error
	if it.verdict == "" {
		err = j.attempt()
	}
	j.progress(it.stamp.Size)
	if j.Entry.Input.SHA256 == "" {
		j.Entry.Input.Bytes = j.Entry.Stamp.Size
	}
	if err != nil {
		j.withdraw()
		if r.ctx.Err() != nil {
			return
		}
		j.Entry.Outcome, j.Entry.Reason, j.Entry.Outputs, j.Entry.Backup = Failed, text.Name(reasonOf(err)), nil, ""
		if j.Entry.Busy = errors.Is(err, errBusy); j.Entry.Busy || errors.Is(err, repair.ErrNotCapture) && !filename.LikeCapture(it.path) {
			j.Entry.Outcome = Skipped
		}
	}
	if r.record(&j.Entry) {
		claims.release()
	}
}

// withdraw gives up the claim. It goes first, so that no one takes missing staged files for published ones.
func (j *job) withdraw() {
	j.claims.release()
	for _, m := range j.Staged {
		os.Remove(string(m.From))
	}
}

// reasonOf words an error for someone who cannot be asked.
func reasonOf(err error) string {
	if advice := report.Advice(err); advice != "" {
		return err.Error() + "; " + advice
	}
	return err.Error()
}

func (j *job) progress(upTo int64) {
	upTo = min(upTo, j.stamp.Size)
	if before := j.counted.Load(); upTo > before && j.counted.CompareAndSwap(before, upTo) {
		j.read.Add(upTo - before)
	}
}

func (j *job) attempt() error {
	if err := j.stage(); err != nil || len(j.Staged) == 0 {
		return err
	}
	if err := j.claims.stake(&j.claim); err != nil {
		return err
	}
	return j.publish()
}

// stage does all that can be done without giving a file a real name.
func (j *job) stage() (err error) {
	if j.file, err = os.OpenFile(j.item.path, os.O_RDONLY|openPlainOnly, 0); err != nil {
		return err
	}
	defer j.file.Close()
	if j.info, err = j.file.Stat(); err != nil || !j.info.Mode().IsRegular() {
		return errors.Join(err, errBusy)
	}
	j.Entry.Stamp = stampOf(j.info)
	result, err := j.produce()
	j.Entry.Input.Content, j.Entry.Account = result.Input, report.AccountOf(result)
	if now, statErr := os.Lstat(j.item.path); !errors.Is(err, repair.ErrNotCapture) && (statErr != nil || !isUntouched(j.info, now)) {
		return errBusy
	}
	if err != nil || len(j.Staged) == 0 {
		return err
	}
	if j.InPlace {
		if isOpenForWriting(j.file) {
			return errBusy
		}
		if !j.NoBackup || slices.ContainsFunc(result.Findings, drops) {
			j.Entry.Backup = text.Name(backupName(j.item.path, j.info))
		}
	}
	j.Replaces = j.InPlace
	return nil
}

// drops reports whether a finding means that the original holds something that the output does not.
func drops(f repair.Finding) bool {
	return f.Severity == repair.Lost || f.Severity == repair.Omitted || f.Guess && f.NeedsRepair()
}

func isUntouched(before, now fs.FileInfo) bool {
	return os.SameFile(before, now) && before.Size() == now.Size() && before.ModTime().Equal(now.ModTime())
}

// A snapshot reads a file as long as it was when opened, so that a growing one has an end.
type snapshot struct {
	*io.SectionReader
	job    *job
	passed int64
}

func (s *snapshot) Read(p []byte) (int, error) {
	n, err := s.SectionReader.Read(p)
	s.passed += int64(n)
	s.job.progress(s.passed)
	return n, err
}

func (s *snapshot) Stat() (fs.FileInfo, error) { return s.job.info, nil }

func (j *job) snapshot() *snapshot {
	return &snapshot{SectionReader: io.NewSectionReader(j.file, 0, j.info.Size()), job: j}
}

// produce reads the file, settles its outcome, and stages the outputs if there are to be any.
func (j *job) produce() (result convert.Result, err error) {
	reader, err := convert.NewReader(j.ctx, j.snapshot(), j.optionsFor(j.item))
	if err != nil {
		return result, err
	}
	defer func() { reader.Close() }()
	source := reader.Source()
	target, output := j.targetFor(source), j.names.output(j.item, source)
	stage := stageName(filepath.Dir(output), shareOf(j.relative))
	defer func() { // the user knows the file by the output's name
		if pathErr, ok := errors.AsType[*fs.PathError](err); ok && pathErr.Path == stage {
			pathErr.Path = output
		}
	}()
	kept := keepsCompression(source, target)

	// A first reading that writes nothing spares most files the writing, or the packing.
	if j.DryRun || kept && (j.InPlace || target.Compression != compress.None) {
		plain := target
		plain.Compression = compress.None
		if result, err = reader.DryRun(plain); err != nil {
			return result, err
		}
		j.Entry.Outcome = outcomeOf(result, kept)
		if unchanged := j.Entry.Outcome == Unchanged; j.DryRun || unchanged && j.InPlace {
			return result, nil
		} else if unchanged {
			o := result.Outputs[0]
			o.Compression, o.Content = target.Compression, result.Input
			if o.Path, err = j.copyBeside(stage); err != nil {
				return result, err
			}
			return result, j.adopt([]convert.Output{o}, output)
		}
		again, err := convert.NewReader(j.ctx, j.snapshot(), j.optionsFor(j.item))
		if err != nil {
			return result, err
		}
		reader.Close()
		reader = again
	}
	if err := j.makeDirectory(filepath.Dir(output), filepath.Dir(j.item.path)); err != nil {
		return result, err
	}
	if result, err = reader.WriteTemp(stage, target); err != nil {
		return result, err
	}
	j.Entry.Outcome = outcomeOf(result, kept)
	return result, j.adopt(result.Outputs, output)
}

func outcomeOf(result convert.Result, keepsCompression bool) Outcome {
	switch {
	case slices.ContainsFunc(result.Findings, func(f repair.Finding) bool { return f.Severity == repair.Lost }):
		return Salvaged
	case result.NeedsRepair():
		return Repaired
	case keepsCompression && result.Outputs[0].Unchanged:
		return Unchanged
	}
	return Converted
}
