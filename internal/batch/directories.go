package batch

import (
	"os"
	"path/filepath"
)

// mirrorDirectories gives the output directories the permissions and times of
// those that they mirror. They stay open to their owner, for other shards and later runs.
func (r *run) mirrorDirectories(directories []directory) {
	if r.DryRun || r.InPlace {
		return
	}
	for _, d := range directories {
		dir := filepath.Join(r.OutDir, d.relative)
		if info, err := os.Lstat(dir); err == nil && info.IsDir() {
			// Not every file system keeps these, and the files are whole without them.
			os.Chmod(dir, d.info.Mode().Perm()|0o700|info.Mode()&os.ModeSetgid)
			os.Chtimes(dir, d.info.ModTime(), d.info.ModTime())
		}
	}
}

// makeDirectory creates an output directory, from the start no more open than the one it mirrors.
func (r *run) makeDirectory(dir, mirrors string) error {
	if _, done := r.made.Load(dir); done || r.InPlace || !isWithin(dir, r.OutDir) {
		return nil
	}
	if err := r.makeDirectory(filepath.Dir(dir), filepath.Dir(mirrors)); err != nil {
		return err
	}
	mode := os.FileMode(0o777)
	if info, err := os.Stat(mirrors); err == nil {
		mode = info.Mode().Perm() | 0o700
	}
	if err := os.Mkdir(dir, mode); err != nil && !os.IsExist(err) {
		return err
	}
	r.made.Store(dir, true)
	return nil
}
