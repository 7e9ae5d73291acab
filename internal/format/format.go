// Package format is the seam between the Reader and the capture formats. Each format lives in a package below this
// one, implements Format, and is listed in package all. It sees neither the Reader nor another format.
package format

import (
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/resync"
)

// A Format is one container, such as pcap with all its variants. It must be safe for concurrent use.
//
// It can do more by also implementing resync.Signature (its files are found when joined to others, and in disk
// images), HeaderlessFinder, ChainFinder, TextRestorer or ChecksumCounter.
type Format interface {
	// Name is what a Reading's Format holds.
	Name() string
	// Variants lists the names by which a user can ask for this format.
	Variants() []string
	// Traits says how its files are to be named and converted.
	Traits() Traits
	// Probe says how to read a sample that starts with one of the format's file headers.
	Probe(head resync.View, env Env) (Reading, bool)
	// Open starts on the capture at the cursor, of which v is a view. It may consume the file header.
	Open(in *Cursor, v resync.View, reading Reading) (Decoder, error)
}

// Traits are what is known of a format's files before any is read.
type Traits struct {
	// Native is set for pcap and pcapng. Any other format is foreign: its files may hold more than their packets, so
	// batch keeps their originals even with --no-backup.
	Native bool
	// MixesLinks says that a file can hold several link types or interfaces, which pcap cannot.
	MixesLinks bool
	// Extensions lists a foreign format's file extensions, in lower case. An output's own extension replaces them.
	Extensions []string
}

// A Decoder turns the bytes of one capture into records, which it hands to its Cursor.
// If it also implements Resyncer, reading goes on after damage. If not, it goes on at the next file header.
type Decoder interface {
	// DecodeRun is the fast path: it decodes the routine records that the cursor holds, with no allocation.
	// It reports whether it stopped at a record that is not routine. A decoder with no fast path returns true.
	DecodeRun() (blocked bool)
	// DecodeOne deals with whatever v, the view from the cursor, starts with. It consumes some bytes, or returns
	// ErrNextFile, or the result of the cursor's Junk or NeedMore. Any other error ends the reading.
	DecodeOne(v resync.View) error
}

// A Resyncer is a Decoder that can find the next record after damage.
type Resyncer interface {
	// Resync returns the first offset in [from, to) at which a record or a file header starts, as Seeker.Seek does.
	Resync(v resync.View, from, to int) (int, bool)
}

// A Replaceable is a Decoder that may give way, in a gap, to a capture that has lost its file header.
// A Finisher must not be one, as the records that it has withheld would be lost with it.
type Replaceable interface {
	// LargestRecord returns the size of the largest record so far.
	LargestRecord() int
	// FramesLike reports whether another reading would frame records as this decoder does.
	FramesLike(other Reading) bool
}

// A Finisher is a Decoder that has more to do when the input ends, such as to deliver records that it has withheld.
type Finisher interface {
	// Finish is called again and again, each time with room in the batch, until it reports that it is done.
	Finish() (done bool, err error)
}

// A ChainFinder is a Format that has no magic number, and is known only by a chain of its records.
type ChainFinder interface {
	// FindChain reads a sample that holds a convincing chain. The Basis is Stated if that is how the sample starts.
	FindChain(sample resync.View, env Env) (Reading, bool)
}

// A HeaderlessFinder is a Format that can recognise its records without a sound file header.
type HeaderlessFinder interface {
	// FindHeaderless looks for records that start before an offset. It also returns a new limit for the search for
	// other formats, whose records count only if they start earlier.
	FindHeaderless(sample resync.View, before int, env Env) (reading Reading, limit int, found bool)
	// HasRecordBefore reports whether a record of such a reading starts less than some bytes from the cursor.
	HasRecordBefore(in *Cursor, before int, reading Reading) bool
}

// A TextRestorer is a Format whose records can be restored after a text transfer has lost some line ends.
type TextRestorer interface {
	// Grammars returns a maker of grammars for each way to read a sample whose file header should be at an offset.
	// The reading is what detection made of the sample as it is, and may be empty.
	Grammars(sample resync.View, headerAt int, reading Reading, env Env) []func() Grammar
}

// A Grammar is what restoring line ends needs to know of a format's records. File headers count as records.
type Grammar interface {
	// HeaderSize returns how many bytes of a record give its size.
	HeaderSize() int
	// Weigh reads the start of a record that follows one of a given time. The candidate's Bits include its time's.
	Weigh(start []byte, before int64) (resync.Candidate, bool)
	// EndsAsStated reports whether a record, whose header takes some of its bytes, ends as that header says it must.
	EndsAsStated(record []byte, headerSize int) bool
	// Verify says what can be proved of a whole record.
	Verify(record []byte) packet.Proof
	// Learn takes in a restored record.
	Learn(record []byte)
}

// BitsStructure is what a Grammar gives for a magic number, or for a block's type and length. It outweighs any record.
const BitsStructure resync.Bits = 64

// A ChecksumCounter is a Format whose records have no trailer, so that a chain of them can end evenly by chance.
// Checksums then tell whether undoing text damage has helped.
type ChecksumCounter interface {
	// CountProven counts the first packets of a sample that pass their checksums.
	CountProven(sample resync.View, reading Reading, catalog *resync.Catalog) int
}
