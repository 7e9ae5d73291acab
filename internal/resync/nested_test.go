package resync

import (
	"slices"
	"testing"
)

func TestHoldsRecords(t *testing.T) {
	s := newSeeker()
	check(t, "a chain", s.HoldsRecords(slices.Concat(junk(54), chain(lastYear, 2))), true)
	check(t, "one weak header", s.HoldsRecords(slices.Concat(junk(54), chain(now, 1), junk(30))), false)
	check(t, "none", s.HoldsRecords(junk(300)), false)
}

func TestIsNestedHeader(t *testing.T) {
	nested := func(v View, settings ...setting) bool { return newSeeker(settings...).isNestedHeader(v) }
	header, short, long, own := standard.Header(), chain(lastYear, 3), chain(lastYear, 100), chain(now, 2)
	check(t, "it chains far", nested(view(header, long, junk(9), own)), false)
	check(t, "it breaks off among nested captures", nested(view(header, short, junk(9)), hasNested), true)
	check(t, "it breaks off and the old clock resumes", nested(view(header, short, junk(9), own)), true)
	check(t, "a damaged joined file", nested(view(header, short, junk(9), short)), false)
	check(t, "a joined file that goes on in time", nested(view(header, own, junk(9))), false)
	check(t, "it runs on into the outer chain", nested(view(header, short, own), hasNested), true)
	check(t, "no budget", nested(view(header, short, junk(9)), hasNested, exhausted), false)
}

func TestChainBreaksOff(t *testing.T) {
	breaks := func(v View) bool { return newSeeker().chainBreaksOff(v, 0, first(v)) }
	check(t, "at junk", breaks(view(chain(lastYear, 2), junk(1<<16))), true)
	check(t, "inside a record", breaks(view(chain(lastYear, 2)[:150])), true)
	check(t, "it is longer than a packet", breaks(view(chain(lastYear, 100))), false)
}

func TestIsFromOtherCapture(t *testing.T) {
	other := func(v View, settings ...setting) bool {
		return newSeeker(settings...).IsFromOtherCapture(v, 0, first(v))
	}
	own := slices.Concat(junk(30), chain(now, 2))
	stale := view(chain(lastYear, 3), own)
	check(t, "a stale block", other(stale), true)
	check(t, "in a file with no damage", other(stale, undamaged), false)
	check(t, "under an erratic clock", other(stale, erratic), false)
	check(t, "a pause", other(view(chain(nextYear, 3), own)), false)
	check(t, "its chain returns to the clock", other(view(chain(lastYear, 3), chain(now, 2))), false)
	last := view(chain(lastYear, 1))
	check(t, "the old clock never comes back", other(last), false)
	check(t, "nor need it among nested captures", other(last, hasNested), true)
}
