package resync

import (
	"bytes"
	"testing"
)

func fits(v View, settings ...setting) bool { return newSeeker(settings...).fitsClock(v, 0, first(v)) }

func TestFitsClock(t *testing.T) {
	stale := view(chain(lastYear, 3), chain(now, 2))
	check(t, "the old clock comes back", fits(stale), false)
	check(t, "the new times last", fits(view(chain(nextYear, 3))), true)
	check(t, "no clock", fits(view(chain(nextYear, 1), chain(Minute, 1), standard.Header()), noClock), true)
	check(t, "an erratic clock", fits(stale, erratic), true)
	check(t, "it continues the clock", fits(view(chain(now-Second/2, 1))), true)
	check(t, "isOlderThanItsPacket", fits(view(chain(now-Second/2, 1)), hasNested), false)
	check(t, "precedesExpectedTime", fits(stale, expecting), true)
	check(t, "unless captures are nested", fits(stale, expecting, hasNested), false)
}

func TestUntimedRecordGoesByTheNext(t *testing.T) {
	small, large := record(untimed, 20), record(untimed, recordSize)
	check(t, "the next fits", fits(view(small, chain(now, 1))), true)
	check(t, "the next is stale", fits(view(small, chain(lastYear, 1), chain(now, 2))), false)
	check(t, "the input ends", fits(view(small[:18])), true)
	check(t, "a long run", fits(view(bytes.Repeat(small, 20), chain(lastYear, 1), chain(now, 2))), true)
	check(t, "two before junk", fits(view(small, small, junk(40))), true)
	check(t, "standsAlone if large", fits(view(large, junk(40))), true)
	check(t, "not if small", fits(view(small, junk(40))), false)
}

func follow(v View, settings ...setting) jumpOutcome {
	return newSeeker(settings...).followJump(v, 0, first(v))
}

func TestIsEstablished(t *testing.T) {
	back := chain(now, 2)
	check(t, "longer than any packet", follow(view(chain(lastYear, 100), back)), jumpLasts)
	check(t, "shorter", follow(view(chain(lastYear, 50), back)), jumpUndone)
	check(t, "a long chain after a modest jump", follow(view(chain(now-5*Minute, 50), back)), jumpLasts)
	check(t, "a short one", follow(view(chain(now-5*Minute, 20), back)), jumpUndone)
	check(t, "one that fits in a packet", follow(view(chain(now-5*Minute, 50), back), largest(4000)), jumpUndone)
	check(t, "it outnumbers the old clock", follow(view(chain(lastYear, 50), back), justBegun), jumpLasts)
	scattered := bytes.Repeat(append(chain(lastYear, 3), junk(500)...), 60)
	check(t, "short chains far apart", follow(view(scattered, back)), jumpUndone)
}

func TestOutcomeAtHorizon(t *testing.T) {
	check(t, "forwards", follow(view(chain(nextYear, 1))), jumpLasts)
	check(t, "back, within one packet", follow(view(chain(lastYear, 2))), jumpDoubtful)
	check(t, "back, beyond one packet", follow(view(chain(lastYear, 3))), jumpLasts)
	long := view(chain(lastYear, 100))
	check(t, "one huge packet does not count", follow(long, largest(60000)), jumpLasts)
	check(t, "unless captures are nested", follow(long, largest(60000), hasNested), jumpDoubtful)
	check(t, "no budget", follow(long, exhausted), jumpDoubtful)
}

func TestConfirmsReturn(t *testing.T) {
	const soon = now + 5*Minute
	corrupt := chain(now, 1)
	check(t, "one corrupt time", follow(view(chain(nextYear, 3), corrupt, chain(nextYear, 3))), jumpLasts)
	check(t, "one record ends a great jump", follow(view(chain(nextYear, 3), corrupt)), jumpUndone)
	check(t, "not a modest one", follow(view(chain(soon, 3), corrupt)), jumpLasts)
	check(t, "unless that had few records", follow(view(chain(soon, 1), corrupt)), jumpUndone)
}

func TestNextInChainPassesOverPayloads(t *testing.T) {
	outer := record(nextYear, 400)
	copy(outer[50:], chain(now, 2))
	check(t, "old times in a payload", follow(view(outer, chain(nextYear, 1))), jumpLasts)
}

func TestUntimedRecordLeavesTheNewClock(t *testing.T) {
	// Had it set the new clock to zero, the record of tomorrow would be much nearer to the old one.
	v := view(chain(now+3*Day, 1), record(untimed, recordSize), chain(now+Day, 2))
	check(t, "outcome", follow(v), jumpLasts)
}
