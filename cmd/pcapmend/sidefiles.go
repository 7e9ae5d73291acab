package main

import (
	"cmp"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/atomicfile"
	"example.com/pcapmend/internal/report"
	"example.com/pcapmend/repair"
)

// sideFiles are the report and the rejects. Like the output, they appear whole or not at all.
type sideFiles struct {
	reportPath, rejectsPath string
	report                  *report.Writer
	rejects                 *report.Rejects
	staged                  []*atomicfile.File
	force                   bool
}

// checkApart refuses two outputs in one place.
func (s *sideFiles) checkApart(output string) error {
	seen := map[string]bool{}
	for _, path := range []string{output, s.reportPath, s.rejectsPath} {
		if path == "" || path == os.DevNull {
			continue
		}
		if absolute, err := filepath.Abs(path); err == nil && path != "-" {
			dir, _ := filepath.EvalSymlinks(filepath.Dir(absolute))
			real, _ := filepath.EvalSymlinks(absolute)
			path = cmp.Or(real, filepath.Join(cmp.Or(dir, filepath.Dir(absolute)), filepath.Base(absolute)))
		}
		if seen[path] {
			return usageError("the output, the report and the rejects each need a place of their own")
		}
		seen[path] = true
	}
	return nil
}

// open starts the files that were asked for, and has the options feed them and onSpan.
func (s *sideFiles) open(o *convert.Options, input fs.FileInfo, onSpan func(repair.Span)) error {
	s.force = o.Write.Force
	if s.reportPath != "" {
		w, err := s.create(s.reportPath, input)
		if err != nil {
			return err
		}
		s.report, o.Digest = report.NewWriter(w, false), true
	}
	if s.rejectsPath != "" {
		w, err := s.create(s.rejectsPath, input)
		if err != nil {
			return err
		}
		if f, ok := w.(*os.File); ok && isTerminal(f) {
			return usageError("rejects are not written to a terminal: name a file")
		}
		s.rejects = report.NewRejects(w)
		o.Read.OnSkip = s.rejects.Add
	}
	o.Read.OnSpan = func(span repair.Span) error {
		if onSpan(span); s.report == nil {
			return nil
		}
		return s.report.Span(span)
	}
	return nil
}

func (s *sideFiles) create(path string, input fs.FileInfo) (io.Writer, error) {
	if path == "-" {
		return os.Stdout, nil
	}
	place, err := atomicfile.Check(path, s.force, input)
	if err != nil {
		return nil, err
	}
	if place.Stream {
		return os.OpenFile(path, os.O_WRONLY, 0)
	}
	f, err := atomicfile.Create(place.Path, atomicfile.Origin{Info: input})
	if err != nil {
		return nil, err
	}
	s.staged = append(s.staged, f)
	return f, nil
}

func (s *sideFiles) commit(input string, result convert.Result) (err error) {
	if s.report != nil {
		err = s.report.Finish(input, result, nil)
	}
	if s.rejects != nil && err == nil {
		err = s.rejects.Finish()
	}
	for _, f := range s.staged {
		if err == nil {
			err = f.Seal()
		}
		if err == nil {
			err = f.Commit(f.Path, s.force)
		}
	}
	return err
}

func (s *sideFiles) discard() {
	for _, f := range s.staged {
		f.Discard()
	}
}
