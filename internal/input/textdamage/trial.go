package textdamage

import (
	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/input/window"
	"example.com/pcapmend/internal/resync"
)

// A trial is a sample as some steps leave it, and what detection makes of it then.
type trial struct {
	planner *Planner
	view    resync.View
	reading format.Reading
}

// through returns the trial after one more step.
func (t *trial) through(step window.Filter) trial {
	data, _ := step(make([]byte, 0, len(t.view.Data)), t.view.Data, t.view.Edge != resync.More)
	view := resync.View{Data: data, Edge: t.view.Edge}
	return trial{planner: t.planner, view: view, reading: t.planner.Detector.Detect(view)}
}

func (t *trial) isFound() bool { return t.reading.IsFound() }

func (t *trial) hasHeader() bool { return t.reading.Basis == format.Stated }

// flaws counts the breaks in the chain of records, and a cut tail. Where only packets frame the records, each is a break.
func (t *trial) flaws() int {
	if t.reading.IgnoresLengths {
		return t.reading.Records
	}
	if t.reading.Ragged {
		return t.reading.Breaks + 1
	}
	return t.reading.Breaks
}

func (t *trial) checksumCounter() (format.ChecksumCounter, bool) {
	counter, ok := t.planner.Formats.Of(t.reading).(format.ChecksumCounter)
	return counter, ok
}

// provenPackets counts the first packets that pass their checksums, in a format that needs that as proof.
func (t *trial) provenPackets() int {
	counter, ok := t.checksumCounter()
	if !ok {
		return 0
	}
	return counter.CountProven(t.view, t.reading, t.planner.Env.Catalog)
}

// beats reports whether t reads better than another trial.
func (t *trial) beats(other trial) bool {
	mine, theirs := &t.reading, &other.reading
	_, endsEvenlyByChance := other.checksumCounter()
	switch {
	case !t.isFound() || !other.isFound():
		return t.isFound()
	case mine.IgnoresLengths != theirs.IgnoresLengths:
		// A transfer that changes every packet makes every length wrong, so lengths that chain again are the better sign.
		return theirs.IgnoresLengths && (mine.Records-mine.Breaks)*2 > theirs.Records
	case theirs.Breaks == 0 && endsEvenlyByChance && mine.Records <= theirs.Records+1:
		// The other may merely be cut, and a few bytes more or less can make any file end evenly.
		return mine.Records >= theirs.Records && t.flaws() < other.flaws() && t.provenPackets() > other.provenPackets()
	case mine.Records != theirs.Records:
		return mine.Records > theirs.Records && (t.flaws() <= other.flaws() || mine.Records > 2*theirs.Records)
	}
	return mine.Breaks < theirs.Breaks
}

// isBetterDecodedThan compares two code pages. The wrong one spoils the magic number, lengths or checksums.
func (t *trial) isBetterDecodedThan(other trial) bool {
	if t.hasHeader() != other.hasHeader() {
		return t.hasHeader()
	}
	return t.beats(other) || !other.beats(*t) && t.provenPackets() > other.provenPackets()
}
