package detect

import (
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
		if h.Fraction < microsPerSecond || h.Fraction >= resync.Second {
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

// weighFractions weighs how well the fractions suit the resolution of a variant that the file header allows.
func weighFractions(c *candidate) resync.Bits {
	if c.basis != format.Stated || c.dialect.MayBeMicro {
		return 0
	}
	f := countFractions(c.survey.Samples)
	nano := c.dialect.Resolution == variants.Nano
	switch {
	case nano && f.overMicro == 0 && c.dialect.Magic == variants.MagicMicro:
		return -bitsCoarse * resync.Bits(f.nonZero)
	case !nano && f.areNano(): // just enough to lose a tie
		return -(tie + 1)
	}
	return 0
}

func resolutionOf(c *candidate) variants.Resolution {
	f := countFractions(surestSamples(c))
	nano := c.dialect.Resolution == variants.Nano
	switch {
	case nano && c.dialect.MayBeMicro && f.overMicro == 0 && f.nonZero >= manyFractions:
		return variants.Micro
	case nano, f.areNano():
		return variants.Nano
	}
	return variants.Micro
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
