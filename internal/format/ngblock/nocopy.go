package ngblock

import "example.com/pcapmend/internal/wire"

// CountNoCopy returns how many parts of a well-formed block, the block itself or its options, must not be copied
// into a file that was changed.
func CountNoCopy(block []byte, order wire.Order) (parts int) {
	if TypeOf(block, order) == CustomNoCopy {
		return 1
	}
	for option := range Options(OptionsOf(block, order), order) {
		if option.Code == textCustomNoCopy || option.Code == binaryCustomNoCopy {
			parts++
		}
	}
	return parts
}

// AppendCopyable appends a well-formed block without those parts, which may leave nothing.
func AppendCopyable(dst, block []byte, order wire.Order) []byte {
	if TypeOf(block, order) == CustomNoCopy {
		return dst
	}
	options := OptionsOf(block, order)
	head := block[:len(block)-TrailerSize-len(options)]
	kept := AppendOptionsExcept(nil, options, order, textCustomNoCopy, binaryCustomNoCopy)
	return AppendBlock(dst, order, head, nil, kept)
}
