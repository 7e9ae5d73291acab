package evidence

// resync finds the next chain of records, or says that a file header comes first.
func (l *Layout) resync(v View, catalog *Catalog, stride *stride, from int) (at int, header, ok bool) {
	for step := 1 << 10; from < len(v.Data); step *= 2 {
		stop := min(from+step, len(v.Data))
		limit := catalog.FindHeader(v.Data, from, stop)
		for at := l.sift(v.Data, from, limit); at < limit; at = l.sift(v.Data, stride.after(at), limit) {
			if l.startsChain(v, catalog, at) {
				return l.uncover(v, catalog, stride, l.realign(v, catalog, at)), false, true
			}
		}
		if from = stop; limit < stop {
			return limit, true, false
		}
	}
	return 0, false, false
}

// realign corrects a start that is one byte early, where the lengths read 256
// times too large, or one field early, where the fraction passes for a swapped length.
func (l *Layout) realign(v View, catalog *Catalog, at int) int {
	if h := l.Head(v.Data[at:]); (h.Captured|h.Original)&0xff == 0 && at+1+l.HeadSize <= len(v.Data) && l.startsChain(v, catalog, at+1) {
		return at + 1
	}
	if h := l.Head(v.Data[at:]); h.Captured > h.Original && at+4+l.HeadSize <= len(v.Data) && l.startsChain(v, catalog, at+4) {
		_, early, _ := l.step(v, catalog, at)
		if _, bits, _ := l.step(v, catalog, at+4); bits > early {
			return at + 4
		}
	}
	return at
}

// uncover gives up a weak start for a far better one inside its first record.
// Where records are all alike, a header read a few bytes off chains as far as they do.
func (l *Layout) uncover(v View, catalog *Catalog, stride *stride, at int) int {
	const beyondDoubt = 2 * (bitsMinute + bitsUsualLengths - 1)
	own, size := l.weighStart(v, catalog, at)
	if own >= beyondDoubt {
		return at
	}
	to := min(at+size, len(v.Data))
	for other := l.sift(v.Data, at+1, to); other < to; other = l.sift(v.Data, stride.after(other), to) {
		if bits, _ := l.weighStart(v, catalog, other); bits >= own+2*(bitsMinute-bitsHour) && l.startsChain(v, catalog, other) {
			own, at = bits, other
			if own >= beyondDoubt {
				break
			}
		}
	}
	return at
}

// weighStart weighs the first two steps from an offset, and gives the size of the first.
func (l *Layout) weighStart(v View, catalog *Catalog, at int) (Bits, int) {
	s, bits, ok := l.step(v, catalog, at)
	size := l.Size(s.Head)
	if !ok {
		return 0, size
	}
	if at+size+l.HeadSize > len(v.Data) {
		return 2 * bits, size
	}
	if _, next, ok := l.step(v, catalog, at+size); ok {
		bits += next
	}
	return bits, size
}

// startsChain asks for a sane header and firm steps that weigh as much as two weak ones.
func (l *Layout) startsChain(v View, catalog *Catalog, at int) bool {
	if h := l.Head(v.Data[at:]); !l.sane(h) || h.stutters() || min(h.Captured, h.Original) == 0 {
		return false
	}
	for total := Bits(0); total < FoundChain; {
		if at+l.HeadSize > len(v.Data) {
			return false
		}
		s, bits, ok := l.step(v, catalog, at)
		if !ok || bits < bitsUsualLengths-1 {
			return false
		}
		// That some length leads to the end of the stream is no chain yet.
		if at += l.Size(s.Head); total == 0 && at+l.HeadSize > len(v.Data) && s.Head.Captured != s.Head.Original {
			return false
		}
		if total += bits + 1; bits < firmStep-1 { // lengths alone, as in a file whose times are all over the place
			total -= bits / 3
		}
	}
	return true
}

// A ChainSearch looks for a chain of records in any of some layouts, all of one byte order.
type ChainSearch struct {
	Layouts []Layout
	stride
}

// Find returns the first offset in [from, to) where one starts, and its layout or nil.
func (search *ChainSearch) Find(v View, catalog *Catalog, from, to int) (int, *Layout) {
	layouts := search.Layouts
	to = min(to, len(v.Data)-8)
	order := layouts[0].Order
	for at := from; at < to; at = search.after(at) {
		if at = siftLengths(v.Data, order, at, to); at == to {
			break
		}
		if after := order.Uint32(v.Data[at+4:]); after-1 >= wireLimit {
			continue
		}
		for i := range layouts {
			l := &layouts[i]
			if start := at - min(l.captured, l.original); start >= 0 && start+l.HeadSize <= len(v.Data) && l.startsChain(v, catalog, start) {
				return start, l
			}
		}
	}
	return to, nil
}
