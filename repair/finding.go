package repair

import (
	"errors"
)

// Severity says what a finding means for the capture.
type Severity string

// The severities. Only Mended and Lost mean that the input needs repair.
const (
	Note    Severity = "note"    // worth knowing; no packet is affected
	Omitted Severity = "omitted" // sound, but left out because the output cannot hold it
	Mended  Severity = "mended"  // wrong, and put right with nothing dropped
	Lost    Severity = "lost"    // damaged beyond mending
)

// A Finding sums up every occurrence of one kind of fault.
type Finding struct {
	// Kind is a stable name such as "lengths-swapped"; docs/findings.md lists them. Later releases may add more.
	Kind     string   `json:"kind"`
	Severity Severity `json:"severity"`
	// Guess says that the repair rests on likelihood, not proof.
	Guess bool  `json:"guess,omitempty"`
	Count int64 `json:"count"`
	// Offset is that of the first occurrence, in the unpacked input.
	Offset int64 `json:"offset"`
	// Bytes counts those that were dropped, for the kinds that drop any.
	Bytes int64 `json:"bytes,omitempty"`
	// Message is for people. Its wording may change.
	Message string `json:"message"`
}

// NeedsRepair reports whether the finding is a fault of the input.
func (f Finding) NeedsRepair() bool { return f.Severity == Mended || f.Severity == Lost }

// ErrNotCapture is wrapped by the error for input that holds no capture.
var ErrNotCapture = errors.New("not a capture")

// ErrLinkType is wrapped by the error for records whose link type neither the file nor its packets tell.
var ErrLinkType = errors.New("the link type cannot be told")

// ErrLimit is wrapped by the error for input with more interfaces than a section may have.
var ErrLimit = errors.New("beyond the limit")

// ErrUnsupported is wrapped by the error for input that may hold packets, but in a format, an archive or a
// compression that pcapmend does not read. That error wraps ErrNotCapture too.
var ErrUnsupported = errors.New("a format that pcapmend does not read")

type unsupported struct{ error }

func (e unsupported) Unwrap() []error { return []error{e.error, ErrUnsupported} }

type notCapture string

func (e notCapture) Error() string { return "this is " + string(e) }
func (notCapture) Unwrap() error   { return ErrNotCapture }

// A DamageError is a fault that the options do not allow to be repaired.
type DamageError struct {
	// Kind is that of the finding that a repair would make.
	Kind   string
	Offset int64
	what   string
}

func (e *DamageError) Error() string { return e.what }
