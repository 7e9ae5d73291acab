package batch

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"regexp"
	"slices"
	"strings"

	"example.com/pcapmend/internal/batch/journal"
	"example.com/pcapmend/internal/output/filename"
)

const backupExtension = ".orig"

var backupPattern = regexp.MustCompile(`\.orig(\.[0-9]+)?$`)

func isBackupName(path string) bool {
	return strings.Contains(path, backupExtension) && backupPattern.MatchString(path)
}

// freeBackupName never takes the name of an earlier backup.
func freeBackupName(path string) (string, error) {
	return firstBackupName(path, func(string) bool { return false })
}

// firstBackupName returns the first name for a file's backup that is free, or whose file will do.
func firstBackupName(path string, willDo func(name string) bool) (string, error) {
	parts := filename.Split(path)
	ending := backupExtension
	for n := 2; ; n++ {
		name := filename.Fit(parts.Stem, parts.Format+parts.Codec+ending)
		_, err := os.Lstat(name)
		if errors.Is(err, fs.ErrNotExist) || willDo(name) {
			return name, nil
		}
		if err != nil {
			return "", err
		}
		ending = fmt.Sprintf("%s.%d", backupExtension, n)
	}
}

// markBackups keeps backups from being taken for captures. One that no journal names may be the only copy of
// something, so it is listed to look at. With an output directory, one that the user names is converted.
func markBackups(found *listing, own journal.Backups) {
	var others journal.Backups
	for _, it := range found.items {
		if it.verdict != nil || !isBackupName(it.path) || it.named && !found.config.InPlace {
			continue
		}
		known := own.Has(it.path, it.stamp.Size)
		if !known && others == nil {
			others = backupsOfOtherRuns(found)
		}
		if known || others.Has(it.path, it.stamp.Size) {
			it.verdict = skipped("a backup")
		} else {
			it.verdict = skippedUnread("it is named like a backup, but no journal here says what of")
		}
	}
	if found.config.InPlace { // a backup that the journal names is counted with its capture
		found.items = slices.DeleteFunc(found.items, func(it *item) bool { return own.Has(it.path, it.stamp.Size) })
	}
}

// checkNotInCommit keeps out of the journal a backup that another run has only just made, and may remove again.
func checkNotInCommit(it *item) error {
	if !it.verdict.unread || !isBackupName(it.path) {
		return nil
	}
	if err := checkUnlocked(backupPattern.ReplaceAllString(it.path, "")); err != nil {
		return err
	}
	if !exists(it.path) {
		return errGone
	}
	return nil
}

// backupsOfOtherRuns reads the journals in the tree and above it.
func backupsOfOtherRuns(found *listing) journal.Backups {
	var roots []string
	for _, path := range slices.Concat(found.config.Paths, found.config.Listed) {
		roots = append(roots, resolve(path))
	}
	backups := journal.Backups{}
	readJournals(slices.Concat(found.journals, journalsAbove(roots)), backups.Add)
	return backups
}

// journalsAbove lists the journals in the directories that hold some absolute paths.
func journalsAbove(paths []string) []string {
	var journals []string
	searched := map[string]bool{}
	for _, path := range paths {
		for dir := range ancestors(path) {
			if !searched[dir] {
				searched[dir] = true
				journals = append(journals, journal.In(dir)...)
			}
		}
	}
	return journals
}

// readJournals visits the entries of other runs' journals. One that cannot be read shows nothing.
func readJournals(paths []string, visit func(*journal.Entry)) {
	for _, path := range paths {
		follower := journal.Follower{Path: path}
		_ = follower.ReadNew(visit)
	}
}
