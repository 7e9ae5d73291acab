package archive

import (
	"fmt"
	"slices"

	"example.com/pcapmend/internal/text"
)

// tarJoins tells the zeros that end one of several joined archives from those that damage has left in one.
//
// An archive ends with two blocks of zeros, and more to fill its last record. Since tar's -b allows records of any
// size, any run of zeros could be such an end, and any could have been a member. So each run between members is noted.
// One that fits no usual size is doubtful until more is known:
//   - It was damage if all the bytes around it, taken as one archive, fill a usual record, or have no end at all.
//   - It was an end if a later archive, taken by itself, fills a usual record, or if one size of record fits all.
//   - An end with no filling fits any archive, and so shows nothing.
type tarJoins struct {
	// start is the offset after the last end that was not doubtful.
	start    int64
	doubtful []tarEnd
}

const endMarkSize = 2 * blockSize

// A tarEnd is a run of zeros that ends at an offset. Fill counts those beyond the end mark.
type tarEnd struct{ at, fill int64 }

// A blocking is the number of blocks in a record. Some programs fill no record.
const defaultBlocking = 20

var usualBlockings = []int64{defaultBlocking, 64, 126, 128, 256, 512, 1024, 2048}

// fits reports whether this is how an archive ends that starts at an offset, and has records of some size.
func (e tarEnd) fits(start, recordSize int64) bool {
	return (e.at-start)%recordSize == 0 && e.fill < recordSize
}

// fitsUsualRecord reports whether the filling is just what the default or a usual tape asks for.
func (e tarEnd) fitsUsualRecord(start int64) bool {
	fits := func(blocks int64) bool { return e.fits(start, blocks*blockSize) }
	return slices.ContainsFunc(usualBlockings, fits)
}

// fillsUsualRecord allows for multiples of the default too.
func (e tarEnd) fillsUsualRecord(start int64) bool {
	return (e.at-start)%(defaultBlocking*blockSize) == 0 || e.fitsUsualRecord(start)
}

// addJoin judges an end that more members follow.
func (j *tarJoins) addJoin(l *level, end tarEnd) {
	l.noteZeros(end.at, endMarkSize+end.fill)
	j.add(l, end)
}

// addLast judges the end of the file. Nearly every archive has filling there, so only an unusually long one is noted.
func (j *tarJoins) addLast(l *level, end tarEnd) {
	if end.fill >= defaultBlocking*blockSize && !end.fitsUsualRecord(j.start) {
		l.noteZeros(end.at, endMarkSize+end.fill)
	}
	j.add(l, end)
	j.doubtful = nil // nothing has shown them to lie inside one archive
}

func (j *tarJoins) add(l *level, end tarEnd) {
	switch {
	case end.fill == 0, j.hasOneRecordSize(end), j.isArchiveByItself(end):
		j.doubtful = nil
	case end.fillsUsualRecord(j.start):
		j.loseDoubtful(l)
	default:
		j.doubtful = append(j.doubtful, end)
		return
	}
	j.start = end.at
}

// hasOneRecordSize tries the largest size that divides the last two archives.
func (j *tarJoins) hasOneRecordSize(end tarEnd) bool {
	if len(j.doubtful) == 0 {
		return false
	}
	last := j.doubtful[len(j.doubtful)-1]
	size, rest := end.at-last.at, last.at-j.start
	for rest != 0 {
		size, rest = rest, size%rest
	}
	return last.fits(j.start, size) && end.fits(j.start, size)
}

func (j *tarJoins) isArchiveByItself(end tarEnd) bool {
	return len(j.doubtful) > 0 && end.fillsUsualRecord(j.doubtful[len(j.doubtful)-1].at)
}

func (j *tarJoins) loseDoubtful(l *level) {
	for _, end := range j.doubtful {
		l.lose("zeros stand before byte %s, where members may have been", text.Number(end.at))
	}
	j.doubtful = nil
}

// passedZeros sums up the runs of zeros that could have been members, in all the tar archives of a walk.
type passedZeros struct {
	places int
	size   int64
	// first says where the first run is.
	first string
}

// noteZeros counts a run that ends at an offset.
func (l *level) noteZeros(end, size int64) {
	zeros := &l.walker.zeros
	if zeros.places == 0 {
		zeros.first = "byte " + text.Number(end-size)
		if l.parent != nil {
			zeros.first += " of " + l.parent.Path
		}
	}
	zeros.places++
	zeros.size += size
}

// Note says what a walk without losses has passed over, and cannot tell from damage. It is mostly empty.
func (w *Walker) Note() string {
	if w.zeros.places == 0 || len(w.losses) > 0 {
		return ""
	}
	return fmt.Sprintf("passed over %s in %s, from %s: tar ends an archive so, but a member could have been there",
		text.Count(w.zeros.size, "zero byte"), text.Count(w.zeros.places, "place"), w.zeros.first)
}
