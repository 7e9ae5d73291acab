package ngblock

import (
	"iter"

	"example.com/pcapmend/internal/wire"
)

// Code says what an option is, within its type of block.
type Code uint16

const (
	Comment     Code = 1
	PacketFlags Code = 2
	IfName      Code = 2
	IfTimeUnit  Code = 9
	IfFCSLength Code = 13
	IfOffset    Code = 14
	StatsStart  Code = 2
	StatsEnd    Code = 3
)

// An Option is one option, as slices of its block.
type Option struct {
	Code  Code
	Value []byte
	Raw   []byte // with code, length and padding
}

// shape is what the specification says of an option's value.
type shape struct {
	size   int   // 0 if variable
	least  int   // for a variable size
	fields []int // integers at its start, to be swapped with the section
}

var (
	octets  = shape{}
	tagged  = shape{least: 1}
	integer = shape{size: 8, fields: []int{8}}
	speed   = shape{fields: []int{8}}
	word    = shape{size: 4, fields: []int{4}}
	words   = shape{size: 8, fields: []int{4, 4}}
	custom  = shape{least: 4, fields: []int{4}}
)

var shapes = map[BlockType]map[Code]shape{
	Section: {2: octets, 3: octets, 4: octets},
	// Readers pass over a descriptive option of the wrong size, and real files have them.
	// Only those that times depend on must be right.
	Interface: {
		2: octets, 3: octets, 4: octets, 5: octets, 6: octets, 7: octets, 8: speed, 9: {size: 1}, 10: {fields: []int{4}},
		11: tagged, 12: octets, 13: octets, 14: integer, 15: octets, 16: speed, 17: speed, 18: octets,
	},
	EnhancedPacket: {2: word, 3: tagged, 4: integer, 5: integer, 6: word, 7: tagged, 8: words},
	ObsoletePacket: {2: word, 3: tagged},
	Names:          {2: octets, 3: {size: 4}, 4: {size: 16}},
	Statistics:     {2: words, 3: words, 4: integer, 5: integer, 6: integer, 7: integer, 8: integer},
}

func shapeOf(t BlockType, code Code) (shape, bool) {
	switch code {
	case Comment:
		return octets, true
	case 2988, 2989, 19372, 19373:
		return custom, true
	}
	s, known := shapes[t][code]
	return s, known
}

// Options yields the options in b up to the end marker or the first that does not fit.
func Options(b []byte, order wire.Order) iter.Seq[Option] {
	return func(yield func(Option) bool) {
		for len(b) >= 4 {
			code, size := Code(order.Uint16(b)), int(order.Uint16(b[2:]))
			end := 4 + Pad(size)
			if code == 0 || end > len(b) || !yield(Option{code, b[4 : 4+size], b[:end]}) {
				return
			}
			b = b[end:]
		}
	}
}

// OptionsSize returns the size of the options that b starts with, end marker
// included, and whether they end at that marker or with b.
func OptionsSize(b []byte, order wire.Order) (size int, whole bool) {
	for option := range Options(b, order) {
		size += len(option.Raw)
	}
	if size+4 <= len(b) && order.Uint32(b[size:]) == 0 {
		return size + 4, true
	}
	return size, size == len(b)
}

// Sound reports whether an option has a length that its type of block allows.
func (o Option) Sound(t BlockType) bool {
	s, _ := shapeOf(t, o.Code)
	return len(o.Value) >= s.least && (s.size == 0 || len(o.Value) == s.size)
}

// SoundOptions reports whether b is nothing but sound options.
func SoundOptions(t BlockType, b []byte, order wire.Order) bool {
	for option := range Options(b, order) {
		if !option.Sound(t) {
			return false
		}
	}
	size, whole := OptionsSize(b, order)
	return whole && wire.IsZero(b[size:])
}

// AppendSoundOptions appends those options of b that are sound, with no end marker.
func AppendSoundOptions(dst []byte, t BlockType, b []byte, order wire.Order) []byte {
	for option := range Options(b, order) {
		if option.Sound(t) {
			dst = append(dst, option.Raw...)
		}
	}
	return dst
}

// AppendOption appends one option.
func AppendOption(dst []byte, order wire.Order, code Code, value []byte) []byte {
	dst = order.AppendUint16(order.AppendUint16(dst, uint16(code)), uint16(len(value)))
	return appendPadded(dst, value)
}

// OptionsOf returns the options of a well-formed block.
func OptionsOf(block []byte, order wire.Order) []byte {
	block = block[:len(block)-TrailerSize]
	at, _ := OptionsAt(block, order)
	return block[at:]
}
