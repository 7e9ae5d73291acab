package ngblock

import (
	"iter"
	"slices"

	"example.com/pcapmend/internal/wire"
)

// Code says what an option is, within its type of block.
type Code uint16

// The options that pcapmend reads or writes.
const (
	Comment     Code = 1
	PacketFlags Code = 2
	PacketDrops Code = 4
	IfName      Code = 2
	IfTimeUnit  Code = 9
	IfFCSLength Code = 13
	IfOffset    Code = 14
	StatsStart  Code = 2
	StatsEnd    Code = 3
)

// Options that matter only for their layout.
const (
	endOfOptions       Code = 0
	packetVerdict      Code = 7
	ifFilter           Code = 11
	textCustom         Code = 2988
	binaryCustom       Code = 2989
	textCustomNoCopy   Code = 19372
	binaryCustomNoCopy Code = 19373
)

// optionHeadSize covers an option's code and length.
const optionHeadSize = 4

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

// shapes holds the options of each type of block, beside their names in the specification.
var shapes = map[BlockType]map[Code]shape{
	Section: {
		2: octets, // shb_hardware
		3: octets, // shb_os
		4: octets, // shb_userappl
	},
	// Readers pass over a descriptive option of the wrong size, and real files have them.
	// Only those that times depend on must be right.
	Interface: {
		2:  octets,             // if_name
		3:  octets,             // if_description
		4:  octets,             // if_IPv4addr
		5:  octets,             // if_IPv6addr
		6:  octets,             // if_MACaddr
		7:  octets,             // if_EUIaddr
		8:  speed,              // if_speed
		9:  {size: 1},          // if_tsresol
		10: {fields: []int{4}}, // if_tzone
		11: tagged,             // if_filter
		12: octets,             // if_os
		13: octets,             // if_fcslen
		14: integer,            // if_tsoffset
		15: octets,             // if_hardware
		16: speed,              // if_txspeed
		17: speed,              // if_rxspeed
		18: octets,             // if_iana_tzname
	},
	EnhancedPacket: {
		2: word,    // epb_flags
		3: tagged,  // epb_hash
		4: integer, // epb_dropcount
		5: integer, // epb_packetid
		6: word,    // epb_queue
		7: tagged,  // epb_verdict
		8: words,   // epb_processid_threadid
	},
	ObsoletePacket: {
		2: word,   // pack_flags
		3: tagged, // pack_hash
	},
	Names: {
		2: octets,     // ns_dnsname
		3: {size: 4},  // ns_dnsIP4addr
		4: {size: 16}, // ns_dnsIP6addr
	},
	Statistics: {
		2: words,   // isb_starttime
		3: words,   // isb_endtime
		4: integer, // isb_ifrecv
		5: integer, // isb_ifdrop
		6: integer, // isb_filteraccept
		7: integer, // isb_osdrop
		8: integer, // isb_usrdeliv
	},
}

func shapeOf(t BlockType, code Code) (shape, bool) {
	switch code {
	case Comment:
		return octets, true
	case textCustom, binaryCustom, textCustomNoCopy, binaryCustomNoCopy:
		return custom, true
	}
	s, known := shapes[t][code]
	return s, known
}

// Options yields the options in b up to the end marker or the first that does not fit.
func Options(b []byte, order wire.Order) iter.Seq[Option] {
	return func(yield func(Option) bool) {
		for len(b) >= optionHeadSize {
			code := Code(order.Uint16(b))
			size := int(order.Uint16(b[2:]))
			end := optionHeadSize + Pad(size)
			if code == endOfOptions || end > len(b) {
				return
			}
			if !yield(Option{Code: code, Value: b[optionHeadSize : optionHeadSize+size], Raw: b[:end]}) {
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
	if size+optionHeadSize <= len(b) && order.Uint32(b[size:]) == 0 {
		return size + optionHeadSize, true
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
	dst = order.AppendUint16(dst, uint16(code))
	dst = order.AppendUint16(dst, uint16(len(value)))
	return appendPadded(dst, value)
}

// AppendOptionsExcept appends the options of b that have none of the codes, with no end marker.
func AppendOptionsExcept(dst, b []byte, order wire.Order, codes ...Code) []byte {
	for option := range Options(b, order) {
		if !slices.Contains(codes, option.Code) {
			dst = append(dst, option.Raw...)
		}
	}
	return dst
}

// OptionsOf returns the options of a well-formed block.
func OptionsOf(block []byte, order wire.Order) []byte {
	block = block[:len(block)-TrailerSize]
	at, _ := OptionsAt(block, order)
	return block[at:]
}
