package batch

import (
	"errors"
	"path/filepath"

	"example.com/pcapmend/internal/fsys/atomicfile"
	"example.com/pcapmend/internal/fsys/filestat"
)

// isLastCopy reports whether the output at a path was made from bytes that the input no longer has, as when a ring of
// capture files has come round.
func (j *job) isLastCopy(path string) (bool, error) {
	stamp, err := filestat.StampAt(path)
	if err != nil {
		return false, err
	}
	written, isProved, err := j.run.namer.owners.find(path, stamp)
	if err != nil || !isProved {
		return false, err
	}
	earlier := written.input
	if earlier.SHA256 == "" || earlier.SHA256 == j.entry.Input.SHA256 {
		return false, nil
	}
	start, err := atomicfile.HashStart(j.item.path, earlier.Stamp.Size)
	return err != nil || start != earlier.SHA256, nil
}

// keepLastCopy gives an output that is about to be replaced a backup's name, if its input was overwritten. The name
// is no part of the commit: it stays if that is undone, and the next try finds it.
func (j *job) keepLastCopy(path string, intent *commitIntent) error {
	if j.run.config.InPlace || j.item.member != nil { // a member is the same input only if it has grown
		return nil
	}
	isLast, err := j.isLastCopy(path)
	if err != nil || !isLast {
		return err
	}
	backup, err := backUpOnce(j.run.system, path)
	if err != nil {
		return atomicfile.Blame("keep", path, err)
	}
	intent.note("it was overwritten since an earlier run, whose output is kept as " + filepath.Base(backup))
	return nil
}

// backUpOnce gives a file a durable backup's name, unless it has one. Where there are no hard links it loses its own.
func backUpOnce(system atomicfile.System, path string) (string, error) {
	backup, err := firstBackupName(path, func(name string) bool { return filestat.AreOneFile(name, path) })
	if err != nil {
		return "", err
	}
	if !exists(backup) {
		if err := atomicfile.SetAside(system, path, backup); err != nil {
			return "", err
		}
	}
	err = system.SyncDir(filepath.Dir(path))
	if errors.Is(err, errors.ErrUnsupported) {
		return backup, nil
	}
	return backup, err
}
