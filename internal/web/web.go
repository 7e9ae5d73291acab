// Package web is "pcapmend repair" for the page that runs in a browser. It takes a Request where the command takes
// flags, and sends Updates where the command prints.
//
// It works on files as the command does, since the page's worker gives it a file system (page/files.js). So outputs
// are revised, and temporary files are used, by the very same code.
//
// One thing differs. SHA-256 in WebAssembly is hardly faster than the repair itself, and the report needs two.
// They are therefore computed afterwards, while a large result is already on offer.
package web

import (
	"context"
	"io"
	"os"
	"path/filepath"
	"time"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/input/capturefile"
	"example.com/pcapmend/internal/output"
	"example.com/pcapmend/internal/output/filename"
	"example.com/pcapmend/internal/report"
	"example.com/pcapmend/internal/text"
)

const (
	// leastSentEarly is the size of result from which it does not wait for its report.
	leastSentEarly   = 64 << 20
	progressInterval = 100 * time.Millisecond
)

// Repair repairs one file. It calls send from one goroutine at a time. The files that the updates name are the caller's.
func Repair(ctx context.Context, request Request, send func(Update)) {
	j := &job{request: request, send: send}
	if err := j.repair(ctx); err != nil {
		send(Update{Failure: newFailure(request.path(), err)})
	}
}

// A job is one call of Repair.
type job struct {
	request Request
	send    func(Update)
	damage  report.DamageMap
	report  *report.Writer
}

func (j *job) repair(ctx context.Context) error {
	options, err := j.request.options()
	if err != nil {
		return err
	}
	in, err := capturefile.Open(j.request.path())
	if err != nil {
		return err
	}
	defer in.Close()
	reportFile, err := os.CreateTemp("", "pcapmend-report-")
	if err != nil {
		return err
	}
	defer func() { _ = reportFile.Close() }() // by then it has been read, or is of no use
	j.report = report.NewWriter(reportFile, false)
	options.Read.OnSpan = j.damage.OnSpan(j.report)

	stopProgress := j.showProgress(text.Safe(j.request.Name), in.Size(), in.BytesRead)
	reader, err := in.NewReader(ctx, options)
	if err != nil {
		stopProgress()
		return err
	}
	defer reader.Close()
	result, err := j.write(reader, options.Write)
	stopProgress()
	if err != nil {
		return err
	}
	return j.offer(result, reader.Reread(), reportFile.Name())
}

func (j *job) write(reader *capturefile.Reader, target convert.Target) (convert.Result, error) {
	target.Format = convert.Format(filename.ChooseFormat(filename.FormatRequest{
		Asked: string(target.Format), Variant: reader.Source().Variant, Salvage: true,
	}))
	return reader.WriteFile(capturefile.RepairedPath(j.request.path(), target), target)
}

// offer finishes the report, and sends it and the result.
func (j *job) offer(result convert.Result, input io.Reader, reportPath string) error {
	written := result.Outputs[0]
	name := filepath.Base(written.Path)
	update := Update{
		Summary: newSummary(j.request, result, &j.damage),
		Result:  newDownload(written.Path, name, report.DescribeOutput(written)+", "+text.Size(written.Bytes)),
	}
	if written.Bytes >= leastSentEarly {
		j.send(update)
		update = Update{}
	}
	if err := j.addDigests(&result, input); err != nil {
		return err
	}
	if err := j.report.Finish(j.request.path(), result, nil); err != nil {
		return err
	}
	reportName := filename.Fit(filename.Split(name).Stem, ".json")
	update.Report = newDownload(reportPath, reportName, "the findings and an account of every byte")
	j.send(update)
	return nil
}

// addDigests fills in what convert.Options.Digest would have.
func (j *job) addDigests(result *convert.Result, input io.Reader) error {
	written := &result.Outputs[0]
	file, err := os.Open(written.Path)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }() // it was only read
	inputMeter, outputMeter := output.NewMeter(true), output.NewMeter(true)
	hashed := func() int64 { return inputMeter.Bytes() + outputMeter.Bytes() }
	stopProgress := j.showProgress("SHA-256 for the report", result.Input.Bytes+written.Bytes, hashed)
	defer stopProgress()
	buffer := make([]byte, 1<<20)
	if _, err := io.CopyBuffer(inputMeter, input, buffer); err != nil {
		return err
	}
	if _, err := io.CopyBuffer(outputMeter, io.LimitReader(file, written.Bytes), buffer); err != nil {
		return err
	}
	result.Input.SHA256 = inputMeter.SHA256()
	written.SHA256 = outputMeter.SHA256()
	return nil
}

// showProgress sends the progress of a step until it is stopped.
func (j *job) showProgress(step string, total int64, done func() int64) (stop func()) {
	stopping := make(chan struct{})
	go func() {
		ticks := time.NewTicker(progressInterval)
		defer ticks.Stop()
		for {
			select {
			case <-stopping:
				return
			case <-ticks.C:
				n := done()
				words := step + ": " + text.Size(n) + " of " + text.Size(total)
				j.send(Update{Progress: &Progress{Done: n, Total: total, Text: words}})
			}
		}
	}()
	return func() { stopping <- struct{}{} }
}
