package batch

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"

	"example.com/pcapmend/internal/atomicfile"
)

const claimSuffix = ".claim"

// A claimFile holds a worker's claim, if any, in its first line. It is used again while the
// worker stays in one directory: making a file for each claim costs as much as a small conversion.
type claimFile struct {
	file   *os.File
	staked bool
}

func (f *claimFile) stake(c *claim) error {
	c.Entry.Version = JournalVersion
	line, err := json.Marshal(c)
	if err != nil {
		return err
	}
	if staged := string(c.Staged[0].From); f.file == nil || filepath.Dir(f.file.Name()) != filepath.Dir(staged) {
		f.close()
		f.file, err = os.OpenFile(staged+claimSuffix, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	}
	if f.staked = err == nil; f.staked {
		_, err = f.file.WriteAt(append(line, '\n'), 0)
	}
	return atomicfile.Blame("write", string(c.Entry.Outputs[0].Path), err)
}

func (f *claimFile) release() {
	if !f.staked {
		return
	}
	f.staked = false
	if _, err := f.file.WriteAt([]byte{'\n'}, 0); err != nil {
		f.close()
	}
}

// close leaves a claim that was not released for the next run to finish.
func (f *claimFile) close() {
	if f.file == nil {
		return
	}
	if f.file.Close(); !f.staked {
		os.Remove(f.file.Name())
	}
	*f = claimFile{}
}

// readClaim returns the claim in a claim file, or nil if there is none that can be finished.
func readClaim(path string) *claim {
	data, err := os.ReadFile(path)
	line, _, _ := bytes.Cut(data, []byte{'\n'})
	c := &claim{resumed: true}
	if err != nil || json.Unmarshal(line, c) != nil || !c.canResume(filepath.Dir(path)) {
		return nil
	}
	return c
}
