package linktype

import (
	"bytes"
	"testing"

	"example.com/pcapmend/internal/wire"
)

// The layouts are those of tcpdump.org's pages on each link type.
func TestHostOrderFieldsAreSwapped(t *testing.T) {
	usb := func(o wire.Order) []byte {
		p := append(o.AppendUint64(nil, 1), 'S', 0, 0x81, 2) // isochronous
		p = append(o.AppendUint16(p, 3), '-', '<')
		return o.AppendUint32(o.AppendUint64(p, 4), 5, 6, 7, 8, 9, 1)
	}
	for link, lay := range map[Type]func(wire.Order) []byte{
		Null:         func(o wire.Order) []byte { return o.AppendUint32(nil, 2) },
		USBLinux:     func(o wire.Order) []byte { return o.AppendUint32(usb(o), 13, 14, 15, 0) },
		USBLinuxMmap: func(o wire.Order) []byte { return o.AppendUint32(usb(o), 10, 11, 12, 1, 13, 14, 15, 0) },
		NFLog:        func(o wire.Order) []byte { return o.AppendUint16(o.AppendUint16([]byte{2, 0, 0, 1}, 8), 9) },
		PFLog:        func(o wire.Order) []byte { return o.AppendUint32([]byte{0: 61, 43: 0}, 1, 2, 3, 4) },
		SLL:          func(o wire.Order) []byte { return o.AppendUint32([]byte{15: 0x0c}, 0x123) },
		SLL2:         func(o wire.Order) []byte { return o.AppendUint32([]byte{1: 0x0d, 19: 0}, 0x123) },
	} {
		got := append(lay(wire.Little), "data"...)
		want := append(lay(wire.Big), "data"...)
		SwapperFor(link)(got, wire.Little)
		if !bytes.Equal(got, want) {
			t.Errorf("%v: %x, want %x", link, got, want)
		}
	}
	if SwapperFor(Ethernet) != nil {
		t.Error("Ethernet has no such fields")
	}
}

func TestPortable(t *testing.T) {
	for old, want := range map[Type][2]Type{11: {100, 100}, 12: {12, 101}, 13: {13, 13}, 14: {14, 101}, 19: {106, 106}} {
		got := [2]Type{Portable(old, false), Portable(old, true)}
		if got != want || !SystemDependent(old) {
			t.Errorf("%d becomes %d, want %d", old, got, want)
		}
	}
}

func TestAPPPHeaderInPlaceOfTheFamilyStays(t *testing.T) {
	const ppp = "\xff\x03\x00\x21"
	packet := []byte(ppp)
	SwapperFor(Null)(packet, wire.Little)
	if string(packet) != ppp {
		t.Errorf("it became %x", packet)
	}
}

func TestERFTimeIsRoundedToTheNanosecond(t *testing.T) {
	packet := []byte{0x78, 0x56, 0x34, 0x12, 0x00, 0xf1, 0x53, 0x65, 15: 0}
	const asTsharkShows = 1700000000_071111111
	if got, _ := ERFTime(packet); got != asTsharkShows {
		t.Errorf("read %d", got)
	}
	for _, want := range []int64{0, 1, 999_999_999, asTsharkShows, 1<<32*1e9 - 1} {
		PutERFTime(packet, want)
		if got, _ := ERFTime(packet); got != want {
			t.Errorf("wrote %d, and read %d", want, got)
		}
	}
	if _, ok := ERFTime(packet[:15]); ok {
		t.Error("a cut header has a time")
	}
}
