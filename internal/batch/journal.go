package batch

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"example.com/pcapmend/internal/text"
)

const (
	journalStem, journalExtension = "pcapmend-journal", ".jsonl"
	compactSuffix                 = ".new"
	// longestLine is far above an entry with every kind of finding and the longest paths.
	longestLine = 4 << 20
	linePrefix  = `{"version":`
)

func isJournalName(name string) bool {
	return strings.HasPrefix(name, journalStem) && strings.HasSuffix(name, journalExtension)
}

// A journal is open for appending, and locked against a second run.
type journal struct {
	path  string
	mutex sync.Mutex
	file  *os.File
	// stale says that it holds torn lines, or lines that later ones supersede.
	stale, failed bool
}

func openJournal(path string) (*journal, error) {
	f, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_APPEND, 0o666)
	if err != nil {
		return nil, err
	}
	if !tryLock(f) {
		f.Close()
		return nil, fmt.Errorf("another run is using the journal %s", path)
	}
	os.Remove(path + compactSuffix)
	return &journal{path: path, file: f}, nil
}

// endLine keeps a torn last line from spoiling the next.
func (j *journal) endLine() error {
	size, err := j.file.Seek(0, io.SeekEnd)
	if err != nil || size == 0 {
		return err
	}
	var last [1]byte
	if _, err = j.file.ReadAt(last[:], size-1); err == nil && last[0] != '\n' {
		_, err = j.file.WriteString("\n")
	}
	return err
}

// append writes an entry. Before is what is remembered of the same input, or nil.
func (j *journal) append(e *Entry, before *memo) error {
	e.Version, e.Time, e.Earlier = JournalVersion, time.Now().UTC(), nil
	if before != nil {
		if !e.Time.After(before.time) { // another machine's clock may be ahead
			e.Time = before.time.Add(time.Nanosecond)
		}
		for _, path := range before.made {
			if !slices.ContainsFunc(e.Outputs, func(o Output) bool { return string(o.Path) == path }) && exists(path) {
				e.Earlier = append(e.Earlier, text.Name(path))
			}
		}
	}
	line, err := json.Marshal(e)
	if err != nil {
		return err
	}
	j.mutex.Lock()
	defer j.mutex.Unlock()
	if j.failed { // a line after a torn one would be lost with it
		return errors.New("the journal cannot be written")
	}
	_, err = j.file.Write(append(line, '\n'))
	j.failed, j.stale = err != nil, j.stale || before != nil && before.own
	return err
}

// close leaves one line for each file, if there is room to. The journal is right either way.
func (j *journal) close() {
	defer j.file.Close()
	if j.file.Sync(); !j.stale {
		return
	}
	f, err := os.Create(j.path + compactSuffix)
	if err != nil {
		return
	}
	defer os.Remove(f.Name())
	out := bufio.NewWriter(f)
	_, err = eachLatest([]string{j.path}, func(_ *Entry, line []byte) error {
		out.Write(line)
		return out.WriteByte('\n')
	})
	if errors.Join(err, out.Flush(), f.Sync(), f.Close()) == nil {
		os.Rename(f.Name(), j.path)
	}
}
