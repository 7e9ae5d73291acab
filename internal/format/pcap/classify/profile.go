package classify

import (
	"math"
	"math/bits"

	"example.com/pcapmend/internal/format/pcap/layout"
	"example.com/pcapmend/internal/format/pcap/survey"
	"example.com/pcapmend/internal/packet"
	"example.com/pcapmend/internal/resync"
	"example.com/pcapmend/internal/wire"
)

// A writerProfile is what sound records have shown of the program that wrote them.
type writerProfile struct {
	lengths resync.LengthProfile
	// prefixes holds the first bytes of recent packets.
	prefixes resync.RecentSet
	// firstBytes marks each byte that a packet has started with. It is quicker to ask than prefixes.
	firstBytes [256]bool
	// overflows counts the fractions of a second or more, and misfits the packets that do not suit the link type.
	overflows, misfits int
	// undated counts the times of a clock that was never set.
	undated int
	// swaps counts the records with swapped lengths, and clearSwaps those of them that one flipped bit cannot explain.
	swaps, clearSwaps int
	// writesWhole says that packets have been all there under a sliced length, and omitsBodies that they were missing.
	writesWhole, omitsBodies bool
	// misstatesLengths says that neither length frames the records, so that the packets must.
	misstatesLengths bool
	// zeroPrefixes counts the packets that start with zeros, as those of a loopback interface do.
	zeroPrefixes int
	// garblesOriginal says that the original lengths are often absurd.
	garblesOriginal bool
	senders         packet.Senders
	trailers        trailerProfile
}

func (p *writerProfile) learn(h layout.Header, data []byte, swapped bool) {
	p.lengths.Learn(h.Captured, h.Original)
	if !resync.IsDistinctive(h.WholeSeconds()) {
		p.undated++
	}
	if swapped {
		p.swaps++
	}
	if swapped && !isOneBitApart(h) {
		p.clearSwaps++
	}
	if len(data) > 0 {
		p.firstBytes[data[0]] = true
	}
	if prefix(data) != 0 {
		p.prefixes.Add(prefix(data))
	} else if len(data) >= resync.FieldSize {
		p.zeroPrefixes++
	}
}

func prefix(data []byte) uint64 {
	if len(data) < 4 {
		return 0
	}
	return uint64(wire.Little.Uint32(data))
}

// isOneBitApart reports whether one flipped bit would explain why a header's lengths differ.
func isOneBitApart(h layout.Header) bool { return bits.OnesCount32(h.Captured^h.Original) == 1 }

func (p *writerProfile) hasSeenPrefix(data []byte) bool {
	return prefix(data) != 0 && p.prefixes.Has(prefix(data))
}

func (p *writerProfile) oftenStartsWithZeros() bool {
	return p.zeroPrefixes*commonOneIn > p.lengths.Records()
}

func (p *writerProfile) fitsItsLink() bool {
	return p.lengths.Records() >= leastToKnowLink && p.misfits*commonOneIn < p.lengths.Records()
}

func (p *writerProfile) swapsLengths() bool {
	return p.clearSwaps >= leastClearSwaps || p.swaps >= leastSwaps && p.lengths.IsSystematic(p.swaps)
}

func (p *writerProfile) oftenOverflows() bool { return p.lengths.IsSystematic(p.overflows) }

// isWholeOrSliced reports whether a header's lengths are equal, or the packet is cut at the snapshot length.
func (p *writerProfile) isWholeOrSliced(h layout.Header) bool {
	return h.Captured == h.Original || p.lengths.CutsAt(h.Captured)
}

// weighLengths also weighs the faults that show a header to be partly overwritten.
func (p *writerProfile) weighLengths(h layout.Header) resync.Bits {
	weight := p.lengths.Weigh(h.Captured, h.Original)
	if h.BadSize || h.HasWideSeconds() {
		weight += resync.BitsUnlikely
	}
	if p.showsFillPattern(h) {
		weight += bitsRepeatsWord
	}
	return weight
}

// showsFillPattern reports a captured length that repeats a part of the time. A clock that counts from power-on
// passes through every length, so there it takes odd lengths too, or a word that fills all of the time.
func (p *writerProfile) showsFillPattern(h layout.Header) bool {
	countsFromPowerOn := p.undated*2 > p.lengths.Records()
	byChance := countsFromPowerOn && p.isWholeOrSliced(h) && h.Original <= math.MaxUint16 && h.Seconds != uint64(h.Fraction)
	return h.RepeatsWord() && !byChance
}

func (p *writerProfile) weighFraction(h layout.Header, tick layout.Tick) resync.Bits {
	switch {
	case h.Overflows(tick) && p.oftenOverflows():
		return 0
	case h.Overflows(tick):
		return resync.BitsUnheardOf
	case h.Fraction > survey.TinyFraction:
		return resync.BitsFraction
	}
	return 0
}

// blamesDamage reports a transport checksum that fails, where offloading or anonymising does not explain it.
func (p *writerProfile) blamesDamage(sums packet.Checksums) bool {
	if sums.Transport != packet.Wrong && sums.Transport != packet.Zero {
		return false
	}
	own := p.senders.Of(sums.Sender)[sums.Protocol]
	if own.Right != own.NotRight() {
		return own.Right > own.NotRight()
	}
	all := p.senders.All.Transport()
	return all.NotRight()*commonOneIn < all.Right
}
