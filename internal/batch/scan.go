package batch

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"example.com/pcapmend/internal/text"
)

// scanJournal calls visit for each whole entry, and counts the lines that are none.
func scanJournal(r io.Reader, visit func(e *Entry, line []byte) error) (torn int, err error) {
	lines := bufio.NewScanner(r)
	lines.Buffer(nil, longestLine)
	entries, foreign := 0, false
	for lines.Scan() {
		line := bytes.TrimSpace(bytes.TrimPrefix(lines.Bytes(), []byte("\ufeff")))
		var e Entry
		switch err := json.Unmarshal(line, &e); {
		case len(line) == 0:
		case e.Version > JournalVersion:
			return torn, fmt.Errorf("it has version %d, and this pcapmend reads up to %d", e.Version, JournalVersion)
		case err != nil || e.Version < 1 || !slices.Contains(Outcomes[:], e.Outcome):
			torn++
			start := string(line[:min(len(line), len(linePrefix))])
			foreign = foreign || line[0] != 0 && (err == nil || !strings.HasPrefix(linePrefix, start))
		default:
			entries++
			if err := visit(&e, line); err != nil {
				return torn, err
			}
		}
	}
	if foreign && entries == 0 || lines.Err() == bufio.ErrTooLong {
		return torn, errors.New("this is not a pcapmend journal")
	}
	return torn, lines.Err()
}

func scanJournalFile(path string, visit func(e *Entry, line []byte) error) (torn int, err error) {
	f, err := os.Open(path)
	if err != nil {
		return 0, err
	}
	defer f.Close()
	if info, err := f.Stat(); err == nil && !info.Mode().IsRegular() {
		return 0, fmt.Errorf("%s: a journal must be a regular file", path)
	}
	if torn, err = scanJournal(f, visit); err != nil {
		err = fmt.Errorf("%s: %w", path, err)
	}
	return torn, err
}

// eachLatest calls visit with the last entry for each input. It reads the journals twice, to keep no entries.
func eachLatest(paths []string, visit func(e *Entry, line []byte) error) (torn int, err error) {
	latest := map[text.Name]time.Time{}
	for _, path := range paths {
		n, err := scanJournalFile(path, func(e *Entry, _ []byte) error {
			if before, ok := latest[e.Input.Path]; !ok || e.Time.After(before) {
				latest[e.Input.Path] = e.Time
			}
			return nil
		})
		if torn += n; err != nil {
			return torn, err
		}
	}
	for _, path := range paths {
		if _, err := scanJournalFile(path, func(e *Entry, line []byte) error {
			if when, ok := latest[e.Input.Path]; !ok || !e.Time.Equal(when) {
				return nil
			}
			delete(latest, e.Input.Path)
			return visit(e, line)
		}); err != nil {
			return torn, err
		}
	}
	return torn, nil
}

// journalsIn lists the files in a directory that bear a journal's usual name.
func journalsIn(dir string) (paths []string) {
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		if isJournalName(entry.Name()) {
			paths = append(paths, filepath.Join(dir, entry.Name()))
		}
	}
	return paths
}

// ReadJournals calls visit with the last entry for each input, and counts the torn
// lines that it passed over. A directory stands for the journals in it.
func ReadJournals(paths []string, visit func(*Entry) error) (torn int, err error) {
	var journals []string
	for _, path := range paths {
		found := []string{path}
		if info, err := os.Stat(path); err == nil && info.IsDir() {
			if found = journalsIn(path); len(found) == 0 {
				return 0, fmt.Errorf("%s: this directory holds no %s*%s", path, journalStem, journalExtension)
			}
		}
		journals = append(journals, found...)
	}
	return eachLatest(journals, func(e *Entry, _ []byte) error { return visit(e) })
}
