package bzip2

const (
	longestCode = 20
	// quickBits is the longest code that one look at a table decodes.
	quickBits = 10
	// mostSymbols counts the two digits of runs, 255 places in the list of bytes, and the block's end.
	mostSymbols = 258
)

// A decoded is a symbol and the length of its code. A length of zero means that there is none.
type decoded struct{ symbol, length uint16 }

// A huffman decodes a canonical code: shorter codes come first, and those of one length are in the symbols' order.
type huffman struct {
	quick [1 << quickBits]decoded
	// For each length: the first code, how many there are, and where their symbols start in sorted.
	first, count, start [longestCode + 1]int
	sorted              [mostSymbols]uint16
}

// read reads the code's lengths, each as steps up or down from the one before.
func (h *huffman) read(in *Bits, symbols int) error {
	var lengths [mostSymbols]uint8
	length := int(in.Read(5))
	for symbol := range symbols {
		for {
			if length < 1 || length > longestCode {
				return errCodeLength
			}
			if !in.isSet() {
				break
			}
			length += 1 - 2*int(in.Read(1))
		}
		lengths[symbol] = uint8(length)
	}
	h.build(lengths[:symbols])
	return nil
}

// build accepts lengths that make no proper code, since some compressors write such for a table that they do not use.
func (h *huffman) build(lengths []uint8) {
	*h = huffman{}
	for _, length := range lengths {
		h.count[length]++
	}
	for length := 1; length <= longestCode; length++ {
		h.first[length] = 2 * (h.first[length-1] + h.count[length-1])
		h.start[length] = h.start[length-1] + h.count[length-1]
	}
	var placed [longestCode + 1]int
	for symbol, length := range lengths {
		code := h.first[length] + placed[length]
		h.sorted[h.start[length]+placed[length]] = uint16(symbol)
		placed[length]++
		if length > quickBits || code >= 1<<length {
			continue
		}
		spare := quickBits - length
		for i := range 1 << spare {
			h.quick[code<<spare|i] = decoded{symbol: uint16(symbol), length: uint16(length)}
		}
	}
}

// lookUp decodes the code at the top of a word.
func (h *huffman) lookUp(word uint64) decoded {
	if d := h.quick[word>>(64-quickBits)]; d.length > 0 {
		return d
	}
	for length := quickBits + 1; length <= longestCode; length++ {
		rank := int(word>>(64-length)) - h.first[length]
		if rank >= 0 && rank < h.count[length] {
			return decoded{symbol: h.sorted[h.start[length]+rank], length: uint16(length)}
		}
	}
	return decoded{}
}

// decode fills group with symbols, or stops after the last of the block. It returns how many there are.
func (h *huffman) decode(in *Bits, group *[groupSize]uint16, last uint16) (int, error) {
	const wordBits = 64
	if !in.has(groupSize*longestCode + wordBits) {
		return h.decodeNearEnd(in, group, last)
	}
	var word uint64
	left := 0
	for i := range group {
		if left < longestCode {
			word = in.peek()
			left = wordBits - 7
		}
		d := h.quick[word>>(wordBits-quickBits)]
		if d.length == 0 {
			d = h.lookUp(word)
			if d.length == 0 {
				return i, errCode
			}
		}
		word <<= d.length % wordBits
		left -= int(d.length)
		in.At += int(d.length)
		group[i] = d.symbol
		if d.symbol == last {
			return i + 1, nil
		}
	}
	return groupSize, nil
}

// decodeNearEnd is decode for when the input may run out.
func (h *huffman) decodeNearEnd(in *Bits, group *[groupSize]uint16, last uint16) (int, error) {
	for i := 0; i < groupSize; {
		d := h.lookUp(in.peek())
		switch {
		case d.length > 0 && in.has(int(d.length)):
			in.At += int(d.length)
			group[i] = d.symbol
			i++
			if d.symbol == last {
				return i, nil
			}
		case in.has(longestCode):
			return i, errCode
		case !in.extend():
			return i, in.err
		}
	}
	return groupSize, nil
}
