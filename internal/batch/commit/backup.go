package commit

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"

	"example.com/pcapmend/internal/fsys/atomicfile"
	"example.com/pcapmend/internal/fsys/filestat"
	"example.com/pcapmend/internal/fsys/paths"
	"example.com/pcapmend/internal/output/filename"
)

// BackupExtension ends the name of a file's first backup. Later ones add .2, .3 and so on.
const BackupExtension = ".orig"

var backupPattern = regexp.MustCompile(`\.orig(\.[0-9]+)?$`)

// IsBackupName reports whether a path ends as those of backups do.
func IsBackupName(path string) bool { return backupPattern.MatchString(path) }

// WithoutBackupEnding returns the path that a backup had before. Any other path stays as it is.
func WithoutBackupEnding(path string) string { return backupPattern.ReplaceAllString(path, "") }

// FreeBackupName never takes the name of an earlier backup.
func FreeBackupName(path string) (string, error) {
	return firstBackupName(path, func(string) bool { return false })
}

// firstBackupName returns the first name for a file's backup that is free, or whose file will do.
func firstBackupName(path string, willDo func(name string) bool) (string, error) {
	parts := filename.Split(path)
	ending := BackupExtension
	for n := 2; ; n++ {
		name := filename.Fit(parts.Stem, parts.Format+parts.Codec+ending)
		_, err := os.Lstat(name)
		if errors.Is(err, fs.ErrNotExist) || willDo(name) {
			return name, nil
		}
		if err != nil {
			return "", err
		}
		ending = fmt.Sprintf("%s.%d", BackupExtension, n)
	}
}

// BackUpOnce gives a file a durable backup's name, unless it has one. Where there are no hard links it loses its own.
func BackUpOnce(system atomicfile.System, path string) (string, error) {
	backup, err := firstBackupName(path, func(name string) bool { return filestat.AreOneFile(name, path) })
	if err != nil {
		return "", err
	}
	if !paths.Exists(backup) {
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
