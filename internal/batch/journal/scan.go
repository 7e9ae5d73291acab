package journal

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
)

const (
	// Stem and Extension start and end a journal's usual name.
	Stem      = "pcapmend-journal"
	Extension = ".jsonl"

	// longestLine is far above an entry with every kind of finding and the longest paths.
	longestLine = 4 << 20
	linePrefix  = `{"version":`
)

var errNotJournal = errors.New("this is not a pcapmend journal")

// IsName reports whether a file bears a journal's usual name.
func IsName(name string) bool {
	return strings.HasPrefix(name, Stem) && strings.HasSuffix(name, Extension)
}

// In lists the files in a directory that bear a journal's usual name.
func In(dir string) []string {
	var paths []string
	entries, _ := os.ReadDir(dir) // a directory that cannot be read shows none
	for _, entry := range entries {
		if IsName(entry.Name()) {
			paths = append(paths, filepath.Join(dir, entry.Name()))
		}
	}
	return paths
}

// A visitor is given each whole entry and its line. It may keep the entry.
type visitor func(entry *Entry, line []byte) error

// scan visits the entries, and counts the lines that are none.
func scan(r io.Reader, visit visitor) (torn int, err error) {
	lines := bufio.NewScanner(r)
	lines.Buffer(nil, longestLine)
	var hasEntries, hasForeignLines bool
	for lines.Scan() {
		line := bytes.TrimSpace(bytes.TrimPrefix(lines.Bytes(), []byte("\ufeff")))
		if len(line) == 0 {
			continue
		}
		entry := new(Entry)
		err := json.Unmarshal(line, entry)
		if entry.Version > Version {
			return torn, fmt.Errorf("it has version %d, and this pcapmend reads up to %d", entry.Version, Version)
		}
		if err != nil || entry.Version < 1 || entry.Outcome.rank() < 0 {
			torn++
			hasForeignLines = hasForeignLines || err == nil || !looksTorn(line)
			continue
		}
		hasEntries = true
		if err := visit(entry, line); err != nil {
			return torn, err
		}
	}
	if hasForeignLines && !hasEntries || errors.Is(lines.Err(), bufio.ErrTooLong) {
		return torn, errNotJournal
	}
	return torn, lines.Err()
}

// looksTorn reports whether a line starts as an entry does, or with the zeros that a power cut leaves.
func looksTorn(line []byte) bool {
	return line[0] == 0 || strings.HasPrefix(linePrefix, string(line[:min(len(line), len(linePrefix))]))
}

func openToRead(path string) (*os.File, fs.FileInfo, error) {
	file, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NONBLOCK, 0) // a pipe must not be waited on
	if err != nil {
		return nil, nil, err
	}
	info, err := file.Stat()
	if err == nil && !info.Mode().IsRegular() {
		err = fmt.Errorf("%s: a journal must be a regular file", path)
	}
	if err != nil {
		_ = file.Close()
		return nil, nil, err
	}
	return file, info, nil
}

func scanFile(path string, visit visitor) (torn int, err error) {
	file, _, err := openToRead(path)
	if err != nil {
		return 0, err
	}
	defer func() { _ = file.Close() }()
	torn, err = scan(file, visit)
	if err != nil {
		return torn, fmt.Errorf("%s: %w", path, err)
	}
	return torn, nil
}

// A Follower reads a journal that other runs may be adding to.
type Follower struct {
	Path string
	// Lines before offset have been read. tail is their end, by which a journal that was compacted since is known.
	offset int64
	tail   []byte
	// failure is the first error in those lines.
	failure error
}

// ReadNew visits the entries that were added since the last call. It may visit an entry twice.
// An error in the lines comes again with each call, until the journal is written anew.
func (f *Follower) ReadNew(visit func(*Entry)) error {
	file, info, err := openToRead(f.Path)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	if !bytes.Equal(tailAt(file, f.offset), f.tail) {
		f.offset = 0
		f.failure = nil
	}
	counter := &lineCounter{source: io.NewSectionReader(file, f.offset, info.Size()-f.offset)}
	_, err = scan(counter, func(entry *Entry, _ []byte) error {
		visit(entry)
		return nil
	})
	f.offset += counter.whole
	f.tail = tailAt(file, f.offset)
	f.failure = cmp.Or(f.failure, err)
	return f.failure
}

// tailAt returns enough of the bytes before an offset to hold an entry's time, which no other entry has.
func tailAt(file *os.File, offset int64) []byte {
	tail := make([]byte, min(offset, 4<<10))
	n, _ := file.ReadAt(tail, offset-int64(len(tail))) // a short tail differs from the one before
	return tail[:n]
}

// A lineCounter counts the bytes up to the last line end that was read through it.
type lineCounter struct {
	source      io.Reader
	read, whole int64
}

func (c *lineCounter) Read(p []byte) (int, error) {
	n, err := c.source.Read(p)
	if end := bytes.LastIndexByte(p[:n], '\n'); end >= 0 {
		c.whole = c.read + int64(end) + 1
	}
	c.read += int64(n)
	return n, err
}
