package batch

import (
	"io/fs"
	"time"

	"example.com/pcapmend/internal/report"
	"example.com/pcapmend/internal/text"
)

// JournalVersion is that of the journal's format. Adding a field does not change it.
const JournalVersion = 1

// Outcome says what became of a file.
type Outcome string

const (
	Unchanged Outcome = "unchanged"
	Converted Outcome = "converted"
	Repaired  Outcome = "repaired"
	Salvaged  Outcome = "salvaged"
	Skipped   Outcome = "skipped"
	Failed    Outcome = "failed"
)

// Outcomes lists them from best to worst.
var Outcomes = [...]Outcome{Unchanged, Converted, Repaired, Salvaged, Skipped, Failed}

// An Entry is one line of a journal.
type Entry struct {
	Version  int          `json:"version"`
	Time     time.Time    `json:"time"`
	Relative text.Name    `json:"path"`
	Outcome  Outcome      `json:"outcome"`
	Reason   text.Name    `json:"reason,omitempty"`
	Busy     bool         `json:"busy,omitempty"`
	Flags    string       `json:"flags"`
	Input    report.Input `json:"input"`
	Stamp    Stamp        `json:"stamp"`
	report.Account
	Outputs []Output  `json:"outputs,omitempty"`
	Backup  text.Name `json:"backup,omitempty"`
	// Earlier lists files that earlier entries for this input made, so that they stay known as ours.
	Earlier []text.Name `json:"earlier,omitempty"`
}

// An Output is a file that was written, as it was then.
type Output struct {
	report.Output
	Stamp Stamp `json:"stamp"`
}

// A Stamp tells cheaply whether a file has changed. Times are nanoseconds since 1970.
type Stamp struct {
	Size     int64 `json:"size"`
	Modified int64 `json:"modified,string"`
	// Changed is the time of the last change of any kind, where the system has one. No program can set it back.
	Changed int64 `json:"changed,string"`
}

func stampOf(info fs.FileInfo) Stamp {
	return Stamp{info.Size(), info.ModTime().UnixNano(), changeTime(info)}
}

// sameContent leaves out the change time, which links and renames move too.
func (s Stamp) sameContent(other Stamp) bool {
	return s.Size == other.Size && s.Modified == other.Modified
}
