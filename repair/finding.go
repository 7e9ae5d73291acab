package repair

// Severity says what a finding means for the capture.
type Severity string

// The severities. Only Mended and Lost mean that the input needs repair.
const (
	Note    Severity = "note"    // worth knowing; no packet is affected
	Omitted Severity = "omitted" // sound, but left out because the output cannot hold it
	Mended  Severity = "mended"  // wrong, and put right
	Lost    Severity = "lost"    // damaged beyond repair
)

// A Finding sums up every occurrence of one kind of fault.
type Finding struct {
	// Kind is a stable name, such as KindLengthsSwapped. Later releases may add more.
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
