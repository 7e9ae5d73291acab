package wire

import "testing"

func TestIntegers(t *testing.T) {
	for order, want := range map[Order]string{Big: "abcdefghijklmn", Little: "bafedcnmlkjihg"} {
		b := order.AppendUint16(nil, 0x6162)
		b = order.AppendUint32(b, 0x63646566)
		b = order.AppendUint64(b, 0x6768696a6b6c6d6e)
		if string(b) != want || order.Uint16(b) != 0x6162 || order.Uint32(b[2:]) != 0x63646566 ||
			order.Uint64(b[6:]) != 0x6768696a6b6c6d6e || OrderOf(order.String()) != order {
			t.Errorf("%v: %q", order, b)
		}
	}
}

func TestSwapStopsAtAFieldThatIsCut(t *testing.T) {
	b := []byte("-abcdefgh")
	Swap(b, 1, 2, 4, 4, 2)
	if string(b) != "-bafedcgh" {
		t.Errorf("%q", b)
	}
}

func TestLeadingZeros(t *testing.T) {
	for n := range 20 {
		b := append(make([]byte, n), 1, 0)
		if LeadingZeros(b) != n || IsZero(b) || !IsZero(b[:n]) {
			t.Errorf("%d zeros are miscounted", n)
		}
	}
}
