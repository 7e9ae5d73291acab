package compress

import (
	"bytes"

	"github.com/pierrec/lz4/v4"
)

// lz4Extend is the value of a token's half that says that more length bytes follow.
const lz4Extend = 15

// An lz4Walk is as much of a block as is well formed.
type lz4Walk struct {
	// Its sequences end at end. The literals of one more follow.
	end, sequences int
	literals       []byte
	// whole says that the block ends with those literals, as it should.
	whole bool
}

// walkLZ4 follows a block that has some bytes before it to copy from, and room for some more.
func walkLZ4(b []byte, before, room int) (w lz4Walk) {
	const shortestMatch = 4
	at := 0
	length := func(n int) int {
		for extend := n == lz4Extend; extend; at++ {
			if extend = at < len(b) && b[at] == 255; at < len(b) {
				n += int(b[at])
			}
		}
		return n
	}
	for made := 0; at < len(b); {
		token := b[at]
		at++
		size := length(int(token >> 4))
		if w.literals = b[min(at, len(b)):min(at+size, len(b))]; made+len(w.literals) > room {
			w.literals = nil
			break
		}
		at, made = at+size, made+size
		if w.whole = at == len(b); at+2 > len(b) {
			break
		}
		distance := int(b[at]) | int(b[at+1])<<8
		at += 2
		match := length(int(token&lz4Extend)) + shortestMatch
		if at > len(b) || distance == 0 || distance > before+made || made+match > room {
			break
		}
		made, w = made+match, lz4Walk{end: at, sequences: w.sequences + 1}
	}
	return w
}

// unpackLZ4Part unpacks a block up to where it is cut or stops making sense.
func unpackLZ4Part(b, before []byte, room int) []byte {
	w := walkLZ4(b, len(before), room)
	closed := append(bytes.Clone(b[:w.end]), byte(min(len(w.literals), lz4Extend))<<4)
	for left := len(w.literals) - lz4Extend; left >= 0; left -= 255 {
		closed = append(closed, byte(min(left, 255)))
	}
	out := make([]byte, min(room, 256*len(b)))
	n, err := lz4.UncompressBlockWithDict(append(closed, w.literals...), out, before)
	if err != nil {
		return nil
	}
	return out[:n]
}
