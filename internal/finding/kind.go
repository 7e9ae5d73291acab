// Package finding holds the table of all that pcapmend can report about a capture, and the log of what it did
// report. It knows no format.
package finding

import "math"

// Severity says what a finding means for the capture.
type Severity string

// The severities. Only Mended and Lost mean that the input needs repair.
const (
	Note    Severity = "note"    // worth knowing; no packet is affected
	Omitted Severity = "omitted" // sound, but left out because the output cannot hold it
	Mended  Severity = "mended"  // wrong, and put right
	Lost    Severity = "lost"    // damaged beyond repair
)

// A Symbol is how the damage map draws the bytes that a finding applies to. A greater one is worse.
type Symbol uint8

// The symbols.
const (
	DrawSound Symbol = iota
	DrawDoubtful
	DrawRepaired
	DrawCutTail
	DrawSkipped
)

// A Kind is a row of the table.
type Kind uint8

// Lookup returns the kind that has a name.
func Lookup(name string) (Kind, bool) {
	for kind := range Count() {
		if kind.Name() == name {
			return kind, true
		}
	}
	return 0, false
}

// Name returns the stable name that reports and journals use.
func (k Kind) Name() string { return table[k].name }

// Severity returns what the finding means for the capture.
func (k Kind) Severity() Severity { return table[k].severity }

// Symbol returns how the damage map draws the finding.
func (k Kind) Symbol() Symbol { return table[k].symbol }

// IsGuess reports whether the result rests on likelihood, not proof.
func (k Kind) IsGuess() bool { return k.has(guess) }

// NeedsSalvage reports whether reading may go on only if salvage was asked for.
func (k Kind) NeedsSalvage() bool { return k.has(salvage) }

// Drops reports whether the input holds bytes or values that the output does not.
func (k Kind) Drops() bool {
	return k.has(drops) || k.Severity() == Lost || k.Severity() == Omitted
}

// Alters reports whether the finding keeps an output from being its input byte for byte.
func (k Kind) Alters() bool { return k.has(alters) || k.Severity() != Note }

func (k Kind) has(t trait) bool { return table[k].traits&t != 0 }

// A set holds kinds. Sets can be compared.
type set [(math.MaxUint8 + 1) / 64]uint64

func (s *set) add(k Kind) { s[k/64] |= 1 << (k % 64) }

func (s *set) has(k Kind) bool { return s[k/64]&(1<<(k%64)) != 0 }

func (s *set) names() []string {
	var names []string
	for kind := range Count() {
		if s.has(kind) {
			names = append(names, kind.Name())
		}
	}
	return names
}
