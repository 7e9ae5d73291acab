package heuristics

import (
	"slices"

	"example.com/pcapmend/internal/evidence"
	"example.com/pcapmend/variants"
)

const (
	million = 1_000_000
	// lateCarry is more than any writer has been seen to let a microsecond count run over: ten seconds.
	lateCarry = 10 * million
	// manyFractions below a million have one chance in 10^24 of being nanoseconds spread over a second.
	manyFractions = 8
)

type fractions struct {
	count, nonZero int
	// overMicro counts valid nanoseconds that are no valid microseconds; farOver, those beyond a late carry.
	overMicro, farOver int
	// inOrder counts those far over whose times lie between their neighbours', as spoiled ones seldom do.
	inOrder   int
	oneSecond bool
}

func countFractions(samples []evidence.Sample) fractions {
	f := fractions{count: len(samples), oneSecond: true}
	for i, s := range samples {
		fraction := s.Head.Fraction
		if fraction != 0 {
			f.nonZero++
		}
		if fraction >= million && fraction < 1000*million {
			if f.overMicro++; fraction >= lateCarry {
				f.farOver++
				if time := s.Head.Time(1); !s.Swapped && samples[max(i-1, 0)].Head.Time(1) <= time && time <= samples[min(i+1, len(samples)-1)].Head.Time(1) {
					f.inOrder++
				}
			}
		}
		f.oneSecond = f.oneSecond && s.Head.Seconds == samples[0].Head.Seconds
	}
	return f
}

// areNano reports whether the fractions as a whole are nanoseconds. Bursts at
// the start of a second keep many of those small, but no late carry makes many far over.
func (f fractions) areNano() bool {
	most := f.farOver*2 > f.nonZero && f.farOver*4 >= f.count
	many := f.farOver >= manyFractions && f.farOver*10 >= f.count && f.inOrder*4 >= f.farOver*3
	return most || many || f.oneSecond && f.count >= manyFractions && f.overMicro*2 > f.nonZero
}

func resolutionOf(c *candidate) variants.Resolution {
	samples := c.survey.Samples
	// The chain that starts at the header is surely real. Later ones may be headers read a byte off.
	if second := 1 + slices.IndexFunc(samples[min(1, len(samples)):], func(s evidence.Sample) bool { return s.Opens }); c.opensAtOnce() && second >= manyFractions &&
		!countFractions(samples[:second]).oneSecond {
		samples = samples[:second]
	}
	f := countFractions(samples)
	nano := c.dialect.Resolution == variants.Nano
	if nano && c.dialect.MayBeMicro && f.overMicro == 0 && f.nonZero >= manyFractions {
		return variants.Micro
	}
	if nano || f.areNano() {
		return variants.Nano
	}
	return variants.Micro
}
