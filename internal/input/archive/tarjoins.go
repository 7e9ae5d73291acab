package archive

import (
	"slices"

	"example.com/pcapmend/internal/text"
)

// tarJoins tells the zeros that end one of several joined archives from those that damage has left in one.
//
// An archive ends with two blocks of zeros, and more to fill its last record. Since tar's -b allows records of any
// size, any run of zeros could be such an end. One that fits no usual size is doubtful until more is known:
//   - It was an end if a later archive, taken by itself, has a usual end, or if one size of record fits all.
//   - It was damage if all the bytes around it, taken as one archive, have a usual end, or none at all.
//   - An end with no filling fits any archive, and so proves less: it leaves alone the zeros that fit small records.
type tarJoins struct {
	// start is the offset after the last end that was not doubtful.
	start    int64
	doubtful []tarEnd
}

// A tarEnd is a run of zeros that ends at an offset. Fill counts those beyond the two blocks.
type tarEnd struct{ at, fill int64 }

// A blocking is the number of blocks in a record. Some programs fill no record.
const defaultBlocking = 20

var tapeBlockings = []int64{64, 126, 128, 256, 512, 1024, 2048}

// fits reports whether this is how an archive ends that starts at an offset, and has records of some size.
func (e tarEnd) fits(start, recordSize int64) bool {
	return (e.at-start)%recordSize == 0 && e.fill < recordSize
}

func (e tarEnd) fillsUsualRecord(start int64) bool {
	fits := func(blocks int64) bool { return e.fits(start, blocks*blockSize) }
	isMultipleOfDefault := (e.at-start)%(defaultBlocking*blockSize) == 0
	return isMultipleOfDefault || slices.ContainsFunc(tapeBlockings, fits)
}

func (e tarEnd) fillsSmallRecord(start int64) bool {
	const mostBlocks = 32
	for blocks := int64(2); blocks <= mostBlocks; blocks++ {
		if e.fits(start, blocks*blockSize) {
			return true
		}
	}
	return false
}

// addEnd judges the zeros between two offsets, which follow the two blocks of an end mark.
func (j *tarJoins) addEnd(l *level, from, to int64) {
	end := tarEnd{at: to, fill: to - from}
	switch {
	case j.hasOneRecordSize(end), j.isArchiveByItself(end):
		j.doubtful = nil
	case end.fillsUsualRecord(j.start):
		j.loseDoubtful(l)
	case end.fill == 0:
		j.doubtful = slices.DeleteFunc(j.doubtful, func(e tarEnd) bool { return e.fillsSmallRecord(j.start) })
		j.loseDoubtful(l)
	default:
		j.doubtful = append(j.doubtful, end)
		return
	}
	j.start = to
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
