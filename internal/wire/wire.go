// Package wire reads and writes integers in a byte order chosen at run time.
// Unlike binary.ByteOrder it is no interface, so its methods inline.
package wire

import (
	"encoding/binary"
	"math/bits"
	"slices"
)

// Order is a byte order.
type Order bool

// The byte orders.
const (
	Little Order = false
	Big    Order = true
)

// Orders lists both byte orders, the more common first.
var Orders = [2]Order{Little, Big}

// OrderOf converts a variants.ByteOrder, which this package cannot import. One that is not specified is Little.
func OrderOf[Name ~string](name Name) Order { return name == "big" }

// String returns the name that variants.ByteOrder has for the order.
func (o Order) String() string {
	if o == Big {
		return "big"
	}
	return "little"
}

// Uint16 reads the first two bytes of b.
func (o Order) Uint16(b []byte) uint16 {
	if o == Big {
		return binary.BigEndian.Uint16(b)
	}
	return binary.LittleEndian.Uint16(b)
}

// Uint32 reads the first four bytes of b.
func (o Order) Uint32(b []byte) uint32 { return o.turn(binary.LittleEndian.Uint32(b)) }

// Uint64 reads the first eight bytes of b.
func (o Order) Uint64(b []byte) uint64 {
	if o == Big {
		return binary.BigEndian.Uint64(b)
	}
	return binary.LittleEndian.Uint64(b)
}

// PutUint32 writes v over the first four bytes of b.
func (o Order) PutUint32(b []byte, v uint32) { binary.LittleEndian.PutUint32(b, o.turn(v)) }

// AppendUint16 appends v.
func (o Order) AppendUint16(b []byte, v uint16) []byte {
	if o == Big {
		return binary.BigEndian.AppendUint16(b, v)
	}
	return binary.LittleEndian.AppendUint16(b, v)
}

// AppendUint32 appends each of the values.
func (o Order) AppendUint32(b []byte, values ...uint32) []byte {
	for _, v := range values {
		b = binary.LittleEndian.AppendUint32(b, o.turn(v))
	}
	return b
}

// AppendUint64 appends v.
func (o Order) AppendUint64(b []byte, v uint64) []byte {
	if o == Big {
		return binary.BigEndian.AppendUint64(b, v)
	}
	return binary.LittleEndian.AppendUint64(b, v)
}

// turn converts between o and little-endian.
func (o Order) turn(v uint32) uint32 {
	if o == Big {
		return bits.ReverseBytes32(v)
	}
	return v
}

// Swap reverses consecutive fields of the given sizes, starting at an offset.
// It stops at the first field that b does not hold whole.
func Swap(b []byte, at int, sizes ...int) {
	for _, size := range sizes {
		if at+size > len(b) {
			return
		}
		slices.Reverse(b[at : at+size])
		at += size
	}
}

// LeadingZeros counts the zero bytes that b starts with.
func LeadingZeros(b []byte) int {
	n := 0
	for n+8 <= len(b) && binary.LittleEndian.Uint64(b[n:]) == 0 {
		n += 8
	}
	for n < len(b) && b[n] == 0 {
		n++
	}
	return n
}

// IsZero reports whether b holds nothing but zeros.
func IsZero(b []byte) bool { return LeadingZeros(b) == len(b) }
