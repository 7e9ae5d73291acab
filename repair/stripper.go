package repair

import "bytes"

// A stripper removes the carriage returns that were put before each line feed.
type stripper struct {
	layers int
	made   int64
	// tally, if set, hears of each removal.
	tally func(offset, returns int64)
}

// trailingReturns counts the carriage returns that b ends with, as far as they can matter.
func trailingReturns(b []byte) int {
	n := 0
	for n < min(len(b), mostLayers) && b[len(b)-1-n] == '\r' {
		n++
	}
	return n
}

func (s *stripper) filter(dst, src []byte, final bool) ([]byte, int) {
	if !final { // a line feed may be next
		src = src[:len(src)-min(trailingReturns(src), s.layers)]
	}
	start := len(dst)
	for rest := src; len(rest) > 0; {
		at := bytes.IndexByte(rest, '\n')
		if at < 0 {
			dst = append(dst, rest...)
			break
		}
		returns := min(trailingReturns(rest[:at]), s.layers)
		if dst = append(dst, rest[:at-returns]...); returns > 0 && s.tally != nil {
			s.tally(s.made+int64(len(dst)-start), int64(returns))
		}
		dst, rest = append(dst, '\n'), rest[at+1:]
	}
	s.made += int64(len(dst) - start)
	return dst, len(src)
}
