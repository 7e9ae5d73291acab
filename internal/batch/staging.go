package batch

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"example.com/pcapmend/convert"
	"example.com/pcapmend/internal/atomicfile"
	"example.com/pcapmend/internal/filename"
	"example.com/pcapmend/internal/report"
	"example.com/pcapmend/internal/text"
	"example.com/pcapmend/repair"
)

// copyBeside stages the input as it is, and returns where.
func (j *job) copyBeside(stage string) (string, error) {
	if err := j.makeDirectory(filepath.Dir(stage), filepath.Dir(j.item.path)); err != nil {
		return "", err
	}
	f, err := atomicfile.Create(stage, atomicfile.Origin{Info: j.info})
	if err != nil {
		return "", err
	}
	defer f.Discard()
	if _, err := io.Copy(f, j.snapshot()); err != nil {
		return "", err
	}
	if err := f.Seal(); err != nil {
		return "", err
	}
	return f.Keep(), nil
}

// adopt makes staged files ready to be published at a path, or beside it if there are several.
func (j *job) adopt(staged []convert.Output, path string) error {
	for _, o := range staged {
		j.Staged = append(j.Staged, move{From: text.Name(o.Path)})
	}
	for i, o := range staged {
		final := path
		if len(staged) > 1 {
			if final = filename.ForLink(path, *o.LinkType); j.names.stems[filename.Split(final).Stem] != nil {
				return fmt.Errorf("splitting it would make %s, which another input has claim to", final)
			}
		}
		replace, err := j.mayReplace(final, o.SHA256)
		if err == nil && j.InPlace {
			keepOwner(o.Path, j.info)
			err = j.verify(o)
		}
		if err != nil {
			return err
		}
		os.Chmod(o.Path, j.info.Mode().Perm()) // not every file system has permissions
		if err := os.Chtimes(o.Path, j.info.ModTime(), j.info.ModTime()); err != nil {
			return atomicfile.Blame("set the time of", final, err)
		}
		j.Staged[i].Replace = replace
		j.Entry.Outputs = append(j.Entry.Outputs, Output{Output: report.Output{Path: text.Name(final), Output: o}})
	}
	return nil
}

// mayReplace reports whether a file is at a path that may give way, and fails if one is there that may not.
func (j *job) mayReplace(path, sum string) (bool, error) {
	info, err := os.Lstat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return false, nil
	case err != nil:
		return false, err
	case j.InPlace && path == j.item.path:
		return true, nil
	case j.InPlace || j.names.inputs[path] || os.SameFile(info, j.info):
		return false, fmt.Errorf("its output would replace %s, which is part of the archive", path)
	case j.Options.Write.Force || j.history.memos[j.item.path].wrote(path) || info.Mode().IsRegular() && hashOf(path) == sum:
		return true, nil
	}
	return false, &fs.PathError{Op: "write", Path: path, Err: fs.ErrExist}
}

func hashOf(path string) string {
	f, err := os.Open(path)
	if err != nil {
		return ""
	}
	defer f.Close()
	hash := sha256.New()
	if _, err := io.Copy(hash, f); err != nil {
		return ""
	}
	return hex.EncodeToString(hash.Sum(nil))
}

// verify reads a staged file back: it must be what was written, with every packet, and need no repair.
func (j *job) verify(o convert.Output) error {
	f, err := os.Open(o.Path)
	if err != nil {
		return err
	}
	defer f.Close()
	reader, err := convert.NewReader(j.ctx, f, convert.Options{Read: repair.Options{Strict: true}, Digest: true})
	if err == nil {
		defer reader.Close()
		for _, err = range reader.Records() {
		}
	}
	if err != nil {
		return fmt.Errorf("the new file fails its check: %v", err)
	}
	if got := reader.Result(); got.Input != o.Content || got.Totals.Packets != o.Packets {
		return errors.New("the new file does not read back as it was written")
	}
	return nil
}
