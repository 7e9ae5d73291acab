package textdamage

import "bytes"

// The line ends.
var (
	lf   = []byte("\n")
	cr   = []byte("\r")
	crlf = []byte("\r\n")
)

// A stripper removes the carriage returns that were put before each line feed.
type stripper struct {
	// layers is how many were put there.
	layers  int
	written int64
	// onRemoval, if set, is told of each place where some were removed.
	onRemoval func(offset, returns int64)
}

// trailingReturns counts the carriage returns that b ends with, up to mostLayers.
func trailingReturns(b []byte) int {
	n := 0
	for n < min(len(b), mostLayers) && b[len(b)-1-n] == '\r' {
		n++
	}
	return n
}

func (s *stripper) addedReturns(b []byte) int { return min(trailingReturns(b), s.layers) }

// filter is a window.Filter.
func (s *stripper) filter(dst, src []byte, final bool) ([]byte, int) {
	if !final { // a line feed may come next
		src = src[:len(src)-s.addedReturns(src)]
	}
	start := len(dst)
	for line := range bytes.Lines(src) {
		before, isLine := bytes.CutSuffix(line, lf)
		if !isLine {
			dst = append(dst, line...)
			break
		}
		returns := s.addedReturns(before)
		dst = append(dst, before[:len(before)-returns]...)
		if returns > 0 && s.onRemoval != nil {
			s.onRemoval(s.written+int64(len(dst)-start), int64(returns))
		}
		dst = append(dst, '\n')
	}
	s.written += int64(len(dst) - start)
	return dst, len(src)
}
