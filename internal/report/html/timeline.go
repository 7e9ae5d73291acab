package html

import (
	"cmp"
	"slices"
	"sort"
	"time"

	"example.com/pcapmend/internal/text"
)

const (
	// mostBars fit a narrow screen, and mostLabels fit below them.
	mostBars, mostLabels, mostYearLabels = 130, 5, 8
	mostHoles                            = 5
	day                                  = 24 * time.Hour
	// earliestYear is before any capture was made. An earlier time is that of a clock that was never set.
	earliestYear = 1985
)

// A period is the time from a capture's first packet to its last.
type period struct{ from, to time.Time }

// A timeline shows which dates some captures cover.
type timeline struct {
	From, To string
	// Unit names the time that a bar stands for, and Most is the number of files in the highest bar.
	Unit string
	Most int64
	Bars []bar
	// Holes holds the longest times with no capture, of HoleCount in all.
	Holes     []hole
	HoleCount int64
	// Undated counts the captures with no known times, and Misdated those whose times cannot be right.
	Undated, Misdated int64
}

type bar struct {
	Name string
	// Label is set for the few bars that are named on the axis.
	Label          string
	Files, Percent int64
}

type hole struct {
	From, To, Length string
	duration         time.Duration
}

// A unit is a step of the calendar.
type unit struct {
	name, layout string
	start        func(time.Time) time.Time
	next         func(time.Time) time.Time
}

func fixedUnit(name, layout string, length time.Duration) unit {
	return unit{
		name: name, layout: layout,
		start: func(t time.Time) time.Time { return t.Truncate(length) },
		next:  func(t time.Time) time.Time { return t.Add(length) },
	}
}

func monthsUnit(name, layout string, months int) unit {
	return unit{
		name: name, layout: layout,
		start: func(t time.Time) time.Time {
			return time.Date(t.Year(), t.Month()-(t.Month()-1)%time.Month(months), 1, 0, 0, 0, 0, time.UTC)
		},
		next: func(t time.Time) time.Time { return t.AddDate(0, months, 0) },
	}
}

// units is in order of length.
var units = []unit{
	fixedUnit("minute", "2 Jan 15:04", time.Minute),
	fixedUnit("hour", "2 Jan 15:04", time.Hour),
	fixedUnit("day", "2 Jan 2006", day),
	fixedUnit("week", "2 Jan 2006", 7*day),
	monthsUnit("month", "Jan 2006", 1),
	monthsUnit("quarter", "Jan 2006", 3),
	monthsUnit("year", "2006", 12),
}

// newTimeline leaves out the captures that claim to be from before any was made, or from after the last run.
func newTimeline(all []period, undated int64, lastRun time.Time) timeline {
	periods := slices.DeleteFunc(slices.Clone(all), func(p period) bool {
		return p.from.Year() < earliestYear || p.to.After(lastRun.Add(day)) || p.to.Before(p.from)
	})
	t := timeline{Undated: undated, Misdated: int64(len(all) - len(periods))}
	if len(periods) == 0 {
		return t
	}
	slices.SortFunc(periods, func(a, b period) int { return a.from.Compare(b.from) })
	from := periods[0].from.UTC()
	to := slices.MaxFunc(periods, func(a, b period) int { return a.to.Compare(b.to) }).to.UTC()
	u, starts := chooseUnit(from, to)
	t.From = formatTime(from)
	t.To = formatTime(to)
	t.Unit = u.name
	t.addBars(periods, u, starts)
	t.addHoles(periods, u.next(starts[0]).Sub(starts[0]))
	return t
}

func formatTime(t time.Time) string { return t.UTC().Format("2 Jan 2006 15:04") }

// chooseUnit returns the shortest unit in which a time takes few enough bars, and the start of each bar.
func chooseUnit(from, to time.Time) (u unit, starts []time.Time) {
	for _, u = range units {
		starts = nil
		for start := u.start(from); !start.After(to) && len(starts) <= mostBars; start = u.next(start) {
			starts = append(starts, start)
		}
		if len(starts) <= mostBars {
			break
		}
	}
	return u, starts
}

func (t *timeline) addBars(periods []period, u unit, starts []time.Time) {
	barOf := func(when time.Time) int {
		return sort.Search(len(starts), func(i int) bool { return starts[i].After(when) }) - 1
	}
	t.Bars = make([]bar, len(starts))
	for _, p := range periods {
		for i, last := barOf(p.from), barOf(p.to); i <= last; i++ {
			t.Bars[i].Files++
			t.Most = max(t.Most, t.Bars[i].Files)
		}
	}
	for i := range t.Bars {
		t.Bars[i].Name = starts[i].Format(u.layout)
		t.Bars[i].Percent = percent(t.Bars[i].Files, t.Most)
	}
	t.addLabels(starts, u.layout)
}

// addLabels names the starts of years if there are several, and otherwise some bars at equal distances.
func (t *timeline) addLabels(starts []time.Time, layout string) {
	var everyBar, newYears []int
	for i := range starts {
		everyBar = append(everyBar, i)
		if i > 0 && starts[i].Year() != starts[i-1].Year() {
			newYears = append(newYears, i)
		}
	}
	candidates := everyBar
	most := mostLabels
	if len(newYears) > 2 {
		candidates = newYears
		most = mostYearLabels
		layout = "2006"
	}
	for group := range slices.Chunk(candidates, (len(candidates)+most-1)/most) {
		i := group[0]
		hasRoom := (len(starts)-i)*(most+1) >= len(starts)
		if hasRoom {
			t.Bars[i].Label = starts[i].Format(layout)
		}
	}
}

// addHoles finds the times, no shorter than a bar, that no period covers. The periods are in order of their starts.
func (t *timeline) addHoles(periods []period, shortest time.Duration) {
	covered := periods[0].to
	for _, p := range periods {
		gap := p.from.Sub(covered)
		if gap >= shortest {
			t.Holes = append(t.Holes, hole{
				From: formatTime(covered), To: formatTime(p.from), Length: formatLength(gap), duration: gap,
			})
		}
		if p.to.After(covered) {
			covered = p.to
		}
	}
	t.HoleCount = int64(len(t.Holes))
	slices.SortStableFunc(t.Holes, func(a, b hole) int { return cmp.Compare(b.duration, a.duration) })
	t.Holes = t.Holes[:min(len(t.Holes), mostHoles)]
}

func formatLength(d time.Duration) string {
	switch {
	case d >= 2*day:
		return text.Count(int64(d/day), "day")
	case d >= 2*time.Hour:
		return text.Count(int64(d/time.Hour), "hour")
	}
	return text.Count(int64(d/time.Minute), "minute")
}
