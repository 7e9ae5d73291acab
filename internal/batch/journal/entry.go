// Package journal keeps the record of batch runs: a line for each thing that was done to a file.
// Reading folds the lines about one file into a [Record], so that a later line hides no earlier loss.
package journal

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"example.com/pcapmend/internal/finding"
	"example.com/pcapmend/internal/fsys/filestat"
	"example.com/pcapmend/internal/report"
	"example.com/pcapmend/internal/text"
)

// Version is that of the journal's format. Adding a field does not change it.
const Version = 1

// MemberMark stands between the path of an archive and that of a member. No file's own path holds it.
const MemberMark = "//"

// Outcome says what became of a file.
type Outcome string

// The outcomes.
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

func (o Outcome) rank() int { return slices.Index(Outcomes[:], o) }

// Title names the outcome for people.
func (o Outcome) Title() string {
	if o == Salvaged {
		return "salvaged with loss"
	}
	return text.Safe(string(o))
}

// IsSuccess reports whether the file was read as a capture, and all was done that it needed.
func (o Outcome) IsSuccess() bool { return o != Skipped && o != Failed }

// An Entry is one line of a journal. docs/formats.md explains the fields.
type Entry struct {
	Version int       `json:"version"`
	Time    time.Time `json:"time"`
	// ID is shared by all entries about one file. It is left out if it is the input's path.
	ID       text.Name   `json:"id,omitempty"`
	Relative text.Name   `json:"path"`
	Outcome  Outcome     `json:"outcome"`
	Reason   text.Name   `json:"reason,omitempty"`
	Notes    []text.Name `json:"notes,omitempty"`
	Busy     bool        `json:"busy,omitempty"`
	// Unread marks a skipped file that may hold packets.
	Unread bool `json:"unread,omitempty"`
	// Unidentified marks an unread file of which nothing is known, and whose name suggests no packets.
	Unidentified bool           `json:"unidentified,omitempty"`
	Flags        Flags          `json:"flags"`
	Input        report.Input   `json:"input"`
	Stamp        filestat.Stamp `json:"stamp"`
	// Account is embedded so that its fields stand in the JSON object itself.
	report.Account
	// DamageMap is as the summary draws it, if there is damage.
	DamageMap string    `json:"damage_map,omitempty"`
	Outputs   []Output  `json:"outputs,omitempty"`
	Backup    text.Name `json:"backup,omitempty"`
	// Archive is the format of an input that is an archive, and Members counts the entries about the files in it.
	Archive string `json:"archive,omitempty"`
	Members int    `json:"members,omitempty"`
	// Member is the name under which an archive stores the input.
	Member text.Name `json:"member,omitempty"`
	// Entered marks an entry that only says that a directory has been read, so that the earlier ones about it are void.
	Entered bool `json:"entered,omitempty"`
	// MovedFrom marks an entry that only says where a file and its outputs are now.
	MovedFrom text.Name `json:"moved_from,omitempty"`
	// Earlier is only read. The first release listed here what the lines that it removed had made.
	Earlier []text.Name `json:"earlier,omitempty"`
}

// FileID returns what the entries about one file have in common.
func (e *Entry) FileID() string { return string(cmp.Or(e.ID, e.Input.Path)) }

// Doubts returns the findings that say that something was dropped or guessed, so that the original holds more than
// the outputs do. A finding that is not in the table counts.
func (e *Entry) Doubts() []string {
	var names []string
	for _, f := range e.Findings {
		kind, known := finding.Lookup(f.Kind)
		if !known || kind.Drops() || f.Guess {
			names = append(names, f.Kind)
		}
	}
	return names
}

// ReplacedInput reports whether the entry's outputs took the place of its input.
func (e *Entry) ReplacedInput() bool {
	return e.Flags.InPlace() && len(e.Outputs) > 0 && e.MovedFrom == ""
}

// An Output is a file that was written, as it was then.
type Output struct {
	report.Output
	Stamp filestat.Stamp `json:"stamp"`
}

// Flags sum up the options that shape the outputs, and then say where those go.
type Flags string

const (
	inPlaceFlag = " in-place"
	outDirFlag  = " out-dir="
)

// NewFlags joins some options and an output directory, which is empty for a run in place.
func NewFlags(options, outDir string) Flags {
	if outDir == "" {
		return Flags(options + inPlaceFlag)
	}
	return Flags(options + outDirFlag + strconv.QuoteToASCII(outDir))
}

// InPlace reports whether outputs replace their inputs.
func (f Flags) InPlace() bool { return strings.HasSuffix(string(f), inPlaceFlag) }

// Options returns the flags without the output directory, which may move.
func (f Flags) Options() string {
	options, _, _ := strings.Cut(string(f), outDirFlag)
	return options
}

// OutDir returns the output directory, or "" if there is none.
func (f Flags) OutDir() string {
	_, quoted, _ := strings.Cut(string(f), outDirFlag)
	dir, _ := strconv.Unquote(quoted)
	return dir
}
