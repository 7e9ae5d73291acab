package all

import "testing"

func TestOnlyOtherFormatsAreForeign(t *testing.T) {
	for variant, want := range map[string]bool{
		"standard": false, "snoop": false, "pcapng": false, "": false, "netmon": true, "etl": true, "peek-classic": true,
	} {
		if IsForeign(variant) != want {
			t.Errorf("IsForeign(%q) is not %v", variant, want)
		}
	}
}

func TestWhichFormatsNeedPcapng(t *testing.T) {
	for variant, want := range map[string]bool{
		"standard": false, "btsnoop": false, "": false, "pcapng": true, "netmon": true, "etl": true, "erf": true,
	} {
		if NeedsPcapng(variant) != want {
			t.Errorf("NeedsPcapng(%q) is not %v", variant, want)
		}
	}
}
