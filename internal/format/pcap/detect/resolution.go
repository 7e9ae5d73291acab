package detect

import (
	"strings"

	"example.com/pcapmend/internal/format"
	"example.com/pcapmend/internal/format/pcap/layout"
	"example.com/pcapmend/internal/format/pcap/survey"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/variants"
)

// fractions counts samples by their fraction of a second.
type fractions struct {
	all, nonZero int
	// overMicro counts valid nanoseconds that are no valid microseconds, and farOver those of them beyond a late carry.
	overMicro, farOver int
	// inOrder counts those far over whose times lie between their neighbours', as corrupt ones seldom do.
	inOrder int
	// high counts those in the upper half of the range of microseconds.
	high int
	// oneSecond says that all samples have the same seconds.
	oneSecond bool
}

func countFractions(samples []survey.Sample) fractions {
	f := fractions{all: len(samples), oneSecond: true}
	for i := range samples {
		h := &samples[i].Header
		f.oneSecond = f.oneSecond && h.Seconds == samples[0].Header.Seconds
		if h.Fraction != 0 {
			f.nonZero++
		}
		if h.Fraction >= microsPerSecond/2 && h.Fraction < microsPerSecond {
			f.high++
		}
		if !h.NeedsNano() {
			continue
		}
		f.overMicro++
		if h.Fraction < lateCarry {
			continue
		}
		f.farOver++
		if !samples[i].Swapped && isBetweenNeighbours(samples, i) {
			f.inOrder++
		}
	}
	return f
}

func isBetweenNeighbours(samples []survey.Sample, i int) bool {
	time := func(i int) int64 { return samples[i].Header.Time(layout.Nanosecond) }
	return time(max(i-1, 0)) <= time(i) && time(i) <= time(min(i+1, len(samples)-1))
}

// areNano reports whether the fractions as a whole are nanoseconds.
func (f fractions) areNano() bool {
	return f.areMostlyFarOver() || f.areBurstsOfNano() || f.areOneShortBurst()
}

// areMostlyFarOver holds for more than half of the fractions that are not zero, and a quarter of all.
func (f fractions) areMostlyFarOver() bool { return f.farOver*2 > f.nonZero && f.farOver*4 >= f.all }

// areBurstsOfNano is for traffic that comes at the start of each second, which keeps most nanoseconds small.
// No late carry makes many fractions far over, and corruption does not leave three in four of them in order.
func (f fractions) areBurstsOfNano() bool {
	return f.farOver >= manyFractions && f.farOver*exceptionOneIn >= f.all && f.inOrder*4 >= f.farOver*3
}

// areOneShortBurst is for a capture that ends within the first milliseconds of its only second.
func (f fractions) areOneShortBurst() bool {
	return f.oneSecond && f.all >= manyFractions && f.overMicro*2 > f.nonZero
}

// weighFractions counts fractions that are nanoseconds against a variant that has microseconds.
func weighFractions(c *candidate) resync.Bits {
	if c.basis == format.Stated && c.dialect.Resolution != variants.Nano && countFractions(c.survey.Samples).areNano() {
		return -tieBreaker
	}
	return 0
}

// hunchFromFractions counts against nanoseconds under the microsecond magic number, as AIX has them, if over many
// seconds the fractions fill the range of microseconds and never leave it.
func hunchFromFractions(c *candidate) resync.Bits {
	if c.dialect.Resolution != variants.Nano || c.dialect.Magic != variants.MagicMicro {
		return 0
	}
	f := countFractions(c.survey.Samples)
	if !provesNano(c, f) && f.high > 0 && c.survey.Clock.NewSeconds >= manyFractions {
		return -tieBreaker
	}
	return 0
}

// provesNano reports whether any fraction, among the samples or after them, is too large for microseconds.
func provesNano(c *candidate, f fractions) bool {
	return f.overMicro > 0 || c.survey.Clock.NanoSteps > 0
}

func (d *Detector) resolutionOf(v resync.View, c *candidate) variants.Resolution {
	nano := c.dialect.Resolution == variants.Nano
	f := countFractions(surestSamples(c))
	switch {
	case isGiven(c.dialect, d.hints):
	case c.dialect.MayBeMicro && staysMicro(v, c, f):
		nano = false
	case f.areNano():
		nano = true
	}
	if nano {
		return variants.Nano
	}
	return variants.Micro
}

// isGiven reports whether the user has named this very variant, and so its resolution.
func isGiven(dialect *variants.Dialect, hints format.Hints) bool {
	return strings.EqualFold(hints.Variant, dialect.Name)
}

// staysMicro reports whether many fractions all stay below a million. So do nanoseconds in a burst at the start of a
// second, so the sample must reach the end of that second, or of the file.
func staysMicro(v resync.View, c *candidate, f fractions) bool {
	sawEnough := c.survey.Clock.NewSeconds > 0 || v.Edge != resync.More
	return !provesNano(c, f) && f.nonZero >= manyFractions && sawEnough
}

// surestSamples returns only the chain that follows the file header, if that says enough. It is surely real, while
// later chains may be misaligned.
func surestSamples(c *candidate) []survey.Sample {
	samples := c.survey.Samples
	for i := 1; i < len(samples); i++ {
		if !samples[i].StartsChain {
			continue
		}
		if c.startsAtOnce() && i >= manyFractions && !countFractions(samples[:i]).oneSecond {
			return samples[:i]
		}
		break
	}
	return samples
}
