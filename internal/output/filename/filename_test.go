package filename

import (
	"strings"
	"testing"
	"unicode/utf8"
)

func TestSplit(t *testing.T) {
	for path, want := range map[string]Parts{
		"d/a.pcap.gz": {"d/a", ".pcap", ".gz"},
		"a.CAP":       {"a", ".CAP", ""},
		"a.txt.zst":   {"a.txt", "", ".zst"},
		"d/.pcap":     {"d/.pcap", "", ""},
	} {
		if got := Split(path); got != want || got.String() != path {
			t.Errorf("%s: %+v", path, got)
		}
	}
}

func TestBareStem(t *testing.T) {
	for path, want := range map[string]string{
		"d/a.pcap.gz": "d/a", "a.ERF.bz2": "a", "a.etl.pcapng": "a", "a.pcap.pkt": "a", "a.log": "a.log", "d/.erf": "d/.erf",
	} {
		if got := BareStem(path); got != want {
			t.Errorf("%s: %s", path, got)
		}
	}
}

func TestLongNamesFitAndStayApart(t *testing.T) {
	stem := strings.Repeat("é", 124)
	first := ForLink(stem+"a.pcap", 1)
	if len(first) > Longest || !utf8.ValidString(first) || !strings.HasSuffix(first, "-ethernet.pcap") ||
		first == ForLink(stem+"b.pcap", 1) {
		t.Error(first)
	}
	if got := ForLink("a.pcap.gz", 1); got != "a-ethernet.pcap.gz" {
		t.Error(got)
	}
}

func TestFold(t *testing.T) {
	if Fold("CAFE\u0301") != Fold("caf\u00e9") || Fold("cafe") == Fold("caf\u00e9") {
		t.Error("case and composition must not count, and accents must")
	}
}

func TestWhatANameSays(t *testing.T) {
	for name, want := range map[string][2]bool{
		"a.pcap3.gz":   {true, true},
		"a.pcap.part":  {false, true},
		"a.tar.lz":     {false, true},
		"a.pcap.md5":   {false, false},
		"memory.dmp":   {false, false},
		"capacity.bin": {false, false},
	} {
		if got := [2]bool{LikeCapture(name), HintsAtPackets(name)}; got != want {
			t.Errorf("%s: %v", name, got)
		}
	}
}

func TestChooseFormat(t *testing.T) {
	for request, want := range map[FormatRequest]string{
		{Variant: Pcapng}:                             Pcap,
		{Variant: Pcapng, Salvage: true}:              Pcapng,
		{Variant: Pcapng, Salvage: true, Split: true}: Pcap,
		{Output: "a.ntar.gz"}:                         Pcapng,
		{Output: "a.pcapng", Asked: Pcap}:             Pcap,
	} {
		if got := ChooseFormat(request); got != want {
			t.Errorf("%+v: %s", request, got)
		}
	}
}
