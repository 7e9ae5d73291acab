package ngblock

import (
	"iter"
	"slices"

	"example.com/pcapmend/internal/wire"
)

// Code says what an option is, within its type of block.
type Code uint16

// The options that pcapmend reads or writes ("Options", and the table of each block).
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
	counter = shape{fields: []int{8}}
	word    = shape{size: 4, fields: []int{4}}
	words   = shape{size: 8, fields: []int{4, 4}}
	custom  = shape{least: 4, fields: []int{4}}
)

// packetShapes serves obsolete packet blocks too, whose options Wireshark reads as those of enhanced ones.
var packetShapes = map[Code]shape{
	2: word,    // epb_flags
	3: tagged,  // epb_hash
	4: integer, // epb_dropcount
	5: integer, // epb_packetid
	6: word,    // epb_queue
	7: tagged,  // epb_verdict
	8: words,   // epb_processid_threadid
}

// shapes holds the options of each type of block, beside their names in the specification. Readers pass over a
// descriptive option of the wrong size, and real files have them. So only a packet's options, and those that hold or
// scale a time, are held to a size.
var shapes = map[BlockType]map[Code]shape{
	Section: {
		2: octets, // shb_hardware
		3: octets, // shb_os
		4: octets, // shb_userappl
	},
	Interface: {
		2:  octets,             // if_name
		3:  octets,             // if_description
		4:  octets,             // if_IPv4addr
		5:  octets,             // if_IPv6addr
		6:  octets,             // if_MACaddr
		7:  octets,             // if_EUIaddr
		8:  counter,            // if_speed
		9:  {size: 1},          // if_tsresol
		10: {fields: []int{4}}, // if_tzone
		11: tagged,             // if_filter
		12: octets,             // if_os
		13: octets,             // if_fcslen
		14: integer,            // if_tsoffset
		15: octets,             // if_hardware
		16: counter,            // if_txspeed
		17: counter,            // if_rxspeed
		18: octets,             // if_iana_tzname
	},
	EnhancedPacket: packetShapes,
	ObsoletePacket: packetShapes,
	Names: {
		2: octets, // ns_dnsname
		3: octets, // ns_dnsIP4addr
		4: octets, // ns_dnsIP6addr
	},
	Statistics: {
		2: words,   // isb_starttime
		3: words,   // isb_endtime
		4: counter, // isb_ifrecv
		5: counter, // isb_ifdrop
		6: counter, // isb_filteraccept
		7: counter, // isb_osdrop
		8: counter, // isb_usrdeliv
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
	const linuxVerdictSize = 9
	if t.Timed() && o.isLinuxVerdict() {
		return len(o.Value) == linuxVerdictSize
	}
	s, _ := shapeOf(t, o.Code)
	return len(o.Value) >= s.least && (s.size == 0 || len(o.Value) == s.size)
}

// isLinuxVerdict recognises the verdicts of TC and XDP, which hold a 64-bit number after their tag.
func (o Option) isLinuxVerdict() bool {
	const tc, xdp = 1, 2
	return o.Code == packetVerdict && len(o.Value) > 0 && (o.Value[0] == tc || o.Value[0] == xdp)
}

// WithoutRepeats returns the options of an interface description with only the first if_tsresol and if_tsoffset, and
// how many bytes it left out. Wireshark goes by the first, and libpcap stops at a second. No reader minds other repeats.
func WithoutRepeats(options []byte, order wire.Order) (kept []byte, dropped int) {
	var seen []Code
	for option := range Options(options, order) {
		if slices.Contains(seen, option.Code) {
			dropped += len(option.Raw)
			continue
		}
		if option.Code == IfTimeUnit || option.Code == IfOffset {
			seen = append(seen, option.Code)
		}
		kept = append(kept, option.Raw...)
	}
	return kept, dropped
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
