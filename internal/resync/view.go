// Package resync finds the next record after damage, in any format. It does no I/O and changes no bytes.
//
// Records have no marker, so any offset may start one. A Seeker lets the format's Framer scan for a length that is
// small enough, and reads a Candidate there. It then adds up evidence, in Bits: lengths like the earlier ones
// (LengthProfile), a time near the last (Clock), a packet that agrees with its header, and another record at the end.
// The first candidate that is Convincing wins, unless a better one lies a few bytes beside it.
//
// A real record may still be another capture's: one that a packet carries, or that a stale disk block holds. So where
// the time jumps, the Seeker reads on, and passes over the new records if the old clock comes back. A file header is
// judged by whether its own records go on from it. All looking ahead is paid from a Budget that consumed bytes refill,
// which keeps the running time linear.
package resync

// Reach is how far ahead a decision may look. It spans several packets of the usual largest size.
const Reach = 1 << 20

// Edge says what lies beyond a View.
type Edge uint8

// The edges.
const (
	More    Edge = iota // more bytes
	End                 // nothing
	Stalled             // bytes that a live stream has not sent yet
)

// A View is the part of a stream that a decision may look at.
type View struct {
	Data []byte
	Edge Edge
}

// From returns the view from an offset on.
func (v View) From(at int) View { return View{Data: v.Data[at:], Edge: v.Edge} }

// Upto returns at most the first n bytes of the view.
func (v View) Upto(n int) View {
	if n >= len(v.Data) {
		return v
	}
	return View{Data: v.Data[:n], Edge: More}
}

// EndsAt reports whether the stream ends, or has paused, exactly at an offset.
func (v View) EndsAt(at int) bool { return at == len(v.Data) && v.Edge != More }

// A Status says what lies where a record was expected.
type Status uint8

// The statuses.
const (
	Junk          Status = iota // no record
	Sound                       // a record that ends where it says
	Swapped                     // the same, once its two lengths are exchanged
	WrongLength                 // a whole record whose length had to be worked out
	Unconfirmed                 // a credible record with junk after it
	CutByNext                   // a record inside which the next one starts
	CutByEnd                    // a record inside which the input ends
	Oversized                   // a record that is larger than readers allow
	PartialHeader               // the input ends before there is enough of a record to keep
	WrittenWhole                // a record that holds all of a packet that it calls sliced
	Bodiless                    // a header whose packet was never written
	Undecided                   // the view is too short to tell
)
