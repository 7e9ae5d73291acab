package linktype

import "testing"

func TestParse(t *testing.T) {
	for text, want := range map[string]Type{
		"1": Ethernet, "Ethernet": Ethernet, "DLT_EN10MB": Ethernet, "linktype_linux_sll2": SLL2,
		"raw IP": Raw, "802.11": IEEE80211, "65535": 65535, Type(399).String(): 399,
	} {
		if got, err := Parse(text); got != want || err != nil {
			t.Errorf("%q is %d, %v", text, got, err)
		}
	}
	for _, text := range []string{"", "-1", "65536", "ethernot"} {
		if _, err := Parse(text); err == nil {
			t.Errorf("%q passes", text)
		}
	}
	for link := range names {
		for _, name := range []string{link.String(), Slug(link)} {
			if got, _ := Parse(name); got != link {
				t.Errorf("%q is %d, want %d", name, got, link)
			}
		}
	}
}
