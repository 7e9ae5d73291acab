package main

import (
	"io"
	"os"
	"path/filepath"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/fsys/atomicfile"
	"example.com/pcapmend/internal/fsys/paths"
	"example.com/pcapmend/internal/report"
)

// sideFiles are the report and the rejects. Like the output, they appear whole or not at all.
type sideFiles struct {
	reportPath, rejectsPath string
	report                  *report.Writer
	rejects                 *report.Rejects
	temporary               []*atomicfile.File
	force                   bool
}

// checkApart refuses two outputs in one place.
func (s *sideFiles) checkApart(output string) error {
	roles := []string{"the output", "the report", "the rejects"}
	takenBy := map[string]string{}
	for i, path := range []string{output, s.reportPath, s.rejectsPath} {
		if path == "" || path == os.DevNull {
			continue
		}
		path = realPath(path)
		if other, isTaken := takenBy[path]; isTaken {
			return usageError(other + " and " + roles[i] + " each need a place of their own")
		}
		takenBy[path] = roles[i]
	}
	return nil
}

// realPath spells a path without symbolic links, as far as it exists. Standard output is always -.
func realPath(path string) string {
	if fd, ok := atomicfile.Descriptor(path); path == "-" || ok && fd == 1 {
		return "-"
	}
	path = paths.Resolve(path)
	if real, err := filepath.EvalSymlinks(path); err == nil {
		return real
	}
	return path
}

// open starts the files that were asked for, and has the options feed them and a damage map.
func (s *sideFiles) open(o *convert.Options, origin atomicfile.Origin, damage *report.DamageMap) error {
	if s.reportPath != "" {
		w, err := s.create(s.reportPath, origin)
		if err != nil {
			return err
		}
		s.report = report.NewWriter(w, false)
		o.Digest = true
		o.Statistics = true
	}
	if s.rejectsPath != "" {
		w, err := s.create(s.rejectsPath, origin)
		if err != nil {
			return err
		}
		if f, ok := w.(*os.File); ok && isTerminal(f) {
			return usageError("rejects are not written to a terminal: name a file")
		}
		s.rejects = report.NewRejects(w)
		o.Read.OnSkip = s.rejects.Add
	}
	o.Read.OnSpan = damage.OnSpan(s.report)
	return nil
}

func (s *sideFiles) create(path string, origin atomicfile.Origin) (io.Writer, error) {
	if path == "-" {
		return os.Stdout, nil
	}
	place, err := atomicfile.Check(path, s.force, origin.Info)
	if err != nil {
		return nil, err
	}
	if place.Stream {
		return atomicfile.OpenStream(path)
	}
	f, err := atomicfile.Create(place.Path, origin)
	if err != nil {
		return nil, err
	}
	s.temporary = append(s.temporary, f)
	return f, nil
}

func (s *sideFiles) commit(input string, result convert.Result) error {
	if s.report != nil {
		if err := s.report.Finish(input, result, nil); err != nil {
			return err
		}
	}
	if s.rejects != nil {
		if err := s.rejects.Finish(); err != nil {
			return err
		}
	}
	return s.publish()
}

func (s *sideFiles) publish() error { return atomicfile.Publish(s.temporary, s.force) }

func (s *sideFiles) discard() {
	for _, f := range s.temporary {
		f.Discard()
	}
}
