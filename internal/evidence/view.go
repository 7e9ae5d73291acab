// Package evidence answers one question, "is there a record here?", from what
// a file has shown of its writer's habits. It does no I/O and changes no bytes.
//
// Evidence is counted in bits: roughly, the binary logarithm of how much more
// often a real record shows a trait than junk or payload does.
package evidence

// Bits is a weight of evidence.
type Bits int

const (
	// convincing is asked of a record found by searching. A near time and sound
	// lengths reach it, as do sound lengths and an agreeing payload; none does alone.
	convincing Bits = 22
	// plausible is asked of a record at the one place where another says it is.
	plausible Bits = 16
	// A record that ends where the next one, or the file, does.
	bitsChained Bits = 12
	bitsAtEnd   Bits = 8
	// An IP header that gives the record's length, and a link header alone.
	bitsMeasured Bits = 16
	bitsLinked   Bits = 3
)

// Reach is how far ahead a judgement may look. It spans several packets of the usual largest size.
const Reach = 1 << 20

// Edge says what lies beyond a View.
type Edge uint8

const (
	More    Edge = iota // more bytes
	End                 // nothing
	Stalled             // a live stream's next bytes, some day
)

// A View is the part of a stream that a judgement may look at.
type View struct {
	Data []byte
	Edge Edge
}

// From returns the view from an offset on.
func (v View) From(at int) View { return View{v.Data[at:], v.Edge} }

// Upto returns at most the first n bytes of the view.
func (v View) Upto(n int) View {
	if n >= len(v.Data) {
		return v
	}
	return View{v.Data[:n], More}
}

// endsAt reports whether the stream ends, or rests, exactly there.
func (v View) endsAt(at int) bool { return at == len(v.Data) && v.Edge != More }
